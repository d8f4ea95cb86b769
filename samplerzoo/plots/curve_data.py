"""The numbers behind the curves of several samplers, computed once however often they are drawn."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._progress import announce, progress_bar
from samplerzoo._typing import Array, Seed
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.capabilities import HasWeights
from samplerzoo.comparison.lineup import label_entries
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.comparison.result import Result
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import describe, warn
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.decorrelation import decorrelation_time
from samplerzoo.measures.error_curves import draw_counts
from samplerzoo.measures.exact.shortcuts import lags_that_may_exceed
from samplerzoo.plots.style import Looks, distinct_looks, line_style
from samplerzoo.sampler import Sampler

Samplers: TypeAlias = Comparison | Sampler | Iterable[Sampler] | Mapping[str, Sampler]
_Compute: TypeAlias = Callable[[str, Sampler], list["Curve"]]

LARGE_FROM_DIM = 300
QUANTITIES = ("mean", "covariance")
_TRIALS_IF_ESTIMATED = 30


class Curve(NamedTuple):
    """One quantity of one sampler against time. A simulated one has a spread over its trials."""

    label: str
    quantity: str
    times: Array
    values: Array
    spread: Array | None = None


class Curves(NamedTuple):
    """Those of several samplers, the labels of any that failed, and how each label is drawn."""

    found: list[Curve]
    left_out: list[str]
    looks: Looks

    def of(self, quantity: str) -> "Curves":
        """Keep one quantity."""
        return self._replace(found=[curve for curve in self.found if curve.quantity == quantity])


def lag_data(samplers: Samplers, lags: ArrayLike | None = None, *, unseen: float = 0.0) -> Curves:
    """Return ‖K(τ)‖_F / ‖K(0)‖_F, by default at lags that span all the decorrelation times.

    Where a curve of a comparison is proved to be below `unseen`, it is given as zero.
    """
    chosen = labelled(samplers)
    if lags is None:
        if isinstance(samplers, Comparison):  # which has measured them already
            rows = [samplers[label] for label in chosen]
            decays = [t for row in rows for t in (row.decorrelation_time, row.rebound_time)]
        else:
            decays = [decorrelation_time(sampler) for sampler in chosen.values()]
        scales = list(filter(None, decays)) or [1.0]
        # With a whole number of lags in each octave, a propagator is the square of an earlier one.
        octaves = math.log2(240 * max(scales) / min(scales))
        density = math.ceil((300 if _are_small(chosen) else 30) / octaves)
        lags = min(scales) / 30 * 2 ** (np.arange(math.ceil(octaves * density) + 1) / density)
    times = np.atleast_1d(validation.real_array("lags", lags))

    def curves(label: str, sampler: Sampler) -> list[Curve]:
        seen = np.ones(times.shape, dtype=bool)
        if unseen and isinstance(samplers, Comparison):
            # A plain exponential is still at 2% after four decorrelation times.
            knots = (samplers[label].decorrelation_time or 1.0) * 2.0 ** np.arange(2, 12)
            knots = knots[knots < times.max()]
            seen = np.isin(times, lags_that_may_exceed(sampler, times, knots, unseen))
        values = np.zeros(times.shape)
        values[seen] = evaluator_of(sampler).relative_norms(times[seen])
        return [Curve(label, "correlation", times, values)]

    return _for_each("lag curves", samplers, chosen, curves)


def error_data(
    samplers: Samplers,
    durations: ArrayLike | None = None,
    *,
    dt: float,
    n_trials: int = 0,
    rng: Seed = 0,
) -> Curves:
    """Return the exact errors of both quantities, and the simulated ones at some durations."""
    chosen = labelled(samplers)
    if durations is None:
        most, count = (10_000, 120) if _are_small(chosen) else (500, 40)
        durations = validation.positive("dt", dt) * np.unique(np.geomspace(1, most, count).round())
    times, _ = draw_counts(durations, dt)
    if n_trials:
        n_trials = validation.count("n_trials", n_trials, minimum=2)
    validation.generator(rng)
    some = times[:: -max(1, len(times) // 8)][::-1]

    def curves(label: str, sampler: Sampler) -> list[Curve]:
        evaluator, found = evaluator_of(sampler), []
        if not evaluator.is_estimated:
            exact = evaluator_of(sampler, means_only=True).estimation_error(times, dt)
            known = ["mean"] if evaluator.simulates_errors else QUANTITIES
            found += [Curve(label, of, times, getattr(exact, f"{of}_rmse")) for of in known]
        if evaluator.simulates_errors or n_trials:
            trials = n_trials or _TRIALS_IF_ESTIMATED
            run = evaluator.trials.errors(some, dt, trials, rng)
            for of in QUANTITIES:
                bars = getattr(run, f"{of}_rmse"), getattr(run, f"{of}_spread")
                found.append(Curve(label, of, some, *bars))
        return found

    return _for_each("error curves", samplers, chosen, curves)


def pictured_rows(comparison: Comparison) -> list[Result]:
    """Return the rows that take room in a plot, which are all but the skipped ones."""
    return [row for row in comparison if row.status != "skipped"]


def labelled(samplers: Samplers) -> dict[str, Sampler]:
    """Return built samplers by label, in ranked order if they come from a comparison."""
    if isinstance(samplers, Comparison):
        kept, rows = samplers.samplers, pictured_rows(samplers)
        return {row.sampler: kept[row.sampler] for row in rows if row.sampler in kept}
    given: Any = samplers
    if not isinstance(samplers, Mapping):
        is_a_collection = isinstance(samplers, Iterable) and not isinstance(samplers, str)
        given = list(given) if is_a_collection else [given]
    for entry in given.values() if isinstance(given, Mapping) else given:
        if not isinstance(entry, Sampler):
            remedy = "Make them with samplerzoo.build(name, target), or use samplerzoo.compare."
            raise wrong_kind("samplers", "a Comparison or built samplers", entry, remedy)
    return cast("dict[str, Sampler]", label_entries(given))


def looks_of(samplers: Comparison | Mapping[str, Sampler]) -> Looks:
    """Return the look of each label. Those of a comparison are the same in all of its plots."""
    lines = {}
    if isinstance(samplers, Comparison):
        for row in pictured_rows(samplers):
            lines[row.sampler] = line_style(row.weight_norm is not None, row.step_duration)
    else:
        for label, sampler in samplers.items():
            is_a_network = isinstance(sampler, LinearNetwork | HasWeights)
            lines[label] = line_style(is_a_network, getattr(sampler, "step_duration", None))
    return distinct_looks(lines)


def _are_small(samplers: Mapping[str, Sampler]) -> bool:
    """Tell whether long and fine curves cost little beside the comparison itself."""
    return all(sampler.target.dim < LARGE_FROM_DIM for sampler in samplers.values())


def _for_each(
    work: str, given: Samplers, samplers: Mapping[str, Sampler], compute: _Compute
) -> Curves:
    """Let one sampler's fault cost only its own curves."""
    curves = Curves([], [], looks_of(given if isinstance(given, Comparison) else samplers))
    with progress_bar(work, len(samplers)) as advance:
        for label, sampler in samplers.items():
            announce(f"{label}: {work}")
            try:
                curves.found.extend(compute(label, sampler))
            except (Exception, SystemExit) as error:
                curves.left_out.append(label)
                message = f"{label} is left out of the plot. {describe(error)}"
                warn(message)
            advance()
    return curves
