"""Estimation errors measured by simulation, with their spread over trials."""

from typing import Literal

from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Seed
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.error_curves import SimulatedError, draw_counts
from samplerzoo.sampler import Sampler, require_sampler


def simulated_error(
    sampler: Sampler,
    durations: ArrayLike,
    dt: float = 0.1,
    *,
    n_trials: int = 100,
    centre: Literal["true", "sample"] = "true",
    rng: Seed = None,
) -> SimulatedError:
    """Measure by simulation what :func:`estimation_error` computes.

    Each trial is one stationary chain, which serves all the durations. If the sampler can stream,
    the memory used does not grow with the duration.

    Parameters
    ----------
    sampler, durations, dt
        As for :func:`estimation_error`.
    n_trials : int
        The number of chains to simulate, at least 2.
    centre : {"true", "sample"}
        The mean about which the covariance is taken. Either way the divisor is n.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedError
        The errors for each duration, with their standard errors and their spread over trials.

    Raises
    ------
    InvalidArgumentError
        If an argument is out of range.
    PluginError
        If the sampler's draws are not finite, or have the wrong shape.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.
    """
    require_sampler(sampler)
    draw_counts(durations, dt)  # refuses a slip before a black box is run
    n_trials = validation.count("n_trials", n_trials, minimum=2)
    if centre not in ("true", "sample"):
        raise validation.unknown("centre", centre, ["true", "sample"])
    trials = evaluator_of(sampler).trials
    return trials.errors(durations, dt, n_trials, rng, about_sample_mean=centre == "sample")
