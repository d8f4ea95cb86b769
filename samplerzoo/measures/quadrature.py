"""The area under ‖K‖², for a sampler that gives nothing but K.

‖K‖² is an autocovariance, so no later feature of it is narrower than its peak at 0. Near the origin
it is sampled at that width, and so is any stretch that follows one with features. Nothing can rule
out an echo after every silence: the integral ends once it has lasted 15 times as long as all before
it, and to at least 256 widths.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.integrate

from samplerzoo.errors import PrecisionError

SHORTEST_LAG, LONGEST_LAG = 2.0**-200, 2.0**200
NO_DECAY = "K(τ) does not decay, so the sampler does not mix. Check its lagged_covariance."

_ACCURACY = 1e-7
_ROUNDING = 1e-28  # of the peak: a mode this faint is the square of a rounding error
_SILENT_PANELS = 4
_WIDTHS_PER_PIECE = 8  # each piece has 21 nodes
_WIDTHS_SCANNED = 256
_MAX_PIECES = 2048


def integrate(function: Callable[[float], float]) -> float:
    """Integrate a decaying, non-negative function of unknown time scale from 0 to ∞.

    The panels double in length and end on powers of two, where a chain's K has its kinks.

    Raises
    ------
    PrecisionError
        If the integral diverges, or cannot be resolved.
    """
    peak = function(0.0)
    width = _width(function, peak)
    begin, end, total, silent, rough = 0.0, min(width, 1.0), 0.0, 0, False
    parts = []
    while end < LONGEST_LAG:
        scan = rough or end <= _WIDTHS_SCANNED * width
        pieces = min(math.ceil((end - begin) / width / _WIDTHS_PER_PIECE), _MAX_PIECES)
        part, rough = _panel(function, begin, end, pieces if scan else 1, total)
        parts.append(part)
        total += part
        # A faint tail can last long enough to matter, so silence begins only where it adds nothing.
        faint = part <= _ROUNDING * peak * (end - begin)
        silent = silent + 1 if faint and (silent or part <= _ACCURACY / 1000 * total) else 0
        if silent >= _SILENT_PANELS and end >= _WIDTHS_SCANNED * width:
            return total
        begin, end = end, 2 * end
    if function(end) > peak / 1000:
        raise PrecisionError(NO_DECAY)
    return total + _power_law_tail(parts, total)


def _width(function: Callable[[float], float], peak: float) -> float:
    """Return the last power of two before the function first halves."""
    lag = 1.0
    while lag > SHORTEST_LAG and min(function(lag), function(lag / 3)) < 0.99 * peak:
        lag /= 2
    while lag < LONGEST_LAG and function(2 * lag) > peak / 2:
        lag *= 2
    return lag


def _panel(
    function: Callable[[float], float], begin: float, end: float, pieces: int, so_far: float
) -> tuple[float, bool]:
    """Return the integral over a panel, and whether it rose anywhere by enough to matter."""
    seen: dict[float, float] = {}

    def watched(lag: float) -> float:
        return seen.setdefault(lag, function(lag))

    goal, points = _ACCURACY / 100, np.linspace(begin, end, pieces + 1)[1:-1]
    for limit in (100 + 2 * pieces, 5000 + 2 * pieces):
        part, error, *_ = scipy.integrate.quad(
            watched,
            begin,
            end,
            points=points if pieces > 1 else None,
            epsabs=goal * so_far,
            epsrel=goal,
            limit=limit,
            full_output=1,
        )
        if error <= _ACCURACY * (so_far + part):
            values = np.array([seen[lag] for lag in sorted(seen)])
            rise = np.max(values - np.minimum.accumulate(values))
            return float(part), bool(rise * (end - begin) > _ACCURACY * (so_far + part))
    raise PrecisionError(
        f"K(τ) oscillates too fast or is too rough to integrate between the lags {begin:g} and "
        f"{end:g}. Give the sampler a lag_integral method, or subclass LinearNetwork."
    )


def _power_law_tail(parts: list[float], total: float) -> float:
    """Sum the panels beyond the last, if theirs is plainly a geometric series that converges."""
    if 0 < parts[-1] < parts[-2] < parts[-3]:
        ratios = (parts[-1] / parts[-2], parts[-2] / parts[-3])
        one, other = (parts[-1] * ratio / (1 - ratio) for ratio in ratios)
        if max(ratios) < 1 - 1e-6 and abs(one - other) <= _ACCURACY * total:
            return one
    raise PrecisionError(
        "The slowing cost is infinite, or too near it to tell: ‖K(τ)‖² must fall faster than 1/τ. "
        "If it does, give the sampler a lag_integral method."
    )
