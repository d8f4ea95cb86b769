"""samplerzoo score."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import samplerzoo as sz
from samplerzoo.cli.destinations import check_destinations, overwrite_option, protect
from samplerzoo.cli.messages import report as say
from samplerzoo.cli.options import (
    INPUT,
    PATH,
    axes_option,
    gradients_option,
    limit_options,
    run_options,
)


@click.command()
@click.argument("paths", metavar="FILE...", type=INPUT, nargs=-1, required=True)
@click.option(
    "--target",
    type=PATH,
    multiple=True,
    help="The truth, to test for bias: reference draws, or a covariance. May be repeated.",
)
@click.option("--target-mean", type=PATH, help="The mean that goes with that covariance.")
@axes_option("--target-axes", "The same as --axes, for the reference draws.")
@gradients_option
@click.option(
    "--all", "all_variables", is_flag=True, help="Show every variable, and not only the worst."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
@click.option("--report", type=PATH, help="Also write a self-contained HTML page.")
@overwrite_option
@run_options
@limit_options
def score(
    paths: tuple[Path, ...],
    target: tuple[Path, ...],
    target_mean: Path | None,
    target_axes: str | None,
    gradients: float | None,
    all_variables: bool,
    as_json: bool,
    report: Path | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Say what the run in FILE is worth, what is wrong with it, and how to speed it up.

    Several files are the chains of one run. The posterior need not be Gaussian.
    """
    from samplerzoo._quiet import ignoring
    from samplerzoo.readers.programs.logs import listing_companions
    from samplerzoo.runs.scoring.score import UnmixedWarning

    if (target_mean or target_axes) and not target:
        raise click.UsageError(f"--target-{'mean' if target_mean else 'axes'} needs --target.")
    files = {"report": report} if report else {}
    check_destinations(files, [*paths, *target, target_mean], overwrite)
    with listing_companions() as companions:
        trace = sz.load_trace(paths, **{flag: v for flag, v in flags.items() if v is not None})
        with _about_the_target(target):
            truth = _truth(target, target_mean, target_axes) if target else None
    protect(files, companions)
    with ignoring(UnmixedWarning):  # the table opens with it
        result = sz.score(trace, truth, gradients)
    if as_json and not result.mixed:
        say("Warning", result.message)
    click.echo(result.to_json() if as_json else result.to_text(all_variables=all_variables))
    if report:
        from samplerzoo.report.page import write_score_page

        write_score_page(result, report, ", ".join(path.name for path in paths), all_variables)


@contextlib.contextmanager
def _about_the_target(paths: tuple[Path, ...]) -> Iterator[None]:
    """Make what the readers say name the target, and advise the flags that apply to it."""
    files = ", ".join(map(str, paths))

    def reworded(message: object) -> str:
        text = re.sub(r" \([^()]*(of load_trace|in Python)\)", "", str(message))
        text = text.replace("--axes", "--target-axes").removeprefix(f"{files}: ")
        if re.search(r"--(?!target)\w", text):
            text += (
                " Only --target-axes and --target-mean apply to the target. For any other option, "
                "read it with samplerzoo.load_trace or load_target, and score in Python."
            )
        return f"The target {files}: {text}"

    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except sz.SamplerZooError as error:
        raise click.ClickException(reworded(error)) from error
    finally:
        for message in dict.fromkeys(reworded(warning.message) for warning in caught):
            say("Warning", message)


def _truth(
    paths: tuple[Path, ...], mean: Path | None, axes: str | None
) -> "sz.Gaussian | sz.Trace":
    from samplerzoo.errors import NotAMatrixError
    from samplerzoo.readers.request import Request
    from samplerzoo.readers.run_files import listed
    from samplerzoo.runs.columns.traces import as_trace

    if axes and mean is None:
        return sz.load_trace(paths, axes=axes)
    try:
        gaussian, run, _ = Request.of_flags(listed(paths), mean=mean, axes=axes).read()
    except NotAMatrixError:
        if mean is None:
            return sz.load_trace(paths)  # a bare table of draws
        return sz.load_target(paths, "samples", mean=mean)
    if run is not None and mean is None:
        return as_trace(run)
    if mean is None and not gaussian.mean.any():
        say("Warning", "The target has no mean, so it is taken to be zero. Give --target-mean.")
    return gaussian
