"""Run a black box for as long as it takes to trust the run, or to know that it would take too long.

A run that fails a test is followed by one three times as long, which is thinned if it is large. A
run that is only just precise enough is not used, and only sets the length of the next. Keeping the
first run that passes would favour those whose standard error came out too small by chance.
"""

import math
from typing import Protocol

import attrs
import numpy as np

from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array
from samplerzoo.errors import PluginError, RunTooShortError, SamplerZooError
from samplerzoo.estimators import mixing
from samplerzoo.estimators.lag_estimates import NEAR, LagCurve, Recording, estimate_lag_curve
from samplerzoo.linalg.threads import blas_threads

DEFAULT_DRAWS = 4096
_GROWTH_FACTOR = 3
_THINNED_FROM = 4 * 10**6  # numbers in a run (32 MB), beyond which it is thinned to save memory
# A thinned run misses the shortest lags. Another, recorded this many times as often, supplies them.
_REFINEMENT = 27
_FEWEST_DRAWS = 4 * NEAR
# Limits on the relative standard error of the slowing cost.
# Any run is accepted at this error, which is too small for selection to bias the estimate much.
_ACCEPTED_RELATIVE_ERROR = 0.04
# Otherwise the length of the next run is planned to reach this error.
_PLANNED_RELATIVE_ERROR = 0.1
# A planned run, or the last that the budget allows, is accepted up to this error. The limit is
# loose so that such a run is seldom rejected, which would bring the selection back.
_WORST_RELATIVE_ERROR = 0.25
# A chain must span many decay times of its slowest mode. emcee's rule of thumb is 50.
_DECAY_TIMES_NEEDED = 40

_DRIFT = "the chains are still drifting from where they began"
_DISAGREE = "the chains disagree, so some direction has not mixed"
_CORRELATED = "the draws are still correlated across much of the run"
_UNCERTAIN = "the slowing cost is uncertain, with a relative standard error above 25%"
_SHARED_NOISE = (
    "The chains share their noise, so they are not independent. Draw random numbers for each row "
    "of the states, as in rng.standard_normal(states.shape), and not one set for all of them."
)
_FROZEN = (
    "A variable never moves in any chain. Check that step() updates every variable, and that its "
    "proposals are sometimes accepted."
)


class Source(Protocol):
    """Where runs come from."""

    def record(self, n_draws: int, stride: int) -> Array:
        """Return a further run of shape (chain, draw, N), with `stride` times the usual spacing."""

    def warm_up(self, n_draws: int) -> None:
        """See that at least this many draws, at the usual spacing, precede the next run."""


@attrs.frozen(eq=False)
class Settled:
    """The last run made, with either its estimates or the error that says why there are none."""

    draws: Array
    stride: int
    recording: Recording | None = None
    curve: LagCurve | None = None
    refusal: SamplerZooError | None = None


def settle(source: Source, n_draws: int, budget: float, dt: float, scale: Array) -> Settled:
    """Begin with `n_draws` draws that are `dt` apart, and lengthen up to a duration of `budget`."""
    stride, least_reach, length_was_planned = 1, 0.0, False
    faults: list[str] = []
    with progress_bar("running chains") as advance, blas_threads(len(scale)):
        while True:
            draws, duration = source.record(n_draws, stride), n_draws * stride * dt
            is_last_run = _GROWTH_FACTOR * duration > budget * (1 + 1e-9)
            fault, decay_draws = _mixing_fault(draws)
            # Chains that oscillate after a common start also move together, so shared noise is
            # reported only when it is seen twice, or when there will be no further run.
            shares_noise = fault == _SHARED_NOISE and (is_last_run or fault in faults)
            if fault == _FROZEN or shares_noise:
                return Settled(draws, stride, refusal=PluginError(fault))
            if fault == _DRIFT:
                source.warm_up(n_draws * stride)
            elif decay_draws:
                # Later curves must reach this lag, even if the mode is too faint to show in ‖K‖.
                least_reach = n_draws * stride / 2
            relative_error = math.inf
            if not fault:
                recording = _with_finer_runs(source, draws, stride, draws.mean(axis=(0, 1)))
                curve = estimate_lag_curve(recording, dt, scale, least_reach)
                relative_error = curve.relative_error
                if length_was_planned or is_last_run:
                    allowed_error = _WORST_RELATIVE_ERROR
                else:
                    allowed_error = _ACCEPTED_RELATIVE_ERROR
                if relative_error <= allowed_error:
                    return Settled(draws, stride, recording, curve)
                fault = _UNCERTAIN if curve.has_decayed else _CORRELATED
            faults.append(fault)
            needed = _DECAY_TIMES_NEEDED * decay_draws * stride * dt
            if is_last_run or (len(faults) > 2 and needed > budget):
                return Settled(draws, stride, refusal=_refusal(fault, duration, needed, budget))
            # A standard error falls as the square root of the run's length.
            within_reach = _PLANNED_RELATIVE_ERROR * math.sqrt(_GROWTH_FACTOR)
            length_was_planned = relative_error <= within_reach
            if relative_error > _PLANNED_RELATIVE_ERROR:
                if n_draws >= DEFAULT_DRAWS and draws.size >= _THINNED_FROM:
                    stride *= _GROWTH_FACTOR
                else:
                    n_draws *= _GROWTH_FACTOR
            advance()


def is_precise(curve: LagCurve) -> bool:
    """Tell whether a run that was not chosen for this curve is long enough for it."""
    return curve.relative_error <= _PLANNED_RELATIVE_ERROR


def _mixing_fault(draws: Array) -> tuple[str, float]:
    """Say what is wrong with the chains, if anything, and the decay time of any stuck mode."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return "there are too few draws", 0.0
    frozen = np.all(draws.min(axis=1) == draws.max(axis=1), axis=0)
    if frozen.all() or np.ptp(draws[:, 0, frozen], axis=0).any():
        return _FROZEN, 0.0
    white = mixing.whitened(draws)
    if mixing.share_noise(white):
        return _SHARED_NOISE, 0.0
    if mixing.drift(white):
        return _DRIFT, 0.0
    decay_draws = mixing.stuck_for(white)
    return ("", 0.0) if decay_draws is None else (_DISAGREE, decay_draws)


def _with_finer_runs(source: Source, draws: Array, stride: int, centre: Array) -> Recording:
    """Centre a run. If it is thinned, add runs that are recorded more often, for the short lags."""
    finer = None
    if stride > 1:
        finer_stride = max(1, stride // _REFINEMENT)
        finer_draws = source.record(draws.shape[1], finer_stride)
        finer = _with_finer_runs(source, finer_draws, finer_stride, centre)
    return Recording(np.subtract(draws, centre), stride, finer)


def _refusal(fault: str, duration: float, needed: float, budget: float) -> RunTooShortError:
    enough = 10 ** math.ceil(math.log10(_GROWTH_FACTOR * max(needed, budget)))
    return RunTooShortError(
        f"The run is too short to tell: over a duration of {duration:,.0f}, {fault}. "
        f"A run that is long enough would exceed the run_budget of {budget:,.0f}. "
        f"Try run_budget={enough:.0e}, or tune the sampler. If it should mix sooner, check any "
        "acceptance rule, since a wrong one can leave chains stuck."
    )
