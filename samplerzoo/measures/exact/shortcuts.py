"""Figures that a network or a chain can give for less than the matrices that define them."""

from collections.abc import Callable

import numpy as np

from samplerzoo._authorship import overrides
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics
from samplerzoo.dynamics.base import LinearDynamics
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler

_ROUNDING = 1e-3  # of K(0): thirty times the worst error of K that is not refused


def lagged_norms(sampler: Sampler, lags: Array) -> Array:
    """Return ‖K‖_F at some lags, which is cheapest where each is twice another."""
    linear = unchanged_dynamics(sampler, "lagged_covariance")
    if linear is None:
        return np.array([np.linalg.norm(answers.lagged(sampler, lag)) for lag in lags])
    ascending, places = np.unique(np.abs(lags), return_inverse=True)
    norms = linear.lagged_norms(ascending)[places]
    return answers.checked("lagged_covariance()", norms, lags.shape)


def lags_that_may_exceed(sampler: Sampler, lags: Array, knots: Array, level: float) -> Array:
    """Drop the lags at which K at the `knots` proves ‖K‖_F / ‖K(0)‖_F to be below a level."""
    linear = unchanged_dynamics(sampler, "lagged_covariance")
    if linear is None:
        return lags
    safely_below = level - _ROUNDING
    return lags[~(linear.norm_ceilings(lags, knots, safely_below) <= safely_below)]


def summed_statistics(
    sampler: HasLagStatistics,
) -> Callable[[float, float, int], tuple[Array, Array]]:
    """Return ``lag_statistics``, or a cheaper form of it with tr K in place of diag K."""
    linear = unchanged_dynamics(sampler, "lag_statistics")
    return sampler.lag_statistics if linear is None else linear.summed_statistics


def unchanged_dynamics(sampler: object, method: str) -> LinearDynamics | None:
    """A shortcut stands in for our own method, and so not for one that a subclass has written."""
    if isinstance(sampler, LinearDynamics) and not overrides(sampler, LinearDynamics, method):
        return sampler
    return None
