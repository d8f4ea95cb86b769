"""Upper bounds on ‖K‖_F between and beyond a few lags at which it is known.

Any two random vectors have ‖Cov(a, b)‖² ≤ ‖Cov a‖ ‖Cov b‖. Let b be the read-out now, and a be
R times the state at any later time, whose covariance is RΛRᵀ whenever that is. If R is the read-out
rows of the propagator at a lag, this bounds K at that lag and all later ones. If R is those rows
times A², it bounds K″ there, and so how far ‖K‖ can bulge above a chord.
"""

import math
from collections.abc import Iterable

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.block_diagonal import BlockDiagonal


def ceilings(
    lags: Array,
    knots: Iterable[tuple[float, BlockDiagonal]],
    rates: BlockDiagonal,
    covariance: BlockDiagonal,
    dim: int | None,
    low_enough: float,
) -> Array:
    """Bound ‖K‖_F / ‖K(0)‖_F at each lag.

    `knots` yields ascending lags with their propagators, and is read only until all that follows is
    `low_enough`. K is the leading (dim, dim) corner of each block of a propagator times the
    stationary `covariance`. `rates` is A, or (G − I) over the duration of a step, in which case
    the knots must be whole steps.
    """
    scaled = 1 / covariance.corner(dim, dim).norm() * covariance

    def from_then_on(rows: BlockDiagonal, times_covariance: BlockDiagonal) -> float:
        return math.sqrt((times_covariance @ rows.transposed).norm())

    bounds = np.ones(len(lags))
    previous: tuple[float, float, BlockDiagonal] | None = None
    for end, propagator in knots:
        rows = propagator.corner(dim, None)
        product = rows @ scaled
        at_end, tail = product.corner(None, dim).norm(), from_then_on(rows, product)
        if previous is not None:
            begin, at_begin, earlier_rows = previous
            across = (end - begin) * rates
            bent = earlier_rows @ across @ across
            within = (begin <= lags) & (lags < end)
            share = (lags[within] - begin) / (end - begin)
            chord = at_begin + share * (at_end - at_begin)
            bulge = from_then_on(bent, bent @ scaled) * share * (1 - share) / 2
            bounds[within] = np.fmin(bounds[within], chord + bulge)
        bounds[lags >= end] = tail
        if tail <= low_enough:
            break
        previous = end, at_end, rows
    return bounds
