"""Estimate the lagged covariance K, and the integral of ‖K‖² over lags, from independent chains.

The squared norm of an estimate K̂ exceeds ‖K‖² by the variance of K̂, at every lag. The inner
product of the estimates from two different chains does not, so the average over all such pairs is
used. Its standard error comes from leaving out one chain at a time.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import attrs
import numpy as np
import scipy.fft

from samplerzoo._typing import Array
from samplerzoo.linalg.across_chains import chain_covariances, pair_means
from samplerzoo.measures.estimate import Estimate

NEAR = 36
"""The number of lags, in draws, below which a thinned run needs a finer one."""

# The curve is tested in blocks of lags, each this many times as long as the last, so that a faint,
# slow tail is summed over enough lags to stand out.
_BLOCK_GROWTH = 1.3
# A block counts if it is this many standard errors above zero. The bar is low because a false
# alarm only adds noise to the integral, while a missed tail would bias it.
_SIGNIFICANT_Z = 2.5
_CHUNK_VALUES = 2**21  # bounds the memory of the Fourier transforms


@attrs.frozen(eq=False)
class Recording:
    """Centred draws of shape (chain, draw, N), and a finer, shorter run if they were thinned.

    Attributes
    ----------
    stride : int
        The time between these draws, in those of the finest run. It is a power of 3, which is odd,
        so that a state held between steps is seen at both whole and half steps.
    """

    centred: Array
    stride: int = 1
    finer: "Recording | None" = None

    @property
    def span(self) -> int:
        """The length of the run, in draws of the finest one."""
        return int(self.centred.shape[1]) * self.stride

    def estimator(self) -> Callable[[float], Array]:
        """Return a function from a lag ≥ 0 to each chain's estimate of K there.

        Between the first few draws of a thinned run, it follows the shape that the finer run
        shows, shifted to meet this one. The slow modes that make a short run noisy then cancel.
        """
        finer = self.finer.estimator() if self.finer else None

        @lru_cache(4)
        def at_draw(shift: int, less_finer: bool) -> Array:
            covariances = chain_covariances(self.centred, shift)
            if finer and less_finer:
                return covariances - finer(shift * self.stride)
            return covariances

        def by_chain(lag: float) -> Array:
            whole, part = divmod(lag / self.stride, 1)
            spliced = bool(finer and part and whole < NEAR)
            K = at_draw(int(whole), spliced)
            if part:
                K = (1 - part) * K + part * at_draw(int(whole) + 1, spliced)
            return K + finer(lag) if finer and spliced else K

        return by_chain


@attrs.frozen(eq=False)
class LagCurve:
    """Unbiased estimates of ‖K‖²_F until it is lost in noise, and their integral.

    Attributes
    ----------
    has_decayed : bool
        Whether it was lost well within the run. If not, the integral is too low.
    """

    lags: Array
    squared_norms: Array
    integral: Estimate
    has_decayed: bool

    @property
    def relative_error(self) -> float:
        """The integral's standard error over its value, or infinity if it cannot be used."""
        usable = self.has_decayed and self.integral > 0
        return self.integral.standard_error / self.integral if usable else math.inf


def estimate_lag_curve(
    recording: Recording, dt: float, scale: Array, at_least: float = 0
) -> LagCurve:
    """Integrate Σ_ij (K_ij / (scale_i scale_j))² to twice the last lag at which it can be seen.

    Every lag up to a third of the run is looked at, so a gap in K ends nothing. `dt` is the time
    between the draws of the finest run, and the integral reaches `at_least` that many.
    """
    n_lags = 2 * (recording.centred.shape[1] // 6)  # an even number, for Simpson's rule
    lags, squares, aliasing = _spliced_curve(recording, scale, n_lags)
    # At half steps, Simpson's rule is exact for a state that is held between steps.
    ends, areas = lags[2::2], np.cumsum(_simpson_panels(lags, squares), axis=1)
    edges = np.unique(np.searchsorted(ends, ends[-1] / _BLOCK_GROWTH ** np.arange(100)))
    blocks = np.diff(areas[:, edges], prepend=0, axis=1)
    is_significant = blocks[0] > _SIGNIFICANT_Z * _jackknife_error(blocks)
    last_significant_lag = ends[edges][is_significant].max(initial=1)
    cutoff = max(2 * last_significant_lag, at_least)
    last = min(int(np.searchsorted(ends, cutoff)), len(ends) - 1)
    total = areas[:, last]
    error = float(_jackknife_error(total))
    for edge, share in aliasing:
        if edge < ends[last]:
            area_beyond = total[0] - areas[0, np.searchsorted(ends, edge)]
            error = math.hypot(error, share * area_beyond)
    return LagCurve(
        dt * lags[: 2 * last + 3],
        squares[0, : 2 * last + 3],
        Estimate(dt * total[0], dt * error, len(total) - 2),
        has_decayed=cutoff <= ends[-1],
    )


def _spliced_curve(
    recording: Recording, scale: Array, n_lags: int
) -> tuple[Array, Array, list[tuple[int, float]]]:
    """Return lags, and the `cross_products` at them, with the near ones filled in as K's are.

    Ringing that keeps time with a thinned run would be miscounted. So the last item lists each lag
    at which a finer run ends, with the share by which the two runs' rules differ just before it.
    """
    stride = recording.stride
    lags = stride * np.arange(n_lags + 1.0)
    squares = _cross_products_by_lag(recording.centred / scale, n_lags)
    if recording.finer is None:
        return lags, squares, []
    edge = NEAR * stride
    fine_lags, fine, aliasing = _spliced_curve(
        recording.finer, scale, edge // recording.finer.stride
    )
    nodes = lags[: NEAR + 1]
    gaps = squares[:, : NEAR + 1] - fine[:, np.searchsorted(fine_lags, nodes)]
    fine += [np.interp(fine_lags, nodes, gap) for gap in gaps]
    # Both runs integrate the last two thirds of the lags that they share.
    fine_area = _simpson_panels(fine_lags, fine)[0, fine_lags[2::2] > edge // 3].sum()
    thinned_area = _simpson_panels(nodes, squares[:, : NEAR + 1])[0, NEAR // 6 :].sum()
    difference = abs(fine_area - thinned_area)
    relative_difference = difference / max(abs(fine_area), difference) if difference else 0.0
    return (
        np.append(fine_lags, lags[NEAR + 1 :]),
        np.hstack([fine, squares[:, NEAR + 1 :]]),
        [*aliasing, (edge, relative_difference)],
    )


def _cross_products_by_lag(centred: Array, n_lags: int) -> Array:
    """Return `cross_products` of K at the lags 0 to `n_lags`, as columns, by Fourier transforms."""
    n_chains, n_draws, dim = centred.shape
    size = scipy.fft.next_fast_len(n_draws + n_lags, real=True)
    unit = np.abs(centred).max()  # single precision is enough for an estimate, but has less range
    series = np.ascontiguousarray((centred / unit).transpose(2, 0, 1), dtype=np.float32)
    spectra = scipy.fft.rfft(series, size)
    with_others = np.zeros((n_chains, size))
    chunk = max(1, _CHUNK_VALUES // (n_chains * size))
    for row in range(dim):
        for begin in range(row, dim, chunk):
            # The negative lags of K_ij, at the far end, are the positive ones of K_ji.
            sums = scipy.fft.irfft(spectra[begin : begin + chunk] * spectra[row].conj(), size)
            others = sums.sum(axis=1, keepdims=True) - sums
            if begin == row:
                others[0] /= 2
            with_others += np.einsum("jcl,jcl->cl", sums, others)
    shifts = np.arange(n_lags + 1)
    folded = with_others[:, shifts] + with_others[:, -shifts]
    return pair_means(folded * (unit**2 / (n_draws - shifts)) ** 2)


def _simpson_panels(lags: Array, values: Array) -> Array:
    heights = values[:, :-1:2] + 4 * values[:, 1::2] + values[:, 2::2]
    return np.asarray(heights * np.diff(lags[::2]) / 6)


def _jackknife_error(values: Array) -> Array:
    """Take an estimate from all chains, followed by those that leave out each chain in turn."""
    return np.asarray(np.sqrt((len(values) - 2) * values[1:].var(axis=0)))
