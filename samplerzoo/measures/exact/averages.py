"""The exact variances of a sampler's time averages, from its K."""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasBounds, HasLagStatistics
from samplerzoo.errors import PluginError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.exact.lag_sums import Echoes, variance_of_average
from samplerzoo.measures.exact.shortcuts import summed_statistics
from samplerzoo.measures.gaussianity import isserlis
from samplerzoo.sampler import Sampler

_LAGS_ALWAYS_SUMMED = 1024
_NEGLIGIBLE_CORRELATION = 1e-12  # a correlation that no longer shows in a sum


def echoes_of(sampler: Sampler, dt: float) -> Echoes:
    """Say where this sampler's K may come back after a silence."""
    if not isinstance(sampler, HasBounds):
        horizon = _LAGS_ALWAYS_SUMMED * dt
        return Echoes(lambda since, lag: lag >= max(horizon, 16 * since), until=horizon)
    # A chain can hide something for a step in each of its units. A network would blur it.
    step = getattr(sampler, "step_duration", 0.0)
    until = 2 * step * getattr(sampler, "n_units", 0)
    return Echoes(lambda _, lag: sampler.memory_bound(lag) < _NEGLIGIBLE_CORRELATION, step, until)


def variances_of_averages(
    sampler: Sampler, counts: list[int], dt: float, offset: Array, summed: bool = False
) -> tuple[Array, Array, Array]:
    """Return the variances of the averages of each δr_i, of δr δrᵀ in total, and of bᵀδr.

    If they are to be `summed`, the first may come as a single column.
    """
    dim = sampler.target.dim

    def from_lagged_covariance(first: float, spacing: float, count: int) -> Array:
        rows = []
        for index in range(count):
            K = answers.lagged(sampler, first + index * spacing)
            rows.append(np.append(np.diag(K), isserlis(K)))
        return np.array(rows)

    def along_offset(first: float, spacing: float, count: int) -> Array:
        lags = first + spacing * np.arange(count)
        return np.array([[offset @ answers.lagged(sampler, lag) @ offset] for lag in lags])

    echoes = echoes_of(sampler, dt)
    with blas_threads(dim):
        if isinstance(sampler, HasLagStatistics):
            statistics = summed_statistics(sampler) if summed else sampler.lag_statistics
            variances = variance_of_average(
                lambda *lags: np.column_stack(statistics(*lags)),
                counts,
                dt,
                min(2**16, 2**22 // dim),
                echoes,
            )
        else:
            variances = variance_of_average(from_lagged_covariance, counts, dt, 128, echoes)
        cross: Array = np.zeros(len(counts))
        if offset.any():
            cross = variance_of_average(along_offset, counts, dt, 128, echoes)[:, 0]

    if not np.all(np.isfinite(variances)) or (
        variances[:, :-1].min() < 0
        and np.any(variances[:, :-1] < -1e-12 * np.diag(answers.covariance(sampler)))
    ):
        raise PluginError(
            "The sampler's K(τ) gives a time average a negative or infinite variance, so it is "
            "not a lagged covariance. Run samplerzoo.testing.check_sampler on it."
        )
    variances = np.maximum(variances, 0)
    return variances[:, :-1], variances[:, -1], np.maximum(cross, 0)
