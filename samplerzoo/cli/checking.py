"""samplerzoo check."""

import textwrap
import warnings
from typing import Any

import click

from samplerzoo.cli.messages import quiet_plugins, report
from samplerzoo.cli.options import settings_option, with_switches


@click.command()
@click.argument("name", metavar="SAMPLER")
@settings_option
def check(name: str, options: dict[str, dict[str, Any]]) -> None:
    """Check that a SAMPLER keeps the interface's promises.

    Give the name of an installed sampler, or file.py:Class, or package.module:Class.

    The checks compare its simulation with the mean and lagged covariance that it declares, and
    those with the target's. They also try its seeding, pickling and shapes. The exit status is 1
    if any fails. They stop within a minute, and warn of any that had no time for a verdict.
    """
    from samplerzoo import registry
    from samplerzoo.testing.behaviour import UndeclaredWarning
    from samplerzoo.testing.checks import CHECKS
    from samplerzoo.testing.runner import OutOfTimeWarning, outcomes

    with quiet_plugins():
        cls = registry.named_class(name)
    label = name if name in registry.available() else registry.own_name(cls)
    if options.keys() - {name, label}:
        raise click.UsageError(f"--set must look like {label}.OPTION=VALUE.")
    settings = with_switches(cls, options.get(label, {}) | options.get(name, {}))
    results: dict[str, AssertionError | None] = {}
    undeclared: dict[str, str] = {}  # the warning of each check that gave one
    with quiet_plugins(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UndeclaredWarning)
        warnings.simplefilter("always", OutOfTimeWarning)
        for title, fault in outcomes(cls, **settings):
            results[title] = fault
            given = [str(one.message) for one in caught if one.category is UndeclaredWarning]
            if len(given) > len(undeclared):
                undeclared[title] = given[-1]
    for message in dict.fromkeys(str(one.message) for one in caught):
        if message not in undeclared.values():
            report("Warning", message)

    for title, fault in results.items():
        mark = "WARNING" if title in undeclared else "ok"
        click.echo(f"{'FAILED' if fault else mark:<8}{title}")
        if fault:
            detail = str(fault).removeprefix(f"{title}: ")
            click.echo(textwrap.indent(textwrap.fill(detail, 70), " " * 10))
    passed = sum(fault is None for fault in results.values())
    is_out_of_time = any(one.category is OutOfTimeWarning for one in caught)
    if len(results) == 1 and not is_out_of_time:
        click.echo(f"\n{label} fails the first check, on which the others depend.")
    else:
        but = f" But {' And '.join(undeclared.values())}" if undeclared else ""
        if is_out_of_time:
            but = f" There was no time for {len(CHECKS) - len(results)} of them.{but}"
        click.echo(f"\n{label} passes {passed} of {len(CHECKS)} checks.{but}")
    if passed < len(results):
        raise click.exceptions.Exit(1)
