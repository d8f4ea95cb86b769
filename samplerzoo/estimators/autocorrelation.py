"""The integrated autocorrelation time τ of a reversible chain, by Geyer's initial sequence.

With ρ_t the autocorrelation at lag t, and P_k = ρ_2k + ρ_2k+1 the sum of a pair of them::

    τ = −1 + 2 Σ_k P_k

In a reversible chain the pairs are positive and decreasing (Geyer, 1992). So the sum stops at the
first negative pair, and no pair may exceed an earlier one. The autocorrelations are pooled over
the halves of the chains as in Stan and ArviZ (Vehtari et al., arXiv:1903.08008).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from samplerzoo._typing import Array

# Chance puts one estimate in 300,000 this many standard errors below zero. That is rare enough
# for a search over hundreds of lags in each of thousands of series.
_SIGNIFICANT_Z = 4.5
# Below this autocorrelation at lag 1, τ is under a third. It is then a small difference of large
# terms, and the pairs that the sum leaves out are no longer negligible beside it.
_STRONGLY_ANTITHETIC = -0.5


class InitialSequence(NamedTuple):
    """Geyer's estimate for each series, and whether it applies.

    Attributes
    ----------
    time : ndarray
        The integrated autocorrelation time, in draws.
    degrees_of_freedom : ndarray
        Those of a chi-squared variable that is as uncertain as `time`.
    rotates, antithetic : ndarray of bool
        Whether a pair is significantly negative, and whether the series is strongly antithetic.
        In either case `time` cannot be trusted.
    """

    time: Array
    degrees_of_freedom: Array
    rotates: NDArray[np.bool_]
    antithetic: NDArray[np.bool_]


def initial_sequence(chains: Sequence[Array]) -> InitialSequence:
    """Estimate τ from centred chains of shape (series, draw), in which every series varies."""
    n_draws = sum(chain.shape[1] for chain in chains)
    correlations = _split_autocorrelations(chains)
    even, odd = correlations[:, 0::2], correlations[:, 1::2]
    pairs = even + odd
    monotone = np.maximum(np.minimum.accumulate(pairs, axis=1), 0)
    n_pairs = np.count_nonzero(monotone, axis=1)

    # Stan adds the next even lag if it is positive, which steadies antithetic chains.
    next_even = np.pad(even, ((0, 0), (0, 1)))[np.arange(len(even)), n_pairs]
    time = -1 + 2 * monotone.sum(axis=1) + np.maximum(next_even, 0)
    # Stan's floor keeps the noise of a short run from making τ zero or negative.
    time = np.maximum(time, 1 / math.log10(max(n_draws, 10)))

    # A sum over the lags −L to L has n / (2L + 1) degrees of freedom (Madras and Sokal, 1988).
    last_lag = 2 * n_pairs
    degrees_of_freedom = n_draws / (2 * last_lag + 1)

    rotates = pairs.min(axis=1) < -_SIGNIFICANT_Z * _pair_error(correlations, last_lag, n_draws)
    beyond_chance = -_SIGNIFICANT_Z / math.sqrt(n_draws)
    antithetic = correlations[:, 1] < min(_STRONGLY_ANTITHETIC, beyond_chance)
    return InitialSequence(time, degrees_of_freedom, rotates, antithetic)


def _split_autocorrelations(chains: Sequence[Array]) -> Array:
    """Return ρ at an even number of lags from zero, with the shape (series, lag).

    Each half of a chain is centred on its own mean. The variance between those means is added at
    every lag, so that halves which disagree look like a correlation that never decays.
    """
    halves = [half for chain in chains for half in np.array_split(chain, 2, axis=1) if half.size]
    lengths = np.array([half.shape[1] for half in halves])
    n_draws, n_halves = lengths.sum(), len(halves)
    n_lags = max(2, 2 * (lengths.max() // 2))
    size = 2 * scipy.fft.next_fast_len(max(2, lengths.max()), real=True)

    means = np.array([half.mean(axis=1) for half in halves])
    power = np.zeros((means.shape[1], size // 2 + 1))
    for half, mean in zip(halves, means, strict=True):
        transform = scipy.fft.rfft(half - mean[:, None], size)
        power += transform.real**2 + transform.imag**2
    autocovariances = scipy.fft.irfft(power, size)[:, :n_lags] / n_draws

    within = autocovariances[:, :1] * n_draws / max(n_draws - n_halves, 1)
    between = lengths @ means**2 / n_draws * n_halves / (n_halves - 1)
    variance = autocovariances[:, :1] + between[:, None]
    correlations: Array = 1 - (within - autocovariances) / variance
    correlations[:, 0] = 1
    return correlations


def _pair_error(correlations: Array, last_lag: NDArray[np.intp], n_draws: int) -> Array:
    """Return the standard error of a pair beyond `last_lag`, if the correlation has ended there.

    By Bartlett's formula its variance is Σ_t (ρ_t + ρ_t+1)² / n, over lags of both signs.
    """
    head = correlations[:, : last_lag.max() + 2]
    neighbours = head[:, :-1] + head[:, 1:]
    summed = np.arange(neighbours.shape[1]) <= last_lag[:, None]
    return np.asarray(np.sqrt(2 * np.sum(neighbours**2, axis=1, where=summed) / n_draws))
