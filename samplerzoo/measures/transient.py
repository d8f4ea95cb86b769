"""How far a sampler is from the new posterior after the observation changes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasResponse
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.choice import is_estimated
from samplerzoo.measures.decorrelation import decorrelation_time
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.targets.gaussian import Gaussian


def transient(sampler: Sampler, previous: Gaussian | ArrayLike, times: ArrayLike) -> Array:
    """Return the 2-Wasserstein distance from the target, at each time after the input changes.

    Until time 0 the sampler is stationary for an earlier observation, whose posterior has the same
    covariance and another mean. Its covariance Λ never changes, so the squared distance is the
    squared error of its mean plus tr(Λ + Σ − 2 (Σ^½ Λ Σ^½)^½), which is zero unless it is biased.
    For a chain, the result is the root mean square over the phase of its clock.

    Parameters
    ----------
    sampler : Sampler
        Built for the new posterior.
    previous : Gaussian or (N,) array_like
        The old posterior, or just its mean.
    times : array_like
        In units of τ_m, none negative.

    Returns
    -------
    ndarray
        The distance at each time, in the shape of `times`.

    Raises
    ------
    InvalidArgumentError
        If `previous` has another covariance, or a time is negative. Also if the sampler is
        simulated or has hidden state, and has no ``response`` method.
    """
    require_sampler(sampler)
    target = sampler.target
    if isinstance(previous, Gaussian):
        if previous.dim != target.dim or not np.allclose(
            previous.covariance,
            target.covariance,
            rtol=0,
            atol=1e-9 * np.outer(target.std, target.std),
        ):
            raise InvalidArgumentError(
                "previous must have the target's covariance: an observation moves only the mean."
            )
        previous = previous.mean
    shift = target.with_mean(previous).mean - target.mean
    lags = validation.real_array("times", times)
    offset = answers.mean(sampler) - target.mean
    squares = np.empty(lags.shape)
    with blas_threads(target.dim):
        respond = sampler.response if isinstance(sampler, HasResponse) else _regression(sampler)
        for index, lag in np.ndenumerate(lags):
            outcomes = respond(validation.non_negative("A time", lag))
            squares[index] = sum(p * np.sum((offset + R @ shift) ** 2) for p, R in outcomes)
        return np.sqrt(squares + _bures_squared(answers.covariance(sampler), target.covariance))


def _regression(sampler: Sampler) -> Callable[[float], list[tuple[float, Array]]]:
    """Take the response to be K(τ) K(0)⁻¹, which is right if the sample is all of the state."""
    refusal = InvalidArgumentError(
        "This sampler's transient cannot be derived from its lagged covariance, because it is "
        "simulated or has hidden state. Give it a `response` method, or simulate it from the old "
        "mean with start=."
    )
    if is_estimated(sampler):
        raise refusal
    start, std = answers.covariance(sampler), sampler.target.std

    def respond(lag: float) -> list[tuple[float, Array]]:
        return [(1.0, np.linalg.solve(start, answers.lagged(sampler, lag).T).T)]

    probe = decorrelation_time(sampler)
    twice = respond(probe)[0][1] @ answers.lagged(sampler, probe)
    if np.abs((twice - answers.lagged(sampler, 2 * probe)) / np.outer(std, std)).max() > 1e-6:
        raise refusal
    return respond


def _bures_squared(one: Array, other: Array) -> float:
    """Return the least ‖A − BU‖² over rotations U of two square roots, which does not cancel."""
    first, second = square_root(one), square_root(other)
    left, _, right = np.linalg.svd(second.T @ first)
    return float(np.sum((first - second @ left @ right) ** 2))
