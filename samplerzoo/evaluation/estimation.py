"""The exact error of estimating the mean and covariance from a stretch of samples."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics
from samplerzoo.errors import InvalidArgumentError, PluginError
from samplerzoo.evaluation import contract
from samplerzoo.evaluation.lag_sums import variance_of_average
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.sampler import Sampler
from samplerzoo.trace import count_draws


@attrs.frozen(eq=False)
class EstimationError:
    """Root-mean-square errors per entry, one for each duration.

    Attributes
    ----------
    durations, mean_rmse, covariance_rmse : (L,) ndarray
    """

    durations: Array = attrs.field(converter=validation.read_only)
    mean_rmse: Array = attrs.field(converter=validation.read_only)
    covariance_rmse: Array = attrs.field(converter=validation.read_only)


def estimation_error(sampler: Sampler, durations: ArrayLike, dt: float = 0.1) -> EstimationError:
    """Return the exact errors of the time averages over n = round(T / dt) stationary draws.

    For each duration T, the mean squared errors per entry are::

        mean:        Σ_{|k|<n} (n − |k|) tr K(k dt) / (N n²)
        covariance:  Σ_{|k|<n} (n − |k|) g(k dt) / (N² n²),   g = (tr K)² + tr(KK)

    The covariance is taken about the true mean. A sampler whose stationary distribution is not
    the target has its bias added. The cost stops growing with T once K has decayed.

    Parameters
    ----------
    sampler : Sampler
    durations : float or (L,) array_like
        In units of τ_m.
    dt : float
        The time between draws.
    """
    times, counts = draw_counts(durations, dt)
    target = sampler.target
    offset = contract.mean(sampler) - target.mean
    excess = contract.covariance(sampler) + np.outer(offset, offset) - target.covariance
    per_unit, products, along_offset = _variances(sampler, counts, dt, offset)
    scatter, shift = per_unit.sum(axis=1), offset @ offset
    # With an offset b, the estimate also holds the cross term δ̄bᵀ + bδ̄ᵀ.
    covariance_square = np.sum(excess**2) + products + 2 * shift * scatter + 2 * along_offset
    return EstimationError(
        times, np.sqrt((scatter + shift) / target.dim), np.sqrt(covariance_square) / target.dim
    )


def effective_sample_size(sampler: Sampler, duration: float, dt: float = 0.1) -> Array:
    """Return, for each variable, Σ_ii over the exact variance of its time average.

    Nothing here assumes reversibility, so the result exceeds the number of draws when successive
    ones are anticorrelated. It measures variance alone, and does not see a sampler's bias.
    """
    target = sampler.target
    contract.check_range(target)
    variances = _variances(sampler, [count_draws(duration, dt)], dt, np.zeros(target.dim))[0][0]
    if not np.all(variances > 0):
        raise PluginError(
            f"The average of variable {int(variances.argmin())} does not vary, so its effective "
            "sample size is undefined. Check that noise reaches it."
        )
    return np.asarray(np.diag(target.covariance) / variances)


def draw_counts(durations: ArrayLike, dt: float) -> tuple[Array, list[int]]:
    """Return the durations as a vector, and the number of draws in each."""
    times = np.atleast_1d(validation.real_array("durations", durations))
    if times.ndim != 1 or not times.size:
        raise InvalidArgumentError(
            f"durations must be a number or a non-empty list of them, not shape {times.shape}."
        )
    return times, [count_draws(time, dt) for time in times.tolist()]


def _variances(
    sampler: Sampler, counts: list[int], dt: float, offset: Array
) -> tuple[Array, Array, Array]:
    """Return the variances of the averages of each δr_i, of δr δrᵀ in total, and of bᵀδr."""
    dim = sampler.target.dim

    def from_lagged_covariance(first: float, spacing: float, count: int) -> Array:
        rows = []
        for index in range(count):
            K = contract.lagged(sampler, first + index * spacing)
            rows.append(np.append(np.diag(K), np.trace(K) ** 2 + np.sum(K * K.T)))
        return np.array(rows)

    def along_offset(first: float, spacing: float, count: int) -> Array:
        lags = first + spacing * np.arange(count)
        return np.array([[offset @ contract.lagged(sampler, lag) @ offset] for lag in lags])

    with blas_threads(dim):
        if isinstance(sampler, HasLagStatistics):
            variances = variance_of_average(
                lambda *lags: np.column_stack(sampler.lag_statistics(*lags)),
                counts,
                dt,
                batch=min(2**16, 2**22 // dim),
            )
        else:
            variances = variance_of_average(from_lagged_covariance, counts, dt, batch=128)
        cross: Array = np.zeros(len(counts))
        if offset.any():
            cross = variance_of_average(along_offset, counts, dt, batch=128)[:, 0]

    rounding = 1e-12 * np.diag(contract.covariance(sampler))
    if not (np.all(np.isfinite(variances)) and np.all(variances[:, :dim] >= -rounding)):
        raise PluginError(
            "The sampler's K(τ) gives a time average a negative or infinite variance, so it is "
            "not a lagged covariance. Run samplerzoo.testing.check_sampler on it."
        )
    variances = np.maximum(variances, 0)
    return variances[:, :dim], variances[:, dim], np.maximum(cross, 0)
