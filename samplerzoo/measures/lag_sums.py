"""The variance of a time average, from the autocovariance f of what is averaged.

Over n draws it is Σ_{|k|<n} (n − |k|) f(k dt) / n². Short stretches of lags are summed term by
term. A long stretch on which f is smooth is summed by Gauss's rule for the integers, and nothing
is summed once f has decayed, so the cost stops growing with n.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import PrecisionError

Autocovariances = Callable[[float, float, int], Array]
"""Maps (first lag, spacing, count) to a (count, components) array."""

_ORDERS = (12, 20)
_AGREEMENT = 1e-7  # between the two orders; the higher is far closer to the truth
_DECAYED = 1e-15
_MAX_BATCHES = 4096


def variance_of_average(
    function: Autocovariances, counts: Sequence[int], dt: float, batch: int
) -> Array:
    """Return the (len(counts), components) variances. `function` gets at most `batch` lags."""
    at_zero = function(0.0, dt, 1)[0]
    sums = _Sums(function, np.array(counts, dtype=np.int64), dt, batch, at_zero)
    begin, end = 0, min(batch, 256)
    while begin < max(counts):
        tail = sums.add(begin, min(end, max(counts)))
        if np.all(np.abs(tail) <= _DECAYED * np.abs(at_zero)):
            break
        begin, end = end, 4 * end
    sizes = sums.counts[:, None].astype(np.float64)
    return np.asarray((2 * sums.total / sizes - at_zero) / sizes)


class _Sums:
    """Running totals of (n − k) f(k dt), for every n at once."""

    def __init__(
        self, function: Autocovariances, counts: IntArray, dt: float, batch: int, at_zero: Array
    ) -> None:
        self.function, self.counts, self.dt, self.batch = function, counts, dt, batch
        self.at_zero = at_zero
        self.total = np.zeros((len(counts), len(at_zero)))
        self.unweighted = -at_zero / 2  # tends to the total over n, and so sets the tolerance
        self.batches_left = _MAX_BATCHES + len(counts)

    def add(self, begin: int, end: int) -> Array:
        """Add the lags from `begin` to `end`, and return the values of f over the last of them."""
        if end - begin <= self.batch:
            self._spend()
            values = self.function(begin * self.dt, self.dt, end - begin)
            return self._record(begin, np.arange(float(end - begin)), np.ones(end - begin), values)
        inside = np.sort(self.counts[(self.counts > begin) & (self.counts < end)])
        if len(inside):  # the weight has a kink at each n
            middle = int(inside[len(inside) // 2])
        else:
            coarse, fine = (self._gauss(begin, end, order) for order in _ORDERS)
            part = fine[1] @ fine[2]
            error = np.abs(part - coarse[1] @ coarse[2])
            if np.all(error <= _AGREEMENT * (np.abs(part) + np.abs(self.unweighted) / 1000)):
                return self._record(begin, *fine)
            middle = (begin + end) // 2
        self.add(begin, middle)
        return self.add(middle, end)

    def _gauss(self, begin: int, end: int, order: int) -> tuple[Array, Array, Array]:
        offsets, weights = _integer_gauss_rule(end - begin, order)
        values = np.vstack([self.function((begin + x) * self.dt, self.dt, 1) for x in offsets])
        return offsets, weights, values

    def _record(self, begin: int, offsets: Array, weights: Array, values: Array) -> Array:
        remaining = np.maximum((self.counts - begin)[:, None] - offsets, 0)
        self.total += (remaining * weights) @ values
        self.unweighted += weights @ values
        # A sliver of lags is too little to show that f has decayed.
        return values[len(values) * 3 // 4 :] if len(values) >= _ORDERS[-1] else self.at_zero

    def _spend(self) -> None:
        self.batches_left -= 1
        if self.batches_left < 0:
            raise PrecisionError(
                f"K(τ) still oscillates after more than {_MAX_BATCHES * self.batch // 2:,} lags, "
                "too many to sum. Use a larger dt or a shorter duration."
            )


def _integer_gauss_rule(length: int, order: int) -> tuple[Array, Array]:
    """Return nodes and weights that sum polynomials of degree < 2·order over range(length)."""
    k = np.arange(1.0, order)
    coupling = k * np.sqrt((1 - (k / length) ** 2) / (4 * k**2 - 1))
    nodes, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(order), coupling)
    return (length * nodes + length - 1) / 2, length * vectors[0] ** 2
