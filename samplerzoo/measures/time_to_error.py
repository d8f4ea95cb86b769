"""How long a sampler must run for its estimates to reach a given error."""

import math

import numpy as np

from samplerzoo import validation
from samplerzoo.errors import InvalidArgumentError, PrecisionError
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.sampler import Sampler, require_sampler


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
        The goals, as :func:`estimation_error` measures them. Give either or both.
    dt : float
        The time between draws, in units of τ_m.

    Returns
    -------
    float
        The duration in units of τ_m. It is infinite if the sampler's bias alone exceeds a goal.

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
    goals = [math.inf if g is None else validation.positive(key, g) for key, g in given.items()]
    dt = validation.positive("dt", dt)
    evaluator = evaluator_of(sampler)
    if np.any(np.array(evaluator.error_floors()) >= goals):
        return math.inf

    def narrow(short: int, long: int) -> tuple[int, int] | None:
        """Return the first gap of a grid over (short, long] at whose end the goals are met."""
        counts = sorted({*np.linspace(short, long, 33)[1:-1].astype(int).tolist(), long} - {short})
        error = evaluator.estimation_error(dt * np.array(counts), dt)
        met = (error.mean_rmse <= goals[0]) & (error.covariance_rmse <= goals[1])
        return ([short, *counts][met.argmax()], counts[met.argmax()]) if met.any() else None

    short, long = 0, 32
    while (gap := narrow(short, long)) is None:
        if long >= evaluator.most_draws:
            raise PrecisionError(
                f"The goal is not reached within a duration of {long * dt:g}, the longest that "
                "can be evaluated for this sampler. Use a looser goal or a larger dt."
            )
        short, long = long, 8 * long
    # Finer grids would only chase the noise of a simulation.
    while not evaluator.is_estimated and gap[1] - gap[0] > 1 and (finer := narrow(*gap)):
        gap = finer
    return gap[1] * dt
