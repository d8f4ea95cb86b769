"""samplerzoo list."""

import inspect
import textwrap

import click

import samplerzoo as sz
from samplerzoo.cli.messages import quiet_plugins


@click.command("list")
def list_samplers() -> None:
    """Show the samplers, their options, and any broken plugins."""
    from samplerzoo import registry

    with quiet_plugins():
        offers = registry.offers()
    for name, offer in offers.items():
        lines = [registry.summary_line(offer.sampler)]
        if defaults := registry.option_defaults(offer.sampler):
            settings = (
                key if value is inspect.Parameter.empty else f"{key}={value}"
                for key, value in defaults.items()
            )
            lines.append(f"options: {', '.join(settings)}")
        click.echo(f"{click.style(name, bold=True)}  ({offer.source})")
        for line in filter(None, lines):
            click.echo(textwrap.indent(textwrap.fill(line, 76), "    "))
    if sz.plugin_problems():
        click.echo("\nProblems:\n" + "\n".join(f"    {line}" for line in sz.plugin_problems()))
