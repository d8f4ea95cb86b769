"""The average of each series over chains, and the variance of that average.

That variance is the spectrum at frequency zero, over the number of draws. It is estimated in one
of two ways:

- Geyer's initial sequence (`autocorrelation`) is cheap and steady, and is what Stan and ArviZ use.
  It assumes a reversible chain, and discards the very lags that cancel in one that rotates. It
  also stops before it reaches a slow mode that is too faint to see at any single lag.
- Autoregression (`autoregression`) assumes neither, but is dearer and noisier.

Geyer's estimate stands unless the draws show a rotation, a strongly antithetic chain, or a slow
mode.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.special
from numpy.typing import NDArray

from samplerzoo._typing import Array
from samplerzoo.estimators.autocorrelation import initial_sequence
from samplerzoo.estimators.autoregression import (
    DRAWS_PER_COEFFICIENT,
    least_correlation_time,
    spectrum_at_zero,
)

_MOST_SERIES_TOGETHER = 128  # the cost of a vector autoregression grows as the cube of this
# A slow mode is suspected if the correlation time that lag 1 alone implies is this many times
# Geyer's. Noise seldom goes so far once there are a few hundred effective draws.
_SUSPECT_RATIO = 1.5
# It is also suspected if batches of the draws scatter more than Geyer's estimate allows. A false
# suspicion costs only time, since the autoregression has the last word.
_SUSPECT_P_VALUE = 1e-4
_BATCHES_PER_CHAIN = (1, 2, 8, 32)  # one count for each time scale that is searched
_SHORTEST_BATCH = 25  # draws; the means of shorter batches overstate an antithetic chain's error
# Where one series rotates, others probably do too, and modest evidence is enough to show it.
_SHARED_ROTATION_P_VALUE = 0.01
# Concluding that the chains disagree cuts the effective size about tenfold. Chance should do that
# to one variable in about one of a thousand runs that have 5,000 variables.
_DISAGREEMENT_P_VALUE = 1e-7
# An autoregression with fewer degrees of freedom than this has fitted a mode about as slow as the
# run is long. It can overshoot without limit, so weaker evidence overrules it.
_FEW_DEGREES_OF_FREEDOM = 10
_OVERSHOOT_P_VALUE = 0.0005
_NEGLIGIBLE_VARIANCE = 1e-100  # of series scaled to at most 1; it only prevents division by zero


class Average(NamedTuple):
    """Each series' mean and variance, and the mean's variance with its degrees of freedom."""

    mean: Array
    variance: Array
    error_variance: Array
    degrees_of_freedom: Array

    def effective_size(self, n_draws: int) -> Array:
        """Return how many independent draws would give as good a mean. A constant has all."""
        varies = self.error_variance > 0
        denominator = np.where(varies, self.error_variance, 1)
        return np.where(varies, self.variance / denominator, n_draws)


class _Error(NamedTuple):
    """An estimate of the variance of each series' mean."""

    variance: Array
    degrees_of_freedom: Array

    def exceeds(self, other: "_Error", p_value: float) -> NDArray[np.bool_]:
        """Return where this is significantly above another estimate, by a one-sided F test."""
        ratio = self.variance / np.maximum(other.variance, _NEGLIGIBLE_VARIANCE)
        chance = scipy.special.fdtrc(self.degrees_of_freedom, other.degrees_of_freedom, ratio)
        return np.asarray(chance < p_value)

    def replaced(self, where: NDArray[np.bool_], other: "_Error") -> "_Error":
        """Return this estimate, with the other one in its place for some series."""
        return _Error(
            np.where(where, other.variance, self.variance),
            np.where(where, other.degrees_of_freedom, self.degrees_of_freedom),
        )


def average(chains: Sequence[Array]) -> Average:
    """Average stationary chains of shape (draw, series), whose lengths may differ."""
    n_series, n_draws = chains[0].shape[1], sum(map(len, chains))
    largest_group = min(_MOST_SERIES_TOGETHER, max(1, n_draws // DRAWS_PER_COEFFICIENT))
    n_groups = math.ceil(n_series / largest_group)
    size = math.ceil(n_series / n_groups)
    groups = [
        _average([np.array(chain[:, at : at + size].T, float, order="C") for chain in chains])
        for at in range(0, n_series, size)
    ]
    return Average(*map(np.concatenate, zip(*groups, strict=True)))


def _average(chains: list[Array]) -> Average:
    """Take copies of shape (series, draw), and overwrite them."""
    total = sum(chain.shape[1] for chain in chains)
    mean = np.sum([chain.sum(axis=1) for chain in chains], axis=0) / total
    for chain in chains:
        chain -= mean[:, None]
    unit = np.max([np.maximum(chain.max(axis=1), -chain.min(axis=1)) for chain in chains], axis=0)
    varies = unit > 8 * np.spacing(np.abs(mean))  # by more than the rounding of the mean
    variance, error = np.zeros_like(mean), np.zeros_like(mean)
    degrees_of_freedom = np.full_like(mean, total)
    if varies.any():
        chains = [chain[varies] / unit[varies, None] for chain in chains]
        variance[varies] = sum(np.einsum("ij,ij->i", one, one) for one in chains) / (total - 1)
        error[varies], degrees_of_freedom[varies] = _error_of_mean(chains, variance[varies])
    return Average(mean, variance * unit**2, error * unit**2, degrees_of_freedom)


def _error_of_mean(chains: list[Array], variance: Array) -> _Error:
    """Use Geyer's estimate, and run the autoregression only if some series needs it."""
    n_draws = sum(chain.shape[1] for chain in chains)
    sequence = initial_sequence(chains)
    geyer = _Error(variance * sequence.time / n_draws, sequence.degrees_of_freedom)

    oscillates = sequence.rotates | sequence.antithetic
    may_be_slower = least_correlation_time(chains) > _SUSPECT_RATIO * sequence.time
    for batches in _batch_means(chains, _BATCHES_PER_CHAIN):
        may_be_slower |= batches.exceeds(geyer, _SUSPECT_P_VALUE)
    if not np.any(oscillates | may_be_slower):
        return geyer

    fitted = _autoregressive_error(chains, variance)
    shares_rotation = sequence.rotates.any() & geyer.exceeds(fitted, _SHARED_ROTATION_P_VALUE)
    without_slow_modes = geyer.replaced(oscillates | shares_rotation, fitted)
    is_slower = may_be_slower & (fitted.variance > geyer.variance)
    error = without_slow_modes.replaced(is_slower, fitted)

    # If the means of the chains, or of their halves, disagree, that is an error no spectrum shows.
    for batches in _batch_means(chains, (2, 1)):
        disagree = batches.exceeds(without_slow_modes, _DISAGREEMENT_P_VALUE)
        error = error.replaced(disagree & (batches.variance > error.variance), batches)
    return error


def _autoregressive_error(chains: list[Array], variance: Array) -> _Error:
    """Use the spectrum at zero, unless the halves of the chains agree far better than it allows."""
    n_draws = sum(chain.shape[1] for chain in chains)
    level, relative_error = spectrum_at_zero(chains)
    # The filter is as uncertain as the slowness that it takes out.
    relative_variance = relative_error**2 + 4 * level / variance / n_draws
    fitted = _Error(level / n_draws, 2 / relative_variance)

    is_rough = fitted.degrees_of_freedom < _FEW_DEGREES_OF_FREEDOM
    for halves in _batch_means(chains, (2,)):
        fitted = fitted.replaced(is_rough & fitted.exceeds(halves, _OVERSHOOT_P_VALUE), halves)
    return fitted


def _batch_means(chains: list[Array], batches_per_chain: Sequence[int]) -> Iterator[_Error]:
    """Estimate the error from the scatter of batch means, for each count that the run allows."""
    n_draws = sum(chain.shape[1] for chain in chains)
    for count in batches_per_chain:
        if not 1 < count * len(chains) <= n_draws / _SHORTEST_BATCH:
            continue
        squares, n_batches = np.zeros(len(chains[0])), 0
        for chain in chains:
            edges = np.unique(np.linspace(0, chain.shape[1], count + 1).astype(int))
            sums = np.add.reduceat(chain, edges[:-1], axis=1)
            squares += sums**2 @ (1 / np.diff(edges))
            n_batches += len(edges) - 1
        yield _Error(squares / (n_batches - 1) / n_draws, np.full_like(squares, n_batches - 1))
