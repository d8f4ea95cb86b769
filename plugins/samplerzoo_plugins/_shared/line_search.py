"""The minimum of a smooth function of one variable, in few evaluations.

Each evaluation here is a Lyapunov equation. From a good guess this takes about 7 of them, where
SciPy's bounded `minimize_scalar` takes about 11 for the same accuracy.
"""

import math
from collections.abc import Callable

_GROWTH = 1.6
_NEGLIGIBLE = 1e-9
_NARROW = 0.03
_MAX_EVALUATIONS = 60


def minimum_near(
    function: Callable[[float], float], guess: float, step: float, limits: tuple[float, float]
) -> tuple[float, float]:
    """Return the place and value of a local minimum, within the limits.

    It walks downhill from `guess`, first by `step`, until the function rises. It then goes to the
    vertex of a parabola through the best three points, until two are close and no gain is left.

    The function may be infinite on the side to which `step` points.
    """
    known: dict[float, float] = {}

    def visit(place: float) -> None:
        place = min(max(place, limits[0]), limits[1])
        if place not in known:
            known[place] = function(place)

    visit(guess)
    visit(guess + step)
    for _ in range(_MAX_EVALUATIONS):
        best, *others = sorted(known, key=known.__getitem__)
        if math.isinf(known[best]):
            visit((min if step > 0 else max)(known) - 2 * step)
            continue
        below = max((place for place in known if place < best), default=best)
        above = min((place for place in known if place > best), default=best)
        if best in (below, above) and best not in limits:
            visit(best + _GROWTH * (2 * best - below - above))
            continue
        vertex, gain = _parabola(known, best, *others[:2]) if others[1:] else (math.nan, math.inf)
        close = abs(others[0] - best) < _NARROW if others else False
        if (close and gain < _NEGLIGIBLE) or 0 < above - below < _NARROW**2:
            break
        if not below < vertex < above or vertex in known:
            further = below if best - below > above - best else above
            vertex = best + (0.38 * (further - best) if further != best else -step)
        visit(vertex)
    return min(known.items(), key=lambda item: item[1])


def _parabola(known: dict[float, float], best: float, *others: float) -> tuple[float, float]:
    """Return the vertex of the parabola through three points, and how far below `best` it is."""
    first, second = ((known[place] - known[best]) / (place - best) for place in others)
    bend = (first - second) / (others[0] - others[1])
    if not 0 < bend < math.inf:
        return math.nan, 0.0 if first == second == 0 else math.inf
    slope = first - bend * (others[0] - best)
    return best - slope / (2 * bend), slope**2 / (4 * bend)
