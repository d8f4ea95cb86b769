"""samplerzoo check."""

import textwrap
from typing import Any

import click

from samplerzoo.cli.messages import quiet_plugins
from samplerzoo.cli.options import settings_option


@click.command()
@click.argument("name")
@settings_option
def check(name: str, options: dict[str, dict[str, Any]]) -> None:
    """Check that the sampler NAME keeps the interface's promises.

    The checks compare its simulation with the mean and lagged covariance that it declares, and
    try its seeding, pickling and shapes. The exit status is 1 if any fails.

    NAME must be installed as a plugin. For a class that is not, call
    samplerzoo.testing.check_sampler in Python.
    """
    from samplerzoo.testing.runner import outcomes

    if options.keys() - {name}:
        raise click.UsageError(f"--set must look like {name}.OPTION=VALUE.")
    with quiet_plugins():
        results = dict(outcomes(name, **options.get(name, {})))
    for label, fault in results.items():
        click.echo(f"{'FAILED' if fault else 'ok':<8}{label}")
        if fault:
            detail = str(fault).removeprefix(f"{label}: ")
            click.echo(textwrap.indent(textwrap.fill(detail, 70), " " * 10))
    passed = sum(fault is None for fault in results.values())
    if len(results) == 1:
        click.echo(f"\n{name} fails the first check, on which the others depend.")
    else:
        click.echo(f"\n{name} passes {passed} of {len(results)} checks.")
    if passed < len(results):
        raise click.exceptions.Exit(1)
