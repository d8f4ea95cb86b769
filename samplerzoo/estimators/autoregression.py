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
_BAND_RATIO = 4  # each band is this many times narrower than the last
_FEWEST_IN_A_BAND = 120  # draws' worth of frequencies, over all chains
# A narrow band is noisy, so it overrules a wider one only by this many standard errors. At 3, one
# series in a hundred is overruled by chance, and is then wrong by a factor of up to 4.
_CONTRADICTION_Z = 4.5
# Each coefficient must gain this much in twice the log likelihood, which is Schwarz's penalty for
# 3,000 draws. Akaike's 2 lets about a quarter of series keep coefficients that fit only noise.
_ORDER_PENALTY = 8
_RIDGE = 1e-10  # of each variance, so that series which are copies of others do no harm
_TAPERED_SHARE = 0.1  # the share of a chain that is tapered at each end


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
    max_order = min(_MAX_VECTOR_ORDER, total // (DRAWS_PER_COEFFICIENT * dim), shortest // 10)
    if not max_order:
        return chains

    def past(chain: Array, lag: int) -> Array:
        return chain[:, max_order - lag : chain.shape[1] - lag]

    lags = range(max_order + 1)
    n_fitted = total - max_order * len(chains)
    products: dict[tuple[int, int], Any] = {
        (j, k): sum(past(chain, j) @ past(chain, k).T for chain in chains) / n_fitted
        for j in lags
        for k in lags[j:]
    }
    gram = np.block([[products[j, k] if j <= k else products[k, j].T for k in lags] for j in lags])
    axes = whitening(gram[:dim, :dim] + _RIDGE * np.diag(np.diag(gram)[:dim]))
    least_criterion, best_slopes = np.inf, np.zeros((dim, 0))
    for order in lags:
        before = slice(dim, dim * (order + 1))
        slopes, residual_covariance = np.zeros((dim, 0)), gram[:dim, :dim]
        if order:
            basis = whitening(gram[before, before] + _RIDGE * np.diag(np.diag(gram)[before]))
            explained = gram[:dim, before] @ basis
            slopes = explained @ basis.T
            residual_covariance = residual_covariance - explained @ explained.T
        unexplained = np.linalg.eigvalsh(axes.T @ residual_covariance @ axes)
        log_determinant = np.sum(np.log(np.maximum(unexplained, 1e-10)))
        # By chance alone, each of the dim² · order coefficients raises twice the log likelihood
        # by 1 on average. The penalty must be more than that.
        penalty = dim * order * (1.5 * dim + np.log(n_fitted))
        criterion = n_fitted * log_determinant + penalty
        if criterion < least_criterion:
            least_criterion, best_slopes = criterion, slopes
    lag_matrices = np.hsplit(best_slopes, best_slopes.shape[1] // dim) if best_slopes.size else []
    filter_at_zero = np.eye(dim) - sum(lag_matrices)
    if not lag_matrices or np.linalg.cond(filter_at_zero) > 1e12:  # some direction never moves
        return chains
    gain = np.linalg.inv(filter_at_zero)
    return [
        gain @ past(chain, 0)
        - sum((gain @ matrix) @ past(chain, k + 1) for k, matrix in enumerate(lag_matrices))
        for chain in chains
    ]


def _periodogram(chains: list[Array]) -> Array:
    """Return each series' periodogram, averaged over the chains.

    Each chain gets a cosine (Tukey) taper, or a high peak would leak into the trough at zero.
    """
    size = 2 * scipy.fft.next_fast_len(max(chain.shape[1] for chain in chains), real=True)
    power, energy = np.zeros((len(chains[0]), size // 2 + 1)), 0.0
    for chain in chains:
        place = (np.arange(chain.shape[1]) + 0.5) / chain.shape[1]
        from_an_end = np.minimum(place, 1 - place)
        taper = np.sin(np.pi / 2 * np.minimum(from_an_end / _TAPERED_SHARE, 1)) ** 2
        transform = scipy.fft.rfft(chain * taper, size)
        power += transform.real**2 + transform.imag**2
        energy += taper @ taper
    return power / energy


def _level_at_zero(power: Array, n_draws: int) -> tuple[Array, Array]:
    """Return the spectrum at zero and its relative error.

    Ever narrower bands of low frequencies are fitted. The widest band that agrees with all narrower
    ones is found, and the next narrower one is used, since a bias just too small to be detected is
    still a bias. A series that is plainly white noise keeps the whole spectrum.
    """
    fits: list[tuple[Array, Array, Array]] = []
    top, count = power.shape[1] - 1, float(n_draws)
    while not fits or (count >= _FEWEST_IN_A_BAND and top >= 16):
        fits.append(_autoregression(power[:, : top + 1], count))
        top, count = top // _BAND_RATIO, count / _BAND_RATIO
    levels, errors, orders = np.transpose(fits, (1, 0, 2))
    agrees_with_narrower = []
    for at in range(len(fits)):
        log_ratios = np.abs(np.log(levels[at:] / levels[at]))
        agrees_with_narrower.append(np.all(log_ratios <= _CONTRADICTION_Z * errors[at:], axis=0))
    widest = np.argmax(agrees_with_narrower, axis=0)
    is_white = (widest == 0) & (orders[0] == 0)
    band = np.where(is_white, 0, np.minimum(widest + 1, len(fits) - 1))
    series = np.arange(len(power))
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
    level = best_noise / best.sum(axis=1) ** 2
    # The variance of an autoregressive spectrum grows as its order over n (Berk, 1974).
    relative_error = np.sqrt((5 * best_order + 2.5) / n_draws)
    return level, relative_error, best_order
