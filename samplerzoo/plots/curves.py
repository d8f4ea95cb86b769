"""Curves of several samplers against time."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._progress import announce, progress_bar
from samplerzoo._typing import Array, Seed
from samplerzoo.capabilities import IsEstimated, TakesShortcuts
from samplerzoo.comparison.lineup import label_entries
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.errors import InvalidArgumentError, SamplerZooWarning, describe
from samplerzoo.measures import answers
from samplerzoo.measures.decorrelation import decorrelation_time, relative_norm_curve
from samplerzoo.measures.error_curves import draw_counts
from samplerzoo.measures.estimation import estimation_error
from samplerzoo.measures.simulated_error import simulated_error
from samplerzoo.plots.style import axes_or_new, literal, look, time_unit
from samplerzoo.sampler import Sampler

Samplers: TypeAlias = Comparison | Sampler | Iterable[Sampler] | Mapping[str, Sampler]

_TRIALS_IF_ESTIMATED = 30


def lag_curves(
    samplers: Samplers,
    lags: ArrayLike | None = None,
    *,
    tau_ms: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw ‖K(τ)‖_F / ‖K(0)‖_F for a comparison, or for some samplers.

    The default lags span all of their decorrelation times, on a logarithmic axis.
    """
    ax, (factor, unit), chosen = axes_or_new(ax), time_unit(tau_ms), labelled(samplers)
    if lags is None:
        ax.set_xscale("log")
        if isinstance(samplers, Comparison):  # which has measured them already
            decays = [samplers[label].decorrelation_time for label in chosen]
        else:
            decays = [decorrelation_time(sampler) for sampler in chosen.values()]
        scales = list(filter(None, decays)) or [1.0]
        # With a whole number of lags in each octave, a propagator is the square of an earlier one.
        octaves = math.log2(240 * max(scales) / min(scales))
        density = math.ceil((150 if _are_small(chosen) else 30) / octaves)
        lags = min(scales) / 30 * 2 ** (np.arange(math.ceil(octaves * density) + 1) / density)
    times = np.atleast_1d(validation.real_array("lags", lags))
    for label, sampler in _with_progress("lag curves", chosen):
        with _left_out_if_it_fails(label, [ax]):
            if isinstance(sampler, IsEstimated):
                norms = np.interp(np.abs(times), *relative_norm_curve(sampler))
            else:
                norms = _lagged_norms(sampler, times) / np.linalg.norm(answers.covariance(sampler))
            ax.plot(factor * times, norms, **look(label, marker=""), label=literal(label))
    ax.set(xlabel=rf"lag $\tau$ ({unit})", ylabel=r"$\|K(\tau)\|_F \,/\, \|K(0)\|_F$")
    ax.set_ylim(bottom=0)
    return with_legend(ax)


def error_curves(
    samplers: Samplers,
    durations: ArrayLike | None = None,
    *,
    of: Literal["mean", "covariance"] = "mean",
    dt: float = 0.1,
    n_trials: int = 0,
    rng: Seed = 0,
    tau_ms: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the exact error of the mean or covariance against the duration of sampling.

    With `n_trials`, simulated errors are added at some of the durations, with bars for the
    standard deviation over trials. A simulated sampler has only those.
    """
    if of not in ("mean", "covariance"):
        raise validation.unknown("quantity", of, ["mean", "covariance"])
    ax = axes_or_new(ax)
    draw_errors({of: ax}, samplers, durations, dt=dt, n_trials=n_trials, rng=rng, tau_ms=tau_ms)
    return with_legend(ax)


def draw_errors(
    axes: Mapping[str, Axes],
    samplers: Samplers,
    durations: ArrayLike | None = None,
    *,
    dt: float,
    n_trials: int = 0,
    rng: Seed = 0,
    tau_ms: float | None,
) -> None:
    """Compute each sampler's errors once, and draw each quantity on its own Axes."""
    (factor, unit), chosen = time_unit(tau_ms), labelled(samplers)
    if durations is None:
        most = 10_000 if _are_small(chosen) else 1000
        durations = validation.positive("dt", dt) * np.unique(np.geomspace(1, most, 40).round())
    times, _ = draw_counts(durations, dt)
    if n_trials:
        validation.count("n_trials", n_trials, minimum=2)
    validation.generator(rng)
    some = times[:: -max(1, len(times) // 8)]
    for label, sampler in _with_progress("error curves", chosen):
        style, estimated = look(label, label=literal(label)), isinstance(sampler, IsEstimated)
        with _left_out_if_it_fails(label, axes.values()):
            if not estimated:
                exact = estimation_error(sampler, times, dt)
                for of, ax in axes.items():
                    ax.plot(factor * times, getattr(exact, f"{of}_rmse"), **style, markersize=0)
                style |= {"linestyle": "", "label": None}
            if estimated or n_trials:
                trials = n_trials or _TRIALS_IF_ESTIMATED
                run = simulated_error(sampler, some, dt, n_trials=trials, rng=rng)
                for of, ax in axes.items():
                    bars = getattr(run, f"{of}_rmse"), getattr(run, f"{of}_spread")
                    ax.errorbar(factor * some, *bars, **style, markersize=4, elinewidth=1)
    for of, ax in axes.items():
        ax.set(xscale="log", yscale="log")
        ax.set(xlabel=f"sampling time ({unit})", ylabel=f"RMS error of the {of}")


def labelled(samplers: Samplers) -> dict[str, Sampler]:
    """Return built samplers by label, in ranked order if they come from a comparison."""
    if isinstance(samplers, Comparison):
        kept = samplers.samplers
        return {row.sampler: kept[row.sampler] for row in samplers if row.sampler in kept}
    entries = label_entries(samplers)
    built = {label: entry for label, entry in entries.items() if isinstance(entry, Sampler)}
    if len(built) < len(entries):
        raise InvalidArgumentError("Plots need built samplers: use samplerzoo.build or compare.")
    return built


def with_legend(ax: Axes) -> Axes:
    """Add a legend, if there is anything to put in it."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", frameon=False)
    return ax


def _are_small(samplers: Mapping[str, Sampler]) -> bool:
    """Tell whether long and fine curves cost little beside the comparison itself."""
    return all(sampler.target.dim < 300 for sampler in samplers.values())


def _lagged_norms(sampler: Sampler, lags: Array) -> Array:
    if isinstance(sampler, TakesShortcuts):
        ascending, places = np.unique(np.abs(lags), return_inverse=True)
        norms = sampler._lagged_norms(ascending)[places]
        return answers.checked("lagged_covariance()", norms, lags.shape)
    return np.array([np.linalg.norm(answers.lagged(sampler, lag)) for lag in lags])


def _with_progress(work: str, samplers: Mapping[str, Sampler]) -> Iterator[tuple[str, Sampler]]:
    with progress_bar(work, len(samplers)) as advance:
        for item in samplers.items():
            announce(f"{item[0]}: {work}")
            yield item
            advance()


@contextmanager
def _left_out_if_it_fails(label: str, axes: Iterable[Axes]) -> Iterator[None]:
    """Let one sampler's fault cost only its own curve, and say so on the plot."""
    try:
        yield
    except (Exception, SystemExit) as error:
        for ax in axes:
            earlier = ax.get_title("right")
            note = f"{earlier}, " if earlier else "left out: "
            ax.set_title(note + literal(label), loc="right", fontsize="small", color="0.4")
        message = f"{label} is left out of the plot. {describe(error)}"
        warnings.warn(message, SamplerZooWarning, stacklevel=4)
