"""A comparison as tables, with their captions and notes."""

import collections
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from samplerzoo._formatting import html_table, listed, number, paragraph, rounded, text_table
from samplerzoo.capabilities import IsAnIntegrator
from samplerzoo.comparison import caveats, verdict
from samplerzoo.comparison.result import Result
from samplerzoo.measures.evaluator import NO_GRADIENTS

if TYPE_CHECKING:
    from samplerzoo.comparison.ranking import Comparison


class _Column(NamedTuple):
    field: str
    text: str
    markup: str
    digits: int = 3


_SPEED = (
    _Column("slowing_cost", "slowing\ncost", "slowing cost ψ", digits=4),
    _Column("speedup", "\nspeed-up", "speed-up"),
    _Column("decorrelation_time", "decorr.\ntime", "decorrelation time"),
    _Column("slowest_time_constant", "slowest\nmode", "slowest mode"),
    _Column("weight_norm", "weights\n|W|_F", "weights ‖W‖<sub>F</sub>"),
    _Column("damping", "\ndamping", "damping"),
)
_SYNAPSE = _Column("synaptic_time_constant", "\nsynapse", "synapse")
_ACCURACY = (
    _Column("mean_rmse", "mean\nerror", "mean error"),
    _Column("covariance_rmse", "covariance\nerror", "covariance error"),
    _Column("covariance_mismatch", "covariance\nmismatch", "covariance mismatch", digits=2),
    _Column("build_seconds", "build\ntime (s)", "build time (s)", digits=2),
)
_GRADIENTS = (
    _Column("gradients_to_precision", "gradients to\nprecision", "gradients to precision"),
    _Column("gradients_per_step", "gradients\nper step", "gradients per step"),
    _Column("gradients_to_precision_low", "95% interval\nfrom", "95% interval from"),
    _Column("gradients_to_precision_high", "\nto", "to"),
)
_ON_THE_POSTERIOR = _Column("beyond_gaussian", "on the real\nposterior", "on the real posterior")
_FITNESS = {None: "measured", "exact": "exact", "unadjusted": "check bias", "unusable": "unusable"}
_TIME_UNIT = "Times are in tau_m, the membrane time constant of a neuron."
_NEVER_ESTIMATED = ("build_seconds", "gradients_to_precision_low", "gradients_to_precision_high")


def ranked_rows(comparison: "Comparison") -> list[Result]:
    """Return the rows that have a place in a table. Skipped samplers get only a note."""
    return [row for row in comparison if row.status != "skipped"]


def as_text(comparison: "Comparison") -> str:
    """Return the verdict, each table under its caption, and then any notes."""
    parts = [paragraph(text, indent="") for text in verdict.paragraphs(comparison)]
    for caption, columns, results in _tables(comparison):
        headings = ["\nsampler", *(column.text for column in columns)]
        rows = (_row(comparison, result, columns) for result in results)
        parts += [paragraph(caption), text_table(headings, rows)] if results else []
    return "\n\n".join([*parts, *map(paragraph, _notes(comparison))])


def as_html(comparison: "Comparison", with_verdict: bool = True) -> str:
    """Return the same as one table."""
    tables = list(_tables(comparison))
    columns = [column for _, some, _ in tables for column in some]
    above = verdict.paragraphs(comparison) if with_verdict else []
    return html_table(
        [*above, " ".join(caption for caption, _, _ in tables)],
        ["sampler", *(column.markup for column in columns)],
        (_row(comparison, result, columns) for result in tables[0][2]),
        _notes(comparison),
    )


def _tables(comparison: "Comparison") -> Iterator[tuple[str, Sequence[_Column], list[Result]]]:
    dim, results = comparison.target.dim, ranked_rows(comparison)
    if comparison.per == "gradient":
        caption = (
            f"Fewest gradients first, for N = {dim}, to the accuracy of 100 independent draws."
        )
        has_intervals = any(verdict.is_estimate(r, "gradients_to_precision") for r in results)
        columns = list(_GRADIENTS[: 4 if has_intervals else 2])
        if comparison.advice:
            columns.append(_ON_THE_POSTERIOR)
        yield caption, columns, results
        return
    measured = [result for result in results if result.status == "ok"]
    synapses = {result.synaptic_time_constant for result in measured}
    synapses = synapses or {comparison.synaptic_time_constant}
    are_unequal = len(synapses) > 1
    baseline = caveats.baseline(any(synapses), comparison.equal_damping)
    shared = None if are_unequal else synapses.pop()
    behind = f", behind a synapse of {shared:g} tau_m" if shared else ""
    terms = f"N = {dim}{behind}" + ", at equal damping" * comparison.equal_damping
    caption = f"Fastest first, for {terms}. Speed-up is over {baseline}. {_TIME_UNIT}"
    yield caption, (*_SPEED, _SYNAPSE) if are_unequal else _SPEED, results
    if measured:
        duration, dt = comparison.duration, comparison.dt
        caption = (
            f"The errors are root mean squares per entry, for a run of {duration:g} tau_m with a "
            f"draw every {dt:g}. The mismatch is the relative error that no run would remove."
        )
        yield caption, _ACCURACY, measured


def _row(comparison: "Comparison", result: Result, columns: Sequence[_Column]) -> list[str]:
    is_the_papers = result in verdict.papers_rows(comparison)
    cells = [result.sampler + "*" * result.biased + " (paper)" * is_the_papers]
    if result.status != "ok":
        return [*cells, result.status, *[""] * (len(columns) - 1)]
    for column in columns:
        value = getattr(result, column.field)
        rough = verdict.is_estimate(result, column.field) and column.field not in _NEVER_ESTIMATED
        if column is _ON_THE_POSTERIOR:
            cells.append(_FITNESS[value])
        elif column is _SYNAPSE:
            cells.append(f"{value:g}" if value else "none")
        elif value is None:
            is_unbounded = column.field.endswith("_high") and result.gradients_to_precision_low
            never = column.field == "gradients_to_precision" or is_unbounded
            cells.append("never" if never else "-")
        elif column.field == "gradients_per_step":
            cells.append(rounded(value))
        elif column in _GRADIENTS and value < 1e9:
            is_counted = not verdict.is_estimate(result, "gradients_to_precision")
            cells.append("~" * rough + (f"{value:,.0f}" if is_counted else rounded(value, 2)))
        else:
            cells.append("~" * rough + number(value, column.digits - rough))
    return cells


def _notes(comparison: "Comparison") -> Iterator[str]:
    results = comparison.results
    if comparison.bias_tolerance:
        yield (
            f"Errors of up to {100 * comparison.bias_tolerance:g}% along every direction are "
            "accepted, and not marked as bias."
        )
    if comparison.per == "gradient":
        yield (
            "Building and tuning are not counted, though they use the exact covariance. With that "
            "knowledge, one could also draw independent samples directly."
        )
        if any(result.biased for result in results):
            yield (
                '* This sampler is biased, and its count includes that error. "never" means that '
                "the bias alone exceeds the goal."
            )
        if left_out := [result.sampler for result in results if result.message == NO_GRADIENTS]:
            yield f"Left out: {', '.join(left_out)}. {NO_GRADIENTS}"
    else:
        if any(result.biased for result in results):
            yield "* This sampler is biased: it does not sample the target, so it is ranked last."
        if steps := [f"{r.sampler} {rounded(r.step_duration)}" for r in results if r.step_duration]:
            yield (
                "One step of a chain counts as a fixed time, however much it computes. In tau_m, "
                f"those times are: {', '.join(steps)}. For the cost to a program, rank per "
                "gradient."
            )
        yield from (_uncertainty(r) for r in results if verdict.is_estimate(r, "covariance_rmse"))
    said = ""
    if comparison.advice:
        said = " ".join(comparison.advice.paragraphs)
        yield from _notes_for_a_run(comparison)
    for result in ranked_rows(comparison):
        message = caveats.own_remark(result)
        if message and (result.status == "failed" or not _was_said(message, said)):
            yield f"{result.sampler}{' failed' * (result.status == 'failed')}: {message}"
    yield from _skips(results)


def _skips(results: Sequence[Result]) -> Iterator[str]:
    """Yield one sentence for each reason to skip."""
    labels_by_reason: dict[str, list[str]] = collections.defaultdict(list)
    for result in results:
        if result.status == "skipped" and result.message != NO_GRADIENTS:
            labels_by_reason[result.message].append(result.sampler)
    for reason, (*others, last) in labels_by_reason.items():
        subject = f"{', '.join(others)} and {last} were each" if others else last
        yield f"{subject} skipped: {reason}"


def _was_said(message: str, said: str) -> bool:
    return all(sentence in said for sentence in message.split(". "))


def _notes_for_a_run(comparison: "Comparison") -> Iterator[str]:
    kinds = {result.beyond_gaussian for result in comparison}
    if comparison.per == "gradient" and "unusable" in kinds:
        yield '"unusable" marks a sampler that needs a Gaussian, or a step that only one allows.'
    settings = [
        f'"{label}" has {_settings(sampler)}.'
        for label, sampler in comparison.samplers.items()
        if isinstance(sampler, IsAnIntegrator) and comparison[label].beyond_gaussian == "unadjusted"
    ]
    if settings:
        yield (
            "These integrators have no Metropolis correction, so on the real posterior each needs "
            "a check for bias. Their steps leave room for it to curve more sharply than the fit. "
            "A diagonal mass is the inverse variances, and a dense one the inverse covariance."
        )
        yield " ".join(settings)


def _settings(integrator: IsAnIntegrator) -> str:
    """Describe an integrator in the target's own units."""
    mass = getattr(integrator, "options", {}).get("mass")
    words = [f"the {mass} mass"] if isinstance(mass, str) else []
    for name, value in integrator.in_target_units().items():
        if isinstance(value, int | float):
            words.append(f"{name} {rounded(value)}")
    return listed(words)


def _uncertainty(result: Result) -> str:
    if not result.estimated:
        return (
            f"~ {result.sampler} is not jointly Gaussian, so its covariance error is simulated, "
            f"with a standard error of {number(result.covariance_rmse_standard_error or 0, 2)}."
        )
    errors = {
        "slowing cost": result.slowing_cost_standard_error,
        "mean error": result.mean_rmse_standard_error,
        "covariance error": result.covariance_rmse_standard_error,
    }
    figures = ", ".join(f"{key} {number(e, 2)}" for key, e in errors.items() if e is not None)
    return f"~ {result.sampler} is estimated by simulation. Standard errors: {figures}."
