"""The variance of an average over chains, from the spectrum of what is averaged.

That variance is the spectrum at frequency zero. Summing autocorrelations until they turn negative
assumes a reversible chain, and discards the very lags that cancel in one that rotates. Here the
series are first filtered by a vector autoregression, scaled to leave frequency zero as it is
(Andrews and Monahan, 1992). That takes out rotations, and slow modes that are faint in any one
series. What is left gets an autoregression of its own, over a low band that no lower one
contradicts, so that it does not matter how finely the chain was sampled.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import whitening

_MAX_VECTOR_ORDER = 3
_DRAWS_PER_COEFFICIENT = 30
_MOST_SERIES_TOGETHER = 128
_MAX_ORDER = 40
_NARROWING = 4
_FEWEST_IN_A_BAND = 120  # draws' worth of frequencies, over all chains
_CONTRADICTION = 3  # standard errors
_TAPER = 0.1  # of each end


class Average(NamedTuple):
    """Each series' mean and variance, and the mean's variance with its degrees of freedom."""

    mean: Array
    variance: Array
    error_variance: Array
    degrees_of_freedom: Array

    def effective_size(self, n_draws: int) -> Array:
        """Return how many independent draws would give as good a mean. A constant has all."""
        varies = self.error_variance > 0
        return np.where(varies, self.variance / np.where(varies, self.error_variance, 1), n_draws)


def average(chains: Sequence[Array]) -> Average:
    """Average stationary chains of shape (draw, series), whose lengths may differ."""
    n_series = chains[0].shape[1]
    together = min(_MOST_SERIES_TOGETHER, max(1, sum(map(len, chains)) // _DRAWS_PER_COEFFICIENT))
    size = -(-n_series // -(-n_series // together))
    parts = [
        _average([np.array(chain[:, at : at + size].T, float, order="C") for chain in chains])
        for at in range(0, n_series, size)
    ]
    return Average(*map(np.concatenate, zip(*parts, strict=True)))


def _average(chains: list[Array]) -> Average:
    """Take copies of shape (series, draw), and overwrite them."""
    total = sum(chain.shape[1] for chain in chains)
    mean = np.sum([chain.sum(axis=1) for chain in chains], axis=0) / total
    for chain in chains:
        chain -= mean[:, None]
    unit = np.max([np.maximum(chain.max(axis=1), -chain.min(axis=1)) for chain in chains], axis=0)
    varies = unit > 8 * np.spacing(np.abs(mean))
    variance, error, freedom = np.zeros_like(mean), np.zeros_like(mean), np.full_like(mean, total)
    if varies.any():
        chains = [chain[varies] / unit[varies, None] for chain in chains]
        variance[varies] = sum(np.einsum("ij,ij->i", one, one) for one in chains) / (total - 1)
        level, spread = _level_at_zero(_periodogram(_prewhitened(chains)), total)
        # The filter is as uncertain as the slowness that it takes out.
        own = 2 / (spread**2 + 4 * level / variance[varies] / total)
        between, n_parts = _variance_from_halves(chains)
        # Chains that sit apart show what no spectrum can, and they bound a very slow mode.
        low, high = (scipy.special.fdtri(n_parts - 1, own, p) for p in (0.0005, 0.9995))
        apart = (between > level / total * high) | ((between < level / total * low) & (own < 10))
        error[varies] = np.where(apart, between, level / total)
        freedom[varies] = np.where(apart, n_parts - 1, own)
    return Average(mean, variance * unit**2, error * unit**2, freedom)


def _prewhitened(chains: list[Array]) -> list[Array]:
    """Return (I − ΣΦ)⁻¹ e, where x_t = ΣΦ_k x_t−k + e at the order that predicts best."""
    dim, shortest = len(chains[0]), min(chain.shape[1] for chain in chains)
    total = sum(chain.shape[1] for chain in chains)
    most = min(_MAX_VECTOR_ORDER, total // (_DRAWS_PER_COEFFICIENT * dim), shortest // 10)
    if not most:
        return chains

    def past(chain: Array, lag: int) -> Array:
        return chain[:, most - lag : chain.shape[1] - lag]

    lags, used = range(most + 1), total - most * len(chains)
    products: dict[tuple[int, int], Any] = {
        (j, k): sum(past(chain, j) @ past(chain, k).T for chain in chains) / used
        for j in lags
        for k in lags[j:]
    }
    gram = np.block([[products[j, k] if j <= k else products[k, j].T for k in lags] for j in lags])
    axes = whitening(gram[:dim, :dim] + 1e-10 * np.diag(np.diag(gram)[:dim]))
    least, best = np.inf, np.zeros((dim, 0))
    for order in lags:
        before = slice(dim, dim * (order + 1))
        slopes, left = np.zeros((dim, 0)), gram[:dim, :dim]
        if order:
            basis = whitening(gram[before, before] + 1e-10 * np.diag(np.diag(gram)[before]))
            explained = gram[:dim, before] @ basis
            slopes, left = explained @ basis.T, left - explained @ explained.T
        misfit = np.sum(np.log(np.maximum(np.linalg.eigvalsh(axes.T @ left @ axes), 1e-10)))
        # Chance alone gains 1 for each coefficient.
        if (score := used * misfit + dim * order * (1.5 * dim + np.log(used))) < least:
            least, best = score, slopes
    steps = np.hsplit(best, best.shape[1] // dim) if best.size else []
    leak = np.eye(dim) - sum(steps)
    if not steps or np.linalg.cond(leak) > 1e12:  # some direction never moves
        return chains
    gain = np.linalg.inv(leak)
    return [
        gain @ past(chain, 0)
        - sum((gain @ step) @ past(chain, k + 1) for k, step in enumerate(steps))
        for chain in chains
    ]


def _periodogram(chains: list[Array]) -> Array:
    """Taper each chain, or a high peak would leak into the trough at zero."""
    size = 2 * scipy.fft.next_fast_len(max(chain.shape[1] for chain in chains), real=True)
    power, energy = np.zeros((len(chains[0]), size // 2 + 1)), 0.0
    for chain in chains:
        place = (np.arange(chain.shape[1]) + 0.5) / chain.shape[1]
        taper = np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / _TAPER, 1)) ** 2
        transform = scipy.fft.rfft(chain * taper, size)
        power += transform.real**2 + transform.imag**2
        energy += taper @ taper
    return power / energy


def _level_at_zero(power: Array, n_draws: int) -> tuple[Array, Array]:
    """Return the spectrum at zero and its relative error.

    The band is one narrower than the widest that stands, since a bias just too small to be
    contradicted is still a bias. A series that is plainly white keeps the whole.
    """
    fits: list[tuple[Array, Array, Array]] = []
    top, count = power.shape[1] - 1, float(n_draws)
    while not fits or (count >= _FEWEST_IN_A_BAND and top >= 16):
        fits.append(_autoregression(power[:, : top + 1], count))
        top, count = top // _NARROWING, count / _NARROWING
    levels, errors, orders = np.transpose(fits, (1, 0, 2))
    stands = [
        np.all(np.abs(np.log(levels[at:] / levels[at])) <= _CONTRADICTION * errors[at:], axis=0)
        for at in range(len(fits))
    ]
    band, series = np.argmax(stands, axis=0), np.arange(len(power))
    band = np.minimum(band + (band + orders[0] > 0), len(fits) - 1).astype(int)
    return levels[band, series], errors[band, series]


def _autoregression(power: Array, n_draws: float) -> tuple[Array, Array, Array]:
    """Fit a band as if it were the whole spectrum of so many draws, by Levinson's recursion.

    The results are the level at zero, its relative error, and the order that AIC chose.
    """
    n_series, size = len(power), 2 * (power.shape[1] - 1)
    max_order = max(1, min(_MAX_ORDER, int(n_draws / 10), size // 8))
    covariances = scipy.fft.irfft(power, size)[:, : max_order + 1]
    filters = np.eye(1, max_order + 1).repeat(n_series, axis=0)
    noise = covariances[:, 0].copy()
    best, best_noise, best_order = filters.copy(), noise.copy(), np.zeros(n_series)
    for order in range(1, max_order + 1):
        reflection = -np.einsum("ij,ij->i", filters[:, :order], covariances[:, order:0:-1]) / noise
        reflection = np.clip(reflection, -1 + 1e-12, 1 - 1e-12)
        filters[:, : order + 1] += reflection[:, None] * filters[:, order::-1]
        noise = noise * (1 - reflection**2)
        better = n_draws * np.log(noise / best_noise) + 2 * (order - best_order) < 0
        best[better], best_noise[better], best_order[better] = filters[better], noise[better], order
    # The error is Berk's, for that many coefficients.
    return best_noise / best.sum(axis=1) ** 2, np.sqrt((5 * best_order + 2.5) / n_draws), best_order


def _variance_from_halves(chains: list[Array]) -> tuple[Array, int]:
    parts = [part for chain in chains for part in np.array_split(chain, 2, axis=1)]
    squares = np.sum([part.sum(axis=1) ** 2 / part.shape[1] for part in parts], axis=0)
    return squares / (len(parts) - 1) / sum(part.shape[1] for part in parts), len(parts)
