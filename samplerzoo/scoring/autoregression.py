"""The variance of an average over chains that need not be reversible, by autoregression.

That variance is the spectrum at frequency zero, over the number of draws. The series are first
filtered by a vector autoregression, scaled to leave frequency zero as it is (Andrews and Monahan,
1992). That takes out rotations, and slow modes that are faint in any one series. What is left gets
an autoregression of its own, over a low band that no lower one contradicts, so that it does not
matter how finely the chain was sampled.
"""

from typing import Any

import numpy as np
import scipy.fft

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import symmetrized, whitening

DRAWS_PER_COEFFICIENT = 30  # with fewer, the vector autoregression would fit noise
_MAX_VECTOR_ORDER = 3  # enough for a position, a momentum and one hidden state
_MAX_ORDER = 40  # of each series' own autoregression; longer memory is left to a narrower band
_NARROWING = 4  # each band is this many times narrower than the last
_FEWEST_IN_A_BAND = 120  # draws' worth of frequencies, over all chains
# A narrow band is noisy, so it overrules a wider one only by this many standard errors. At 3, one
# series in a hundred is overruled by chance, and is then wrong by a factor of up to 4.
_CONTRADICTION = 4.5
# Each coefficient must gain this much in twice the log likelihood, which is Schwarz's penalty for
# 3,000 draws. Akaike's 2 lets about a quarter of series keep coefficients that fit only noise.
_ORDER_PENALTY = 8
_RIDGE = 1e-10  # of each variance, so that series which are copies of others do no harm
_TAPER = 0.1  # the share of a chain that is tapered at each end


def spectrum_at_zero(chains: list[Array]) -> tuple[Array, Array]:
    """Return each series' spectrum at frequency zero, and its relative standard error.

    The chains are centred and have the shape (series, draw). White noise has its variance as its
    spectrum.
    """
    n_draws = sum(chain.shape[1] for chain in chains)
    return _level_at_zero(_periodogram(_prewhitened(chains)), n_draws)


def least_correlation_time(chains: list[Array]) -> Array:
    """Return a lower bound on each series' autocorrelation time, if the chain is reversible.

    The series are split into uncorrelated modes, whose autocorrelations λ at lag 1 are the
    eigenvalues of the symmetrised lag-1 covariance. Each mode adds its share of the variance times
    (1 + λ) / (1 − λ). This finds a slow direction that many series share, however faint in each.
    """
    covariance: Any = sum(chain @ chain.T for chain in chains)
    lagged: Any = sum(chain[:, 1:] @ chain[:, :-1].T for chain in chains)
    variances = np.diag(covariance)
    axes = whitening(covariance + _RIDGE * np.diag(variances))
    correlations, modes = np.linalg.eigh(symmetrized(axes.T @ lagged @ axes))
    shares = (covariance @ axes @ modes) ** 2 / variances[:, None]
    return np.asarray(shares @ ((1 + correlations) / (1 - correlations)))


def _prewhitened(chains: list[Array]) -> list[Array]:
    """Return (I − ΣΦ)⁻¹ e, where x_t = ΣΦ_k x_t−k + e at the order that predicts best."""
    dim, shortest = len(chains[0]), min(chain.shape[1] for chain in chains)
    total = sum(chain.shape[1] for chain in chains)
    most = min(_MAX_VECTOR_ORDER, total // (DRAWS_PER_COEFFICIENT * dim), shortest // 10)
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
    axes = whitening(gram[:dim, :dim] + _RIDGE * np.diag(np.diag(gram)[:dim]))
    least, best = np.inf, np.zeros((dim, 0))
    for order in lags:
        before = slice(dim, dim * (order + 1))
        slopes, left = np.zeros((dim, 0)), gram[:dim, :dim]
        if order:
            basis = whitening(gram[before, before] + _RIDGE * np.diag(np.diag(gram)[before]))
            explained = gram[:dim, before] @ basis
            slopes, left = explained @ basis.T, left - explained @ explained.T
        misfit = np.sum(np.log(np.maximum(np.linalg.eigvalsh(axes.T @ left @ axes), 1e-10)))
        # Chance alone gains 1 for each coefficient.
        score = used * misfit + dim * order * (1.5 * dim + np.log(used))
        if score < least:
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

    The results are the level at zero, its relative error, and the order that was chosen.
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
        better = n_draws * np.log(noise / best_noise) + _ORDER_PENALTY * (order - best_order) < 0
        best[better], best_noise[better], best_order[better] = filters[better], noise[better], order
    # The error is Berk's, for that many coefficients.
    return best_noise / best.sum(axis=1) ** 2, np.sqrt((5 * best_order + 2.5) / n_draws), best_order
