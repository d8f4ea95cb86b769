"""samplerzoo compare, and samplerzoo show."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click

import samplerzoo as sz
from samplerzoo.cli.destinations import check_destinations, imported_files, protect
from samplerzoo.cli.messages import INTERRUPTED, quiet_plugins, report, reported_warnings
from samplerzoo.cli.options import (
    INPUT,
    PATH,
    NameList,
    gradients_option,
    limit_options,
    reading_options,
    settings_option,
    with_switches,
)
from samplerzoo.cli.outputs import FILE_FLAGS, deliver, output_options
from samplerzoo.cli.stray_words import exists

if TYPE_CHECKING:
    from samplerzoo.comparison.result import Clock
    from samplerzoo.readers.request import Reading
    from samplerzoo.runs.columns.run import Run


@click.command()
@click.argument("paths", metavar="[FILE]...", type=INPUT, nargs=-1)
@click.option(
    "--samplers",
    cls=NameList,
    metavar="A,B",
    multiple=True,
    help="The samplers to compare: names from `samplerzoo list`, or classes of your own, as "
    "file.py:Class or package.module:Class. May be repeated. The default is all that are listed.",
)
@settings_option
@click.option(
    "--per",
    type=click.Choice(["time", "gradient"]),
    default="time",
    help="Rank by time, as for a neural circuit (the default), or by gradients, as for a program. "
    "Per gradient, a run in FILE is ranked too.",
)
@gradients_option
@click.option(
    "--bias-tolerance",
    type=click.FloatRange(0, min_open=True),
    metavar="X",
    help="Accept this relative error in the variance along any direction, such as 0.05.",
)
@click.option(
    "--synapse",
    type=click.FloatRange(0),
    metavar="X",
    help="Build every network for this synaptic time constant, in tau_m: 0.1 is 2 ms.",
)
@click.option(
    "--equal-damping",
    is_flag=True,
    help="Set each network's noise so that its damping is 1, and give speed-ups over such a "
    "Langevin. This ranks networks on equal terms.",
)
@click.option("--standardize", is_flag=True, help="Scale every variable to unit variance first.")
@click.option(
    "--seed",
    type=click.IntRange(0),
    metavar="N",
    default=0,
    help="The random seed. The default is 0.",
)
@click.option(
    "--duration",
    default=10.0,
    show_default=True,
    help="The length of the run whose errors are reported, in tau_m.",
)
@click.option("--dt", default=0.1, show_default=True, help="Time between draws, in tau_m.")
@output_options
@click.option("--save", type=PATH, help="Also keep the comparison, for `samplerzoo show`.")
@reading_options
@limit_options
def compare(
    paths: tuple[Path, ...],
    samplers: tuple[str, ...],
    options: dict[str, dict[str, Any]],
    per: "Clock",
    gradients: float | None,
    bias_tolerance: float | None,
    synapse: float | None,
    equal_damping: bool,
    standardize: bool,
    seed: int,
    duration: float,
    dt: float,
    as_json: bool,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Rank samplers on the Gaussian in FILE, or on the paper's target.

    FILE is a matrix, or a sampler's run, to which a Gaussian is fitted. Several files are
    read as the chains of one run.

    The slowing cost is the area under the squared lagged covariance: lower is faster. Speed can be
    bought with weights or damping, so both stand beside it. Times are in membrane time constants
    (tau_m, 20 ms in the paper). Ctrl-C prints the rows that are finished.
    """
    from samplerzoo.comparison.fit import FittedRun
    from samplerzoo.comparison.lineup import unused_label
    from samplerzoo.readers.programs.logs import listing_companions

    reading = {flag: value for flag, value in flags.items() if value is not None}
    files = {flag: reading.pop(flag) for flag in FILE_FLAGS if flag in reading}
    check_destinations(files, [*paths, reading.get("mean")], overwrite)
    with listing_companions() as companions:
        (target, run, units), source = _target(paths, seed, standardize, reading)
    if gradients is not None and (run is None or per != "gradient"):
        raise click.UsageError("--gradients needs a run in FILE, and --per gradient.")
    trace = None if run is None else _as_trace(run, gradients)
    try:
        with quiet_plugins():
            for problem in sz.plugin_problems():
                report("Warning", problem)
            entries, options = _lineup(samplers, options)
            protect(files, [*companions, *imported_files()] if overwrite else [])
            if trace is not None and per == "gradient":
                scaled = trace if units is None else attrs.evolve(trace, draws=trace.draws / units)
                entries[unused_label("run", entries)] = scaled
            result = sz.compare(
                target if trace is None else FittedRun(target, trace),
                entries or [],  # an empty list is refused, with the reason
                rng=seed,
                options=options,
                duration=duration,
                dt=dt,
                per=per,
                bias_tolerance=bias_tolerance,
                synaptic_time_constant=synapse,
                equal_damping=equal_damping,
            )
    except sz.ComparisonInterrupted as stop:
        report("Interrupted", "Only the finished rows follow. No existing file is overwritten.")
        fresh = {flag: path for flag, path in files.items() if not path.expanduser().exists()}
        deliver(attrs.evolve(stop.comparison, source=source), as_json, fresh)
        raise click.exceptions.Exit(INTERRUPTED) from None
    deliver(attrs.evolve(result, source=source), as_json, files)


def _lineup(
    lists: tuple[str, ...], options: dict[str, dict[str, Any]]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Return the classes that --samplers names, and the options of --set, both by label."""
    from samplerzoo.comparison.lineup import OwnNames, unused_label
    from samplerzoo.registry import named_class, own_name

    known = sz.available()
    words = [word for text in lists for word in _split(text)] if lists else known
    classes: dict[str, Any] = OwnNames()
    label_of: dict[str, str] = {}
    for word in filter(None, words):
        cls = named_class(word)
        if word in known:
            label = unused_label(word, classes)
        else:  # the registered samplers keep their own names
            label = unused_label(own_name(cls), {*classes, *set(words).intersection(known)})
        classes[label] = cls
        label_of.setdefault(word, label)

    by_label: dict[str, dict[str, Any]] = {}
    for sampler, settings in options.items():
        label = label_of.get(sampler, sampler)
        typed = with_switches(classes[label], settings) if label in classes else settings
        by_label.setdefault(label, {}).update(typed)
    return classes, by_label


def _split(text: str) -> Iterator[str]:
    """Split a list at its commas, but for those in the path of a file that exists."""
    pieces = text.split(",")
    while pieces:
        joined = (",".join(pieces[:count]).strip() for count in range(len(pieces), 1, -1))
        files = (re.fullmatch(r"(.+?)(:\w+)?", word) for word in joined)
        word = next((file[0] for file in files if file and exists(file[1])), pieces[0].strip())
        yield word
        del pieces[: word.count(",") + 1]


def _target(
    paths: tuple[Path, ...], seed: int, standardize: bool, reading: dict[str, Any]
) -> "tuple[Reading, str]":
    """Return the target, any run behind it, and a line on its source and what was done to it."""
    from samplerzoo.comparison.verdict import PAPERS_TARGET
    from samplerzoo.readers.request import Reading, Request
    from samplerzoo.readers.run_files import listed

    suffix = ", standardized." if standardize else "."
    if not paths:
        if reading:
            raise click.UsageError(f"--{next(iter(reading)).replace('_', '-')} needs a FILE.")
        target = sz.targets.spiked(100, rng=seed)
        target = target.standardized() if standardize else target
        return Reading(target, None), PAPERS_TARGET + suffix
    with reported_warnings() as notes:
        found = Request.of_flags(listed(paths), standardize=standardize, **reading).read()
    kind = "fitted to the run" if found.run else reading.get("kind", "matrix")
    return found, " ".join([f"{', '.join(p.name for p in paths)} ({kind}){suffix}", *notes])


def _as_trace(run: "Run", gradients: float | None) -> "sz.Trace":
    import numpy as np

    from samplerzoo.runs.columns.traces import as_trace
    from samplerzoo.runs.scoring.score import total_gradients

    if gradients is not None:
        n_draws = len(run.rows) if run.weights is None else int(run.weights.sum())
        share = total_gradients(gradients, n_draws) / len(run.rows)
        run = attrs.evolve(run, gradients=np.full(len(run.rows), share))
    return as_trace(run)


@click.command()
@click.argument("file", type=PATH)
@output_options
@limit_options
def show(file: Path, as_json: bool, overwrite: bool, **flags: Path | None) -> None:
    """Show a saved comparison again, or measure a saved sampler."""
    files = {flag: path for flag, path in flags.items() if path}
    check_destinations(files, [file], overwrite)
    with quiet_plugins():
        saved = sz.load(file)
        if not isinstance(saved, sz.Comparison):
            saved = sz.compare(saved.target, [saved])
    deliver(saved, as_json, files)
