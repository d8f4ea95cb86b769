"""The variance of a time average, from the autocovariance f of what is averaged.

Over n draws it is Σ_{|k|<n} (n − |k|) f(k dt) / n². Lags are summed term by term until f is smooth,
and then by Gauss's rule for the integers, over stretches that at most double. Nothing is summed
once f has gone for good, so the cost stops growing with n.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import scipy.linalg

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import PrecisionError

Autocovariances = Callable[[float, float, int], Array]
"""Maps (first lag, spacing, count) to a (count, components) array."""

_ORDERS = (12, 20)
_AGREEMENT = 1e-7  # between the two orders; the higher is far closer to the truth
_DECAYED = 1e-15
_FIRST_STRETCH = 512
_MAX_STRETCHES = 4096


@attrs.frozen
class Echoes:
    """Where f may come back (an echo) after a stretch of lags at which it is zero (a silence).

    Attributes
    ----------
    are_over : callable
        Takes the lag at which a silence began and one to which it has lasted, and tells whether it
        will last for ever.
    width, until : float
        Up to the lag `until`, an echo can be as narrow as `width` with nothing to announce it.
    """

    are_over: Callable[[float, float], bool]
    width: float = 0.0
    until: float = 0.0


def variance_of_average(
    function: Autocovariances, counts: Sequence[int], dt: float, batch: int, echoes: Echoes
) -> Array:
    """Return the (len(counts), components) variances. `function` gets at most `batch` lags."""
    sums = _Sums(function, np.array(counts, dtype=np.int64), dt)
    begin = silent_from = 0
    length = min(batch, _FIRST_STRETCH)
    for _ in range(_MAX_STRETCHES + 2 * len(counts)):
        if begin * dt < echoes.until:
            length = min(length, max(batch, int(4 * echoes.width / dt)))
        if length <= batch:
            end = min(begin + length, max(counts))
            values = sums.add_terms(begin, end)
            try_gauss = length == batch and end < max(counts) and sums.is_smooth(values)
            needed = _lags_until_gone(values[-1], sums.at_zero, end)
            length = 2 * batch if try_gauss else int(min(4 * length, batch, needed))
        else:
            end = min(begin + length, *(n for n in counts if n > begin))  # the weight kinks at n
            if end - begin <= batch:
                values = sums.add_terms(begin, end)
            else:
                found = sums.add_by_gauss(begin, end)
                if found is None:  # f is too rough over this stretch, so try half of it
                    length = max(batch, (end - begin) // 2)
                    continue
                values, length = found, max(length, 2 * (end - begin))
        nonzero_rows = np.flatnonzero(
            np.any(np.abs(values) > _DECAYED * np.abs(sums.at_zero), axis=1)
        )
        if len(nonzero_rows):
            silent_from = begin + (end - begin) * (int(nonzero_rows[-1]) + 1) // len(values)
        if end == max(counts) or (
            silent_from < end - (end - begin) // 4 and echoes.are_over(silent_from * dt, end * dt)
        ):
            sizes = sums.counts[:, None].astype(np.float64)
            return np.asarray((2 * sums.total / sizes - sums.at_zero) / sizes)
        begin = end
    raise PrecisionError(
        f"K(τ) still oscillates after {begin:,} lags, too many to sum. "
        "Use a larger dt or a shorter duration."
    )


def _lags_until_gone(last: Array, at_zero: Array, end: int) -> float:
    """Guess generously how many more lags f will last, if it goes on falling as it has.

    A wrong guess costs only another stretch. Until f is half gone, on a log scale, none is made.
    """
    left = float(np.max(np.abs(last) / np.where(at_zero == 0, np.inf, np.abs(at_zero))))
    if not _DECAYED**2 < left < math.sqrt(_DECAYED):
        return math.inf
    lifetime = end * math.log(_DECAYED) / math.log(left)
    return max(1.25 * lifetime - end, end / 4)


class _Sums:
    """Running totals of (n − k) f(k dt), for every n at once."""

    def __init__(self, function: Autocovariances, counts: IntArray, dt: float) -> None:
        self.function, self.counts, self.dt = function, counts, dt
        self.at_zero = function(0.0, dt, 1)[0]
        self.total = np.zeros((len(counts), len(self.at_zero)))
        self.unweighted = -self.at_zero / 2  # tends to the total over n, and so sets the tolerance

    def add_terms(self, begin: int, end: int) -> Array:
        """Add the lags from `begin` to `end`, and return f at them."""
        values = self.function(begin * self.dt, self.dt, end - begin)
        return self._record(begin, np.arange(float(end - begin)), np.ones(end - begin), values)

    def add_by_gauss(self, begin: int, end: int) -> Array | None:
        """Do the same from a few lags, unless two rules of different order disagree."""
        coarse, fine = (self._gauss(begin, end, order) for order in _ORDERS)
        part = fine[1] @ fine[2]
        error = np.abs(part - coarse[1] @ coarse[2])
        agree = np.all(error <= _AGREEMENT * (np.abs(part) + np.abs(self.unweighted) / 1000))
        return self._record(begin, *fine) if agree else None

    def is_smooth(self, values: Array) -> bool:
        """Tell whether the later half of some terms has no feature that Gauss's rule could miss."""
        later = values[len(values) // 2 :]
        if len(later) < 2 * _ORDERS[-1]:
            return False
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(later)), _ORDERS[-1])
        axes = np.linalg.qr(basis)[0]
        rest = np.abs(later - axes @ (axes.T @ later)).sum(axis=0)
        scale = np.abs(later).sum(axis=0) + np.abs(self.unweighted) / 1000
        return bool(np.all(rest <= 100 * _AGREEMENT * scale))

    def _gauss(self, begin: int, end: int, order: int) -> tuple[Array, Array, Array]:
        offsets, weights = _integer_gauss_rule(end - begin, order)
        values = np.vstack([self.function((begin + x) * self.dt, self.dt, 1) for x in offsets])
        return offsets, weights, values

    def _record(self, begin: int, offsets: Array, weights: Array, values: Array) -> Array:
        remaining = np.maximum((self.counts - begin)[:, None] - offsets, 0)
        self.total += (remaining * weights) @ values
        self.unweighted += weights @ values
        return values


def _integer_gauss_rule(length: int, order: int) -> tuple[Array, Array]:
    """Return nodes and weights that sum polynomials of degree < 2·order over range(length)."""
    k = np.arange(1.0, order)
    coupling = k * np.sqrt((1 - (k / length) ** 2) / (4 * k**2 - 1))
    nodes, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(order), coupling)
    return (length * nodes + length - 1) / 2, length * vectors[0] ** 2
