"""Which sampler to use and why, in a few sentences, from the rows of a comparison."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from samplerzoo._formatting import MOST_NAMED, listed, number, rounded
from samplerzoo.comparison import caveats, terms
from samplerzoo.comparison.result import Result
from samplerzoo.targets.gaussian import Gaussian

if TYPE_CHECKING:
    from samplerzoo.comparison.ranking import Comparison

PAPERS_TARGET = "The paper's target"
_PAPERS_SAMPLERS = ("langevin", "gibbs", "cholesky", "random-skew", "optimal-skew", "ei")
_TIE = 1.02  # optimisers' seeds differ by about this much
_WORTH_A_REMARK = 1.05  # as a ratio of errors
_ABOUT_THE_SAME = 1.25  # as a ratio of prices
_WORTH_A_SWITCH = 1.5  # a smaller lead on the fit may not survive on the real posterior
# One or two variables decide a ranking by their units if they hold this share of the slowing cost,
# and have this many times the median variance of the rest.
_DOMINANT_SHARE, _DOMINANT_VARIANCE = 0.9, 10
_DECLARE = "If a step makes several updates, set step_duration and gradients_per_step in its class."


def paragraphs(comparison: "Comparison") -> list[str]:
    """Return the finding, and then the caveats if any applies."""
    opening = comparison.advice.paragraphs if comparison.advice else _papers_finding(comparison)
    measured = [row for row in comparison if row.status == "ok"]
    if not measured:
        return [*opening, "No sampler could be measured. The reasons are given below."]
    if comparison.advice:
        finding = _for_a_run(comparison, comparison.advice.trusts_the_fit)
    elif comparison.per == "gradient":
        finding = _per_gradient(comparison)
    else:
        finding = _per_time(comparison, measured)
    return [*opening, *filter(None, map(" ".join, (finding, _caveats(comparison, measured))))]


def papers_rows(comparison: "Comparison") -> list[Result]:
    """Return the paper's six rows, if the command ranked them among others on its own target."""
    rows = [row for row in comparison if row.sampler in _PAPERS_SAMPLERS and row.speedup]
    is_unchanged = comparison.per == "time" and not any(comparison.options.values())
    is_the_demo = is_unchanged and comparison.source == f"{PAPERS_TARGET}."
    return rows if is_the_demo and len(_PAPERS_SAMPLERS) == len(rows) < len(comparison) else []


def _papers_finding(comparison: "Comparison") -> Iterator[str]:
    if rows := [row for row in papers_rows(comparison) if row.sampler != "langevin"]:
        best, *rest = ((row.sampler, _times(_value(row, "speedup"))) for row in rows)
        yield (
            f"On the paper's target, {best[0]} samples {best[1]} as fast as langevin, "
            f"{listed([' '.join(pair) for pair in rest])}. Those are the paper's six samplers. "
            f"The ranking below sets them beside {len(comparison) - len(_PAPERS_SAMPLERS)} more."
        )


def contenders(comparison: "Comparison") -> list[Result]:
    """Return the rows that reach the precision. For a run, those that its owner could use."""
    rows = [row for row in comparison if row.gradients_to_precision]
    if comparison.advice:
        return [row for row in rows if row.beyond_gaussian != "unusable"]
    return rows


def _for_a_run(comparison: "Comparison", trusts_the_fit: bool) -> Iterator[str]:
    if comparison.per == "time":
        yield (
            "They are ranked as models of a neural circuit, which says nothing about which to run "
            'on your posterior. For that, use --per gradient (per="gradient" in Python).'
        )
        return
    rows = contenders(comparison)
    run = next((row for row in rows if row.beyond_gaussian is None), None)
    best = next((row for row in rows if row.beyond_gaussian is not None), None)
    if run:
        name = "The run" if run.sampler == "run" else f'"{run.sampler}"'
        yield f"{name} took {_count(run)} gradients to match 100 independent draws."
    if best is None:
        yield "No sampler here that gets that far could be run on the real posterior."
    elif not trusts_the_fit:
        yield "The fit is a doubtful guide to this posterior, so we recommend none of the others."
    elif run and _ratio(run, best, "gradients_to_precision") < _WORTH_A_SWITCH:
        yield "Nothing here that could be run on the real posterior would do much better."
    else:
        yield (
            f'Of the samplers that could be run on the real posterior, "{best.sampler}" is the '
            f"cheapest on the fit, at {_count(best)} gradients."
        )
        if best.beyond_gaussian == "unadjusted":
            yield (
                "It has no Metropolis correction, so check its draws for bias, by scoring them "
                "with this run as the target."
            )


def _per_time(comparison: "Comparison", measured: list[Result]) -> Iterator[str]:
    fair, biased = ([row for row in measured if row.biased == flag] for flag in (False, True))
    if fair:
        yield from _fastest(comparison, fair)
        yield from _best_estimates(fair, comparison.duration)
        yield from _within_noise(fair, "slowing_cost")
    remedy = "To accept a small bias, give --bias-tolerance (bias_tolerance in Python)."
    if not fair:
        within = " to within your tolerance" if comparison.bias_tolerance else ""
        yield f"No sampler here samples the target{within}. {remedy}"
    elif biased and _TIE * _value(biased[0], "slowing_cost") < _value(fair[0], "slowing_cost"):
        yield f"{biased[0].sampler} is faster still, but biased. {remedy}"


def _fastest(comparison: "Comparison", rows: list[Result]) -> Iterator[str]:
    best, runner_up = rows[0], rows[1] if len(rows) > 1 else None
    claims = []
    if best.speedup and best.speedup >= _TIE:
        claims.append(f"{_times(best.speedup, best)} as fast as {baseline(comparison, rows[:2])}")
    if runner_up and not _are_level(best, runner_up, "slowing_cost"):
        lead = _ratio(runner_up, best, "slowing_cost")
        if lead < _TIE:
            claims.append(f"level with {_rival(runner_up, best)}")
        elif math.isfinite(lead) and not math.isclose(lead, best.speedup or 0):  # or it was said
            claims.append(f"{_times(lead, best, runner_up)} as fast as {_rival(runner_up, best)}")
    if runner_up:
        title = "the fastest"
    elif comparison.bias_tolerance is None:
        title = "the only unbiased sampler measured"
    else:
        title = "the only sampler measured whose bias is within your tolerance"
    if claims:
        yield f"{best.sampler} is {title}: {', and '.join(claims)}."
    else:
        yield f"{best.sampler} is {title}."

    networks = [row for row in rows if row.damping is not None]
    if best in networks:
        yield _price(best, networks[1] if len(networks) > 1 else None)
    elif best.step_duration:
        steps = f"Each of its steps counts as {rounded(best.step_duration)} tau_m"
        yield f"{steps}, however much it computes."
        is_a_black_box = best.estimated and best.build_seconds is not None
        yield _DECLARE if is_a_black_box else "For the cost to a program, rank per gradient."


def baseline(comparison: "Comparison", rows: list[Result]) -> str:
    """Name what the speed-ups of some rows are over, so that it cannot be taken for another."""
    default_trace = comparison.target.dim * comparison.target.eigenvalues[0]
    networks = [row for row in comparison if row.noise_trace is not None]
    others = [r for r in networks if not 1 / _TIE < _value(r, "noise_trace") / default_trace < _TIE]
    is_listed = any(row.sampler == "langevin" and row not in others for row in networks)
    # The noise goes without saying if the baseline has a row, and nobody has chosen another noise.
    is_chosen = any(_noise_is_chosen(comparison, row.sampler) for row in others)
    says_the_noise = is_chosen or bool(others and not is_listed)
    has_a_synapse = any(row.synaptic_time_constant for row in rows)
    return caveats.baseline(has_a_synapse, comparison.equal_damping, says_the_noise)


def _noise_is_chosen(comparison: "Comparison", label: str) -> bool:
    own_options = getattr(comparison.samplers.get(label), "options", {})
    return {**own_options, **comparison.options.get(label, {})}.get("noise_std") is not None


def _rival(row: Result, best: Result) -> str:
    if row.synaptic_time_constant != best.synaptic_time_constant:
        return f"{row.sampler} with {terms.synapse_words(row.synaptic_time_constant)}"
    return f"{row.sampler} with the same synapse" if row.synaptic_time_constant else row.sampler


def _price(best: Result, rival: Result | None) -> str:
    """Say what the fastest network pays in damping and weights, beside the next network if any."""
    if rival is None or min(_value(best, "damping"), _value(rival, "damping")) <= 0:
        weights, damping = (number(_value(best, field), 2) for field in ("weight_norm", "damping"))
        return f"Its weights have a norm of {weights}, and its damping is {damping}."
    ratio = _ratio(best, rival, "damping")
    if ratio > _ABOUT_THE_SAME:
        damping_words = f"{_times(ratio)} as much damping as"
    elif ratio < 1 / _ABOUT_THE_SAME:
        damping_words = f"{rounded(100 * ratio, 2)}% as much damping as"
    else:
        damping_words = "about as much damping as"
    has = f"It has {damping_words} {rival.sampler}"
    if best.weight_norm and not rival.weight_norm:
        return f"{has}. Unlike {rival.sampler}, it needs recurrent weights."
    return f"{has}, and {_weight_words(best, rival)}."


def _weight_words(best: Result, rival: Result) -> str:
    if not best.weight_norm:
        return "no recurrent weights"
    ratio = _ratio(best, rival, "weight_norm")
    if ratio > _ABOUT_THE_SAME:
        return f"weights that are {_times(ratio)} as large"
    if ratio < 1 / _ABOUT_THE_SAME:
        return f"weights that are {_times(1 / ratio)} smaller"
    return "weights of about the same size"


def _best_estimates(rows: list[Result], duration: float) -> Iterator[str]:
    """Name any sampler whose error is clearly below that of the fastest."""
    fastest = rows[0]
    gains: dict[str, dict[str, str]] = collections.defaultdict(dict)
    for kind, field in (("means", "mean_rmse"), ("covariances", "covariance_rmse")):
        best = min(rows, key=functools.partial(_value, field=field))
        gain = _ratio(fastest, best, field)
        if _WORTH_A_REMARK < gain < math.inf and not _are_level(best, fastest, field):
            gains[best.sampler][kind] = _times(gain, best, fastest, field=field)
    claims = [
        f"{name} is best for "
        + " and for ".join(f"{kind} (with an error {gain} smaller)" for kind, gain in kinds.items())
        for name, kinds in gains.items()
    ]
    if claims:
        yield f"But for estimates from a run of {duration:g} tau_m, {', and '.join(claims)}."


def _per_gradient(comparison: "Comparison") -> Iterator[str]:
    field = "gradients_to_precision"
    rows = contenders(comparison)
    if not rows:
        yield "Every sampler here is too biased ever to match 100 independent draws."
        return
    best = rows[0]
    title = ", the fewest here" if len(rows) > 1 else ""
    yield f"{best.sampler} takes {_count(best)} gradients to match 100 independent draws{title}."
    supplied_runs = [
        row
        for row in rows[2:]
        if row.build_seconds is None and row.sampler not in comparison.samplers
    ]
    for row in [*rows[1:2], *supplied_runs[:MOST_NAMED]]:
        lead = _ratio(row, best, field)
        more = "" if lead < _TIE else f", which is {_times(lead, row, best, field=field)} as many"
        yield f"{row.sampler} takes {_count(row)}{more}."
    if best.biased:
        yield f"But {best.sampler} is biased, so longer runs will stop gaining accuracy."
    if best.estimated and best.build_seconds is not None and best.gradients_per_step == 1:
        yield f"That counts one gradient for each step of {best.sampler}. {_DECLARE}"
    yield from _within_noise(rows, field)


def _count(row: Result) -> str:
    count = _value(row, "gradients_to_precision")
    is_rough = is_estimate(row, "gradients_to_precision")
    return f"about {rounded(count, 2)}" if is_rough else f"{count:,.0f}"


def _within_noise(rows: list[Result], field: str) -> Iterator[str]:
    pairs = [pair for pair in itertools.pairwise(rows) if _are_level(*pair, field)]
    if leads := [f"of {ahead.sampler} over {behind.sampler}" for ahead, behind in pairs]:
        subject, verb = ("lead", "is") if len(leads) == 1 else ("leads", "are")
        yield f"The {subject} {listed(leads)} {verb} within the noise of simulation."


def _caveats(comparison: "Comparison", rows: list[Result]) -> Iterator[str]:
    if comparison.per == "gradient":  # whose table has none of the figures that the rest concern
        yield from caveats.assumptions(rows)
        return
    yield from terms.synapses(rows)
    if comparison.equal_damping or not comparison.advice:  # for a run, no winner is named
        yield from terms.dampings(comparison, rows)
    is_a_ranking = len(rows) > 1 and not comparison.advice
    if is_a_ranking and (names := _dominant_variables(comparison.target)):
        yield (
            f"The ranking rests on the units of {listed(names)}, since the other variables have "
            "far smaller variances. To count all variables alike, use --standardize "
            "(target.standardized() in Python)."
        )
    yield from caveats.of_rows(rows, comparison.bias_tolerance)


def _dominant_variables(target: Gaussian) -> list[str]:
    """Name the one or two variables that hold nearly all of ‖Σ‖², and only by being large."""
    variances, widest = target.std**2, np.argsort(-target.std, kind="stable")
    shares = np.sum((target.covariance / variances.max()) ** 2, axis=1)
    for few, rest in (np.split(widest, [count]) for count in range(1, min(3, target.dim))):
        large = variances[few].min() >= _DOMINANT_VARIANCE * np.median(variances[rest])
        if large and shares[few].sum() >= _DOMINANT_SHARE * shares.sum():
            return [target.names[at] if target.names else f"variable {at + 1}" for at in few]
    return []


def is_estimate(row: Result, field: str) -> bool:
    """Tell whether one of a row's figures comes from simulation."""
    margins = getattr(row, f"{field}_standard_error", None), getattr(row, f"{field}_low", None)
    return row.estimated or margins != (None, None)


def _value(row: Result, field: str) -> float:
    value: float | None = getattr(row, field)
    return math.inf if value is None else value


def _ratio(row: Result, other: Result, field: str) -> float:
    return _value(row, field) / _value(other, field) if _value(other, field) else math.inf


def _are_level(ahead: Result, behind: Result, field: str) -> bool:
    """Tell whether the gap is within the 95% margins of the two estimates, taken together."""

    def margin(row: Result, end: str) -> float:
        if getattr(row, f"{field}_low", None) is not None:
            return abs(_value(row, f"{field}_{end}") - _value(row, field))
        return 2 * (getattr(row, f"{field}_standard_error", None) or 0.0)

    gap = _value(behind, field) - _value(ahead, field)
    return gap < math.hypot(margin(ahead, "high"), margin(behind, "low"))


def _times(ratio: float, *rows: Result, field: str = "slowing_cost") -> str:
    digits = 3 if 1 <= ratio < 1.1 else 2
    text = rounded(ratio, digits) if ratio >= 10 else number(ratio, digits)
    is_estimated = any(is_estimate(row, field) for row in rows)
    return f"about {text} times" if is_estimated else f"{text} times"
