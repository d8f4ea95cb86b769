"""The areas under ‖K‖² and under autocorrelations, for a sampler that gives nothing but K.

‖K‖² is an autocovariance, so no later feature of it is narrower than its peak at 0. Near the origin
it is sampled at that width, and so is any stretch that follows one with features. Nothing can rule
out an echo after every silence: the integral ends once it has lasted 15 times as long as all before
it, and to at least 256 widths.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.integrate

from samplerzoo._typing import Array
from samplerzoo.errors import PrecisionError

SHORTEST_LAG, LONGEST_LAG = 2.0**-200, 2.0**200
NO_DECAY = "K(τ) does not decay, so the sampler does not mix. Check its lagged_covariance."
DIVERGES = (
    "The asymptotic variance is infinite, or too near it to tell: the observable's autocovariance "
    "must fall faster than 1/τ. For the errors after a finite time, use estimation_error."
)
_SLOWING_DIVERGES = (
    "The slowing cost is infinite, or too near it to tell: ‖K(τ)‖² must fall faster than 1/τ. "
    "If it does, give the sampler a lag_integral method."
)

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
    return total + _power_law_tail(parts, total, _SLOWING_DIVERGES)


def integrate_correlations(function: Callable[[float], Array]) -> tuple[Array, Array]:
    """Integrate several autocorrelations from 0 to ∞, over the same panels as `integrate`.

    They may change sign, so each is found relative to the area under its absolute value, a rough
    figure for which is returned too.
    """
    width = _width(lambda lag: float(function(lag).min()), 1.0)
    begin, end, parts = 0.0, min(width, 1.0), []
    sizes: Array = np.full(len(function(0.0)), end)
    silent, last = np.zeros_like(sizes), np.zeros_like(sizes)
    while end < LONGEST_LAG:
        pieces = math.ceil(end / width / _WIDTHS_PER_PIECE) if end <= _WIDTHS_SCANNED * width else 1
        part, heights = _signed_panel(function, np.linspace(begin, end, pieces + 1), sizes)
        parts.append(part)
        added = heights * (end - begin)
        # Silence begins only where a tail adds ever less. It may then last as mere rounding.
        is_fading = added <= np.minimum(_ACCURACY / 1e4 * sizes, last)
        is_rounding = (silent > 0) & (heights**2 <= _ROUNDING)
        sizes, last, silent = sizes + added, added, np.where(is_fading | is_rounding, silent + 1, 0)
        if silent.min() >= _SILENT_PANELS and end >= _WIDTHS_SCANNED * width:
            return np.sum(parts, axis=0), sizes
        begin, end = end, 2 * end
    totals, series = np.sum(parts, axis=0), np.transpose(parts)
    for at in np.flatnonzero(silent == 0):
        totals[at] += _power_law_tail(list(series[at]), sizes[at], DIVERGES)
    return totals, sizes


def time_scales(function: Callable[[float], float]) -> tuple[float, float]:
    """Return roughly the lags at which a squared autocovariance begins to fall, and has gone."""
    peak = function(0.0)
    lag = width = _width(function, peak)
    while lag < LONGEST_LAG:
        if max(map(function, lag * np.sqrt([1, 2, 3]))) <= peak / 100:
            return width, lag
        lag *= 2
    raise PrecisionError(NO_DECAY)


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


def _signed_panel(
    function: Callable[[float], Array], points: Array, sizes: Array
) -> tuple[Array, Array]:
    """Return the integrals between the outer points, and the mean absolute values seen there."""
    seen = []

    def scaled(lag: float) -> Array:
        seen.append(function(lag))
        return seen[-1] / sizes

    goal = _ACCURACY / 100
    part, error = scipy.integrate.quad_vec(
        scaled, points[0], points[-1], goal, goal, "max", limit=_MAX_PIECES, points=points[1:-1]
    )
    if not error <= _ACCURACY * (1 + np.abs(part).max()):
        raise PrecisionError(
            f"K(τ) still oscillates, or is too rough to integrate, between the lags {points[0]:g} "
            f"and {points[-1]:g}. If it does not die away, the asymptotic variance does not exist. "
            "If it does, subclass LinearNetwork or LinearChain, which have a closed form."
        )
    return part * sizes, np.mean(np.abs(seen), axis=0)


def _power_law_tail(parts: list[float], total: float, refusal: str) -> float:
    """Sum the panels beyond the last, if theirs is plainly a geometric series that converges."""
    if 0 < parts[-1] < parts[-2] < parts[-3]:
        ratios = (parts[-1] / parts[-2], parts[-2] / parts[-3])
        one, other = (parts[-1] * ratio / (1 - ratio) for ratio in ratios)
        if max(ratios) < 1 - 1e-6 and abs(one - other) <= _ACCURACY * total:
            return one
    raise PrecisionError(refusal)
