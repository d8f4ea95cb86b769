"""How long a sampler must run for its estimates to reach a given error."""

import math

import numpy as np

from samplerzoo import validation
from samplerzoo.errors import InvalidArgumentError, PrecisionError
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.error_curves import SimulatedError
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.evaluator import SamplerEvaluator
from samplerzoo.measures.gaussianity import warn_if_only_assumed
from samplerzoo.sampler import Sampler, require_sampler

_GRID_INTERVALS = 32  # in each round of the search
_FINE_GRID = 256  # durations under 1% apart, which is less than the noise of any simulated one


def time_to_error(
    sampler: Sampler,
    *,
    mean_rmse: float | None = None,
    covariance_rmse: float | None = None,
    dt: float = 0.1,
) -> float:
    """Return the duration, a multiple of `dt`, at which the estimation error falls to a goal.

    Where the error falls unevenly, as it does for antithetic chains, the result is a duration at
    which it crosses the goal, and an earlier dip may be passed over.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    mean_rmse, covariance_rmse : float, optional
        The goals, as :func:`estimation_error` measures them. Give either or both. A goal for the
        covariance warns, as that function does, if it must assume a jointly Gaussian process.
    dt : float
        The time between draws, in units of τ_m.

    Returns
    -------
    float
        The duration in units of τ_m. It is infinite if the sampler's bias alone exceeds a goal.
        If the errors have to be simulated, it is an :class:`~samplerzoo.Estimate`.

    Raises
    ------
    InvalidArgumentError
        If no goal is given, or a goal or `dt` is not positive.
    PrecisionError
        If the goal is not reached within the longest duration that can be evaluated.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.
    """
    require_sampler(sampler)
    if mean_rmse is None and covariance_rmse is None:
        raise InvalidArgumentError("Give a goal: mean_rmse, covariance_rmse or both.")
    given = {"mean_rmse": mean_rmse, "covariance_rmse": covariance_rmse}
    goals = [
        math.inf if goal is None else validation.positive(name, goal)
        for name, goal in given.items()
    ]
    dt = validation.positive("dt", dt)
    evaluator = evaluator_of(sampler, means_only=covariance_rmse is None)
    if np.any(np.array(evaluator.error_floors()) >= goals):
        return math.inf
    if covariance_rmse is not None:
        warn_if_only_assumed(sampler, "time to a covariance error")

    def bracket(too_few: int, most: int) -> tuple[int, int] | None:
        """Try a grid of draw counts in (too_few, most], and find the first that meets the goals.

        Return the count before it and that count, or None if no count meets them.
        """
        interior = np.linspace(too_few, most, _GRID_INTERVALS + 1)[1:-1].astype(int).tolist()
        counts = sorted({*interior, most} - {too_few})
        error = evaluator.estimation_error(dt * np.array(counts), dt)
        met = (error.mean_rmse <= goals[0]) & (error.covariance_rmse <= goals[1])
        if not met.any():
            return None
        first_met = int(met.argmax())
        previous_counts = [too_few, *counts]
        return previous_counts[first_met], counts[first_met]

    most = _GRID_INTERVALS
    found = bracket(0, most)
    while found is None:
        if most >= evaluator.most_draws:
            raise PrecisionError(
                f"The goal is not reached within a duration of {most * dt:g}, the longest that "
                "can be evaluated for this sampler. Use a looser goal or a larger dt."
            )
        found = bracket(most, 8 * most)
        most *= 8
    too_few, enough = found
    if evaluator.simulates_errors:  # so that ever finer grids would only chase noise
        return _estimated_time(evaluator, enough, goals, dt)
    while enough - too_few > 1:
        finer = bracket(too_few, enough)
        if finer is None:
            break
        too_few, enough = finer
    return enough * dt


def _estimated_time(
    evaluator: SamplerEvaluator, roughly: int, goals: list[float], dt: float
) -> Estimate:
    """Find the crossing in one set of trials, and how far one standard error would move it."""
    counts = np.unique(np.geomspace(max(1, roughly / 4), 1.5 * roughly, _FINE_GRID).round())
    error = evaluator.estimation_error(dt * counts, dt)
    assert isinstance(error, SimulatedError)

    def crossing(standard_errors: int) -> float:
        means = error.mean_rmse + standard_errors * error.mean_standard_error
        covariances = error.covariance_rmse + standard_errors * error.covariance_standard_error
        met = (means <= goals[0]) & (covariances <= goals[1])
        return dt * float(counts[met.argmax() if met.any() else -1])

    time = crossing(0)
    standard_error = max(crossing(1) - time, time - crossing(-1))
    return Estimate(time, standard_error, error.n_trials - 1)
