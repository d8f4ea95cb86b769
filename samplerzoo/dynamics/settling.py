"""Run a black box for as long as it takes to trust the run, or to know that it would take too long.

A run that fails a test is followed by one three times as long, and thinned if it is large. A run
that is only just precise enough is not used, but sets the length of another: to keep the first one
that passes would favour those whose error came out too small.
"""

import math
from typing import Protocol

import attrs
import numpy as np

from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array
from samplerzoo.errors import PluginError, RunTooShortError, SamplerZooError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.scoring import mixing
from samplerzoo.scoring.lag_estimates import NEAR, LagCurve, Recording, estimate_lag_curve

DEFAULT_DRAWS = 4096
_GROWTH = 3
_THINNED_FROM = 4 * 10**6  # numbers in a run
_FINER = 27  # a run of this many times the rate reaches over the first NEAR lags of a thinned one
_FEWEST_DRAWS = 4 * NEAR
# Relative standard errors of the slowing cost. The first is accepted from any run, the second is
# what a further run is planned to reach, and the last is accepted from such a run or the final one.
_ACCEPTED_RELATIVE_ERROR, _PLANNED_RELATIVE_ERROR, _WORST_RELATIVE_ERROR = 0.04, 0.1, 0.25
_DECAY_TIMES_NEEDED = 40

_DRIFT = "the chains are still drifting from where they began"
_DISAGREE = "the chains disagree, so some direction has not mixed"
_CORRELATED = "the draws are still correlated across a good part of it"
_UNCERTAIN = "the slowing cost is uncertain by over a quarter"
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
    """The last run made, and either what it shows or the refusal that says why it shows nothing."""

    draws: Array
    stride: int
    recording: Recording | None = None
    curve: LagCurve | None = None
    refusal: SamplerZooError | None = None


def settle(source: Source, n_draws: int, budget: float, dt: float, scale: Array) -> Settled:
    """Begin with `n_draws` draws that are `dt` apart, and lengthen up to a duration of `budget`."""
    stride, remembered, planned = 1, 0.0, False
    faults: list[str] = []
    with progress_bar("running chains") as advance, blas_threads(len(scale)):
        while True:
            draws, duration = source.record(n_draws, stride), n_draws * stride * dt
            last = _GROWTH * duration > budget * (1 + 1e-9)
            fault, decay = _mixing_fault(draws)
            # Once, chains may move together only because they ring after a common start.
            if fault == _FROZEN or (fault == _SHARED_NOISE and (last or fault in faults)):
                return Settled(draws, stride, refusal=PluginError(fault))
            if fault == _DRIFT:
                source.warm_up(n_draws * stride)
            elif decay:
                remembered = n_draws * stride / 2  # even if the mode is too faint to show in ‖K‖
            error = math.inf
            if not fault:
                recording = _with_finer_runs(source, draws, stride, draws.mean(axis=(0, 1)))
                curve = estimate_lag_curve(recording, dt, scale, remembered)
                error = curve.relative_error
                if error <= (
                    _WORST_RELATIVE_ERROR if planned or last else _ACCEPTED_RELATIVE_ERROR
                ):
                    return Settled(draws, stride, recording, curve)
                fault = _UNCERTAIN if curve.has_decayed else _CORRELATED
            faults.append(fault)
            needed = _DECAY_TIMES_NEEDED * decay * stride * dt
            if last or (len(faults) > 2 and needed > budget):
                return Settled(draws, stride, refusal=_refusal(fault, duration, needed, budget))
            planned = error <= _PLANNED_RELATIVE_ERROR * math.sqrt(_GROWTH)
            if error > _PLANNED_RELATIVE_ERROR:
                thin = n_draws >= DEFAULT_DRAWS and draws.size >= _THINNED_FROM
                n_draws, stride = (
                    (n_draws, _GROWTH * stride) if thin else (_GROWTH * n_draws, stride)
                )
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
    decay = mixing.stuck_for(white)
    return ("", 0.0) if decay is None else (_DISAGREE, decay)


def _with_finer_runs(source: Source, draws: Array, stride: int, centre: Array) -> Recording:
    finer, fine = None, max(1, stride // _FINER)
    if stride > 1:
        finer = _with_finer_runs(source, source.record(draws.shape[1], fine), fine, centre)
    return Recording(np.subtract(draws, centre), stride, finer)


def _refusal(fault: str, duration: float, needed: float, budget: float) -> RunTooShortError:
    enough = 10 ** math.ceil(math.log10(_GROWTH * max(needed, budget)))
    return RunTooShortError(
        f"The run is too short to tell: over a duration of {duration:,.0f}, {fault}. "
        f"That needs more than the run_budget of {budget:,.0f}. "
        f"Try run_budget={enough:.0e}, or tune the sampler."
    )
