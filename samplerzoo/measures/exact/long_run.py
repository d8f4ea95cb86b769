"""The asymptotic variances of observables, from a sampler's closed form or else from its K."""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import PluginError, PrecisionError
from samplerzoo.measures import answers
from samplerzoo.measures.exact.averages import echoes_of
from samplerzoo.measures.exact.lag_sums import variance_of_average
from samplerzoo.measures.exact.shortcuts import unchanged_dynamics
from samplerzoo.measures.observable import Observables
from samplerzoo.measures.quadrature import DIVERGES, integrate_correlations
from samplerzoo.sampler import Sampler

_ENDLESS = (2**44, 2**50)  # numbers of steps, which give the same sum unless it diverges
_AGREEMENT = 1e-6  # of the figure or of the variance: far above rounding, and too little to matter


def from_k(sampler: Sampler, observables: Observables) -> Array:
    """Integrate each observable's autocovariance over all lags."""
    if linear := unchanged_dynamics(sampler, "lagged_covariance"):
        return linear.asymptotic_variances(*observables)
    variances = observables.autocovariances(answers.lagged(sampler, 0.0))
    varies = variances > 0

    def correlations(lag: float) -> Array:
        return observables.autocovariances(answers.lagged(sampler, lag))[varies] / variances[varies]

    def in_turn(first: float, spacing: float, count: int) -> Array:
        return np.array([correlations(first + index * spacing) for index in range(count)])

    if not varies.any():
        return np.zeros(len(variances))
    if step := _held_for(sampler):
        of_averages = variance_of_average(in_turn, _ENDLESS, step, 128, echoes_of(sampler, step))
        earlier, times = step * np.array(_ENDLESS)[:, None] * of_averages
        if np.any(np.abs(times - earlier) > _AGREEMENT * (np.abs(times) + step)):
            raise PrecisionError(DIVERGES)
        sizes = np.full(len(times), step)
    else:
        times, sizes = (2 * half for half in integrate_correlations(correlations))
    if np.any(times < -_AGREEMENT * sizes):
        raise PluginError(
            "The sampler's K(τ) gives a time average a negative variance, so it is not a lagged "
            "covariance. Run samplerzoo.testing.check_sampler on it."
        )
    variances[varies] *= np.maximum(times, 0)
    return variances


def _held_for(sampler: Sampler) -> float | None:
    """Return the duration of its steps, if its K shows that it holds its state between them."""
    step: float | None = getattr(sampler, "step_duration", None)
    if not step:
        return None
    start, partway, end = (answers.lagged(sampler, share * step) for share in (0, 0.25, 1))
    bend = np.abs(partway - (0.75 * start + 0.25 * end)).max()
    return step if bend <= _AGREEMENT * np.abs(end - start).max() else None
