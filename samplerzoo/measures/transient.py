"""How far a sampler is from the new posterior after the observation changes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasResponse
from samplerzoo.dynamics.base import LinearDynamics
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.symmetric import square_root, symmetrized
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.choice import is_estimated
from samplerzoo.measures.decorrelation import decorrelation_time
from samplerzoo.measures.gaussianity import claim_of, follows_from_k
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import order_of

_ROUNDING = 1e-14  # of a correlation, which no axis is narrow enough to give a meaning
_MOST_PROBES = 30  # each at a quarter of the last lag, which spans every rate in double precision


def transient(sampler: Sampler, previous: Gaussian | ArrayLike, times: ArrayLike) -> Array:
    """Return the 2-Wasserstein distance from the target, at each time after the input changes.

    Until time 0 the sampler is stationary for an earlier posterior. If that has the target's
    covariance, as after another observation, only the mean moves, and the sampler keeps its own
    stationary covariance Λ. If it has another, C₀, the covariance at time t is Λ + R (C₀ − Λ) Rᵀ,
    where R is what is left of a deviation by then.

    The squared distance is the squared error of the mean plus tr(C + Σ − 2 (Σ^½ C Σ^½)^½), for the
    covariance C at that time. For a chain, the result is the root mean square over the phase of its
    clock.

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
        If a time is negative. If the sampler is simulated, has hidden state or is not jointly
        Gaussian, and either `previous` has another covariance or there is no ``response`` method.

    Examples
    --------
    This start has the right mean, and twice the right standard deviation.

    >>> import samplerzoo as sz
    >>> sampler = sz.build("langevin", sz.Gaussian([[1.0]]))
    >>> sz.transient(sampler, sz.Gaussian([[4.0]]), [0, 1]).round(3).tolist()
    [1.0, 0.186]
    """
    target = require_sampler(sampler).target
    old_mean, old_covariance = _moments_of(previous, target)
    lags = validation.real_array("times", times)
    squares = np.empty(lags.shape)
    with blas_threads(target.dim):
        if old_covariance is not None or not isinstance(sampler, HasResponse):
            _require_a_plain_state(sampler, with_covariance=old_covariance is not None)
        respond = sampler.response if isinstance(sampler, HasResponse) else _regression(sampler)
        mean, covariance = answers.mean(sampler), answers.covariance(sampler)
        # A sampler that was stationary for another mean had its own bias about that one too.
        shift = old_mean - (target.mean if old_covariance is None else mean)
        floor = _bures_squared(covariance, target.covariance)

        def squared_distance(R: Array) -> float:
            spread = floor
            if old_covariance is not None:
                now = covariance + R @ (old_covariance - covariance) @ R.T
                spread = _bures_squared(symmetrized(now), target.covariance)
            return float(np.sum((mean - target.mean + R @ shift) ** 2)) + spread

        for index, lag in np.ndenumerate(lags):
            outcomes = respond(validation.non_negative("A time", lag))
            squares[index] = sum(p * squared_distance(R) for p, R in outcomes if p)
    return np.sqrt(squares)


def _moments_of(previous: Gaussian | ArrayLike, target: Gaussian) -> tuple[Array, Array | None]:
    """Return the old mean, and the old covariance unless it is the target's."""
    if previous is None:
        raise InvalidArgumentError("previous is None. Give the old posterior, or its mean.")
    if not isinstance(previous, Gaussian):
        return target.with_mean(previous).mean, None
    if previous.dim != target.dim:
        raise InvalidArgumentError(
            f"previous has {previous.dim} variables, and the target has {target.dim}."
        )
    order = order_of("previous", previous.names or (), target.names) or list(range(target.dim))
    covariance = previous.covariance[np.ix_(order, order)]
    has_changed = _is_a_difference(covariance - target.covariance, target, 1e-9, 1e-6)
    return previous.mean[order], covariance if has_changed else None


def _is_a_difference(change: Array, target: Gaussian, by_entry: float, by_axis: float) -> bool:
    """Judge a change of covariance beside the variances, and along even the narrowest axis."""
    largest = np.abs(change / np.outer(target.std, target.std)).max()
    along_axes = np.abs(target.whitening.T @ change @ target.whitening).max()
    return bool(largest > by_entry or (largest > _ROUNDING and along_axes > by_axis))


def _require_a_plain_state(sampler: Sampler, with_covariance: bool) -> None:
    """Refuse a sampler whose future does not follow from the mean and covariance of its sample."""
    if is_estimated(sampler):
        reason = "it is simulated, so its K is only an estimate"
    elif _has_hidden_state(sampler):
        reason = (
            "it has hidden state, such as hidden units, a momentum or synaptic currents, and "
            "`previous` does not say how that begins"
        )
    elif claim_of(sampler) is False or (with_covariance and not follows_from_k(sampler)):
        reason = "it is not jointly Gaussian, so K does not say how its spread changes"
    else:
        return
    if with_covariance:
        what, remedy = "from another covariance", "Simulate it with draws of `previous` as start=."
    else:
        what = "from its lagged covariance"
        remedy = "Give it a `response` method, or simulate it from the old mean with start=."
    raise InvalidArgumentError(
        f"This sampler's transient cannot be derived {what}, because {reason}. {remedy}"
    )


def _has_hidden_state(sampler: Sampler) -> bool:
    """Without any, the deviation left after two lags is that left after one, twice over."""
    if isinstance(sampler, LinearDynamics):
        return sampler.has_hidden_state()
    # A chain's clock is hidden too, unless its `response` accounts for that.
    step = getattr(sampler, "step_duration", None) if isinstance(sampler, HasResponse) else None
    target, respond, start = sampler.target, _regression(sampler), answers.covariance(sampler)
    lags = [step] if step else decorrelation_time(sampler) / 4.0 ** np.arange(_MOST_PROBES)
    for lag in lags:
        once = answers.lagged(sampler, lag)
        error = respond(lag)[0][1] @ once - answers.lagged(sampler, 2 * lag)
        if _is_a_difference(error, target, 1e-6, 1e-3):
            return True
        if not _is_a_difference(once - start, target, 1e-3, 1e-3):  # nothing is faster than this
            break
    return False


def _regression(sampler: Sampler) -> Callable[[float], list[tuple[float, Array]]]:
    """Take the response to be K(τ) K(0)⁻¹, which is right if the sample is all of the state."""
    start = answers.covariance(sampler)
    return lambda lag: [(1.0, np.linalg.solve(start, answers.lagged(sampler, lag).T).T)]


def _bures_squared(one: Array, other: Array) -> float:
    """Return the least ‖A − BU‖² over rotations U of two square roots, which does not cancel."""
    first, second = square_root(one), square_root(other)
    left, _, right = np.linalg.svd(second.T @ first)
    return float(np.sum((first - second @ left @ right) ** 2))
