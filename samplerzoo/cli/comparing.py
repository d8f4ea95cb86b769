"""samplerzoo compare, and samplerzoo show."""

import warnings
from pathlib import Path
from typing import Any

import attrs
import click

import samplerzoo as sz
from samplerzoo.cli.messages import INTERRUPTED, quiet_plugins, report
from samplerzoo.cli.options import PATH, limit_options, reading_options, settings_option
from samplerzoo.cli.outputs import FILE_FLAGS, check_destinations, deliver, output_options


@click.command()
@click.argument("paths", metavar="[FILE]...", type=PATH, nargs=-1)
@click.option("--samplers", metavar="A,B", help="The samplers to compare. The default is all.")
@settings_option
@click.option("--standardize", is_flag=True, help="Scale every variable to unit variance first.")
@click.option("--seed", type=click.IntRange(0), metavar="N", default=0, help="The default is 0.")
@click.option(
    "--duration", default=10.0, show_default=True, help="Sampling time for the errors, in tau_m."
)
@click.option("--dt", default=0.1, show_default=True, help="Time between draws, in tau_m.")
@output_options
@click.option("--save", type=PATH, help="Also keep the comparison, for `samplerzoo show`.")
@reading_options
@limit_options
def compare(
    paths: tuple[Path, ...],
    samplers: str | None,
    options: dict[str, dict[str, Any]],
    standardize: bool,
    seed: int,
    duration: float,
    dt: float,
    as_json: bool,
    **flags: Any,
) -> None:
    """Rank samplers on the Gaussian in FILE, or on the paper's target.

    FILE is a matrix, or a sampler's run, to which a Gaussian is fitted. Several are its chains.

    The slowing cost is the area under the squared lagged covariance: lower is faster. Speed can be
    bought with weights or noise, so both stand beside it. Times are in membrane time constants
    (tau_m, 20 ms in the paper). Ctrl-C prints the rows that are finished.
    """
    reading = {flag: value for flag, value in flags.items() if value is not None}
    files = {flag: reading.pop(flag) for flag in FILE_FLAGS if flag in reading}
    check_destinations(files, inputs=[*paths, reading.get("mean")])
    target, source = _target(paths, seed, standardize, reading)
    names = None if samplers is None else [n.strip() for n in samplers.split(",") if n.strip()]
    try:
        with quiet_plugins():
            for problem in sz.plugin_problems():
                report("Warning", problem)
            result = sz.compare(target, names, rng=seed, options=options, duration=duration, dt=dt)
    except sz.ComparisonInterrupted as stop:
        report("Interrupted", "Only the finished rows follow. No existing file is overwritten.")
        fresh = {flag: path for flag, path in files.items() if not path.expanduser().exists()}
        deliver(attrs.evolve(stop.comparison, source=source), as_json, fresh)
        raise click.exceptions.Exit(INTERRUPTED) from None
    deliver(attrs.evolve(result, source=source), as_json, files)


def _target(
    paths: tuple[Path, ...], seed: int, standardize: bool, reading: dict[str, Any]
) -> "tuple[sz.Gaussian, str]":
    """Return the target, and a line that says where it came from and what was done to it."""
    suffix = ", standardized." if standardize else "."
    if not paths:
        if reading:
            raise click.UsageError(f"--{next(iter(reading)).replace('_', '-')} needs a FILE.")
        target = sz.targets.spiked(100, rng=seed)
        return target.standardized() if standardize else target, f"The paper's target{suffix}"
    with warnings.catch_warnings(record=True) as caught:
        target = sz.load_target(paths, standardize=standardize, **reading)
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))
    for note in notes:
        report("Warning", note)
    kind = f" ({reading['kind']})" if "kind" in reading else ""
    return target, " ".join([f"{', '.join(path.name for path in paths)}{kind}{suffix}", *notes])


@click.command()
@click.argument("file", type=PATH)
@output_options
@limit_options
def show(file: Path, as_json: bool, **flags: Path | None) -> None:
    """Show a saved comparison again, or measure a saved sampler."""
    files = {flag: path for flag, path in flags.items() if path}
    check_destinations(files, inputs=[file])
    with quiet_plugins():
        saved = sz.load(file)
        if not isinstance(saved, sz.Comparison):
            saved = sz.compare(saved.target, [saved])
    deliver(saved, as_json, files)
