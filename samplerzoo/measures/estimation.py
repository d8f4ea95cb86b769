"""The exact error of estimating the mean and covariance from a stretch of samples."""

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasBounds, HasLagStatistics, IsEstimated, TakesShortcuts
from samplerzoo.errors import PluginError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.error_curves import EstimationError, draw_counts
from samplerzoo.measures.lag_sums import Echoes, variance_of_average
from samplerzoo.measures.simulated_error import simulated_error, variance_of_means
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.trace import count_draws

_LAGS_ALWAYS_SUMMED = 1024
_FORGOTTEN = 1e-12


def estimation_error(sampler: Sampler, durations: ArrayLike, dt: float = 0.1) -> EstimationError:
    """Return the exact errors of the time averages over n = round(T / dt) stationary draws.

    For each duration T, the mean squared errors per entry are::

        mean:        Σ_{|k|<n} (n − |k|) tr K(k dt) / (N n²)
        covariance:  Σ_{|k|<n} (n − |k|) g(k dt) / (N² n²),   g = (tr K)² + tr(KK)

    The covariance is taken about the true mean. A sampler whose stationary distribution is not
    the target has its bias added. The cost stops growing with T once K has decayed.
    For a plain `Sampler` that has to be guessed, and an echo after a long silence is missed.

    A simulated sampler has no exact errors, and gets those of :func:`simulated_error`.

    Parameters
    ----------
    sampler : Sampler
    durations : float or (L,) array_like
        In units of τ_m.
    dt : float
        The time between draws.
    """
    require_sampler(sampler)
    if isinstance(sampler, IsEstimated):
        return simulated_error(
            sampler, durations, dt, n_trials=_n_trials(sampler), rng=_seed(sampler)
        )
    times, counts = draw_counts(durations, dt)
    target = sampler.target
    offset, excess = _bias(sampler)
    per_unit, products, along_offset = _variances(sampler, counts, dt, offset, summed=True)
    scatter, shift = per_unit.sum(axis=1), offset @ offset
    # With an offset b, the estimate also holds the cross term δ̄bᵀ + bδ̄ᵀ.
    covariance_square = np.sum(excess**2) + products + 2 * shift * scatter + 2 * along_offset
    return EstimationError(
        times, np.sqrt((scatter + shift) / target.dim), np.sqrt(covariance_square) / target.dim
    )


def error_floors(sampler: Sampler) -> tuple[float, float]:
    """Return the errors of the mean and of the covariance after endless sampling."""
    offset, excess = _bias(sampler)
    return float(np.sqrt(np.mean(offset**2))), float(np.sqrt(np.mean(excess**2)))


def effective_sample_size(sampler: Sampler, duration: float, dt: float = 0.1) -> Array:
    """Return, for each variable, Σ_ii over the exact variance of its time average.

    Nothing here assumes reversibility, so the result exceeds the number of draws when successive
    ones are anticorrelated. It measures variance alone, and does not see a sampler's bias.
    For a simulated sampler it is estimated from 200 runs or more, to a standard error of 10%.
    """
    require_sampler(sampler)
    target = sampler.target
    answers.check_range(target)
    n_draws = count_draws(duration, dt)
    if isinstance(sampler, IsEstimated):
        variances = variance_of_means(sampler, duration, dt, _n_trials(sampler), _seed(sampler))
    else:
        variances = _variances(sampler, [n_draws], dt, np.zeros(target.dim))[0][0]
    if not np.all(variances > 0):
        raise PluginError(
            f"The average of variable {int(variances.argmin())} does not vary, so its effective "
            "sample size is undefined. Check that noise reaches it."
        )
    return np.asarray(np.diag(target.covariance) / variances)


def _bias(sampler: Sampler) -> tuple[Array, Array]:
    """Return the errors of the first and second moments about the target's mean."""
    offset = answers.mean(sampler) - sampler.target.mean
    second = answers.covariance(sampler) + np.outer(offset, offset)
    return offset, second - sampler.target.covariance


def _n_trials(sampler: Sampler) -> int:
    """Use more trials in few dimensions, where a trial's squared error has a heavy tail."""
    return max(200, min(2000, 20_000 // sampler.target.dim))


def _seed(sampler: Sampler) -> list[int]:
    """Follow the seed of the recorded run, without repeating its draws."""
    return [getattr(sampler, "run_seed", 0), 1]


def echoes_of(sampler: Sampler, dt: float) -> Echoes:
    """Say where this sampler's K may come back after a silence."""
    if not isinstance(sampler, HasBounds):
        horizon = _LAGS_ALWAYS_SUMMED * dt
        return Echoes(lambda since, lag: lag >= max(horizon, 16 * since), until=horizon)
    # A chain can hide something for a step in each of its units. A network would blur it.
    step = getattr(sampler, "step_duration", 0.0)
    until = 2 * step * getattr(sampler, "n_units", 0)
    return Echoes(lambda _, lag: sampler.memory_bound(lag) < _FORGOTTEN, step, until)


def _variances(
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
            rows.append(np.append(np.diag(K), np.trace(K) ** 2 + np.sum(K * K.T)))
        return np.array(rows)

    def along_offset(first: float, spacing: float, count: int) -> Array:
        lags = first + spacing * np.arange(count)
        return np.array([[offset @ answers.lagged(sampler, lag) @ offset] for lag in lags])

    echoes = echoes_of(sampler, dt)
    with blas_threads(dim):
        if isinstance(sampler, HasLagStatistics):
            statistics = sampler.lag_statistics
            if summed and isinstance(sampler, TakesShortcuts):
                statistics = sampler._summed_statistics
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
