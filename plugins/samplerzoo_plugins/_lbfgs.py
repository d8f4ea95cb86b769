"""Limited-memory BFGS, as an iterator, so that each caller has its own stopping rule.

SciPy's version does not serve here: it stops at an infinite value, which is how a step into
instability shows, and its bookkeeping costs as much as one of our evaluations.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import samplerzoo as sz

Objective = Callable[[sz.Array], tuple[float, sz.Array]]

_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MAX_TRIALS = 20


class Point(NamedTuple):
    """A position, with the objective's value and gradient there."""

    position: sz.Array
    value: float
    gradient: sz.Array


class Descent:
    """Yields the start and then each better point, until a line search finds none."""

    def __init__(self, objective: Objective, start: sz.Array, memory: int = 10) -> None:
        self.objective = objective
        self.n_evaluations = 0
        self.point = self._evaluate(start)
        self._pairs: deque[tuple[sz.Array, sz.Array, float]] = deque(maxlen=memory)

    def __iter__(self) -> Iterator[Point]:
        yield self.point
        while math.isfinite(self.point.value) and self.point.gradient.any():
            found = self._search(self._direction())
            if found is None:
                if not self._pairs:
                    return
                self._pairs.clear()
                continue
            step, change = (
                found.position - self.point.position,
                found.gradient - self.point.gradient,
            )
            if (curvature := float(np.vdot(step, change))) > 0:
                self._pairs.append((step, change, curvature))
            self.point = found
            yield found

    def _evaluate(self, position: sz.Array) -> Point:
        self.n_evaluations += 1
        try:
            with np.errstate(all="ignore"):
                value, gradient = self.objective(position)
        except (sz.UnstableError, np.linalg.LinAlgError):
            return Point(position, math.inf, position)
        finite = math.isfinite(value) and np.isfinite(gradient).all()
        return Point(position, value if finite else math.inf, gradient)

    def _direction(self) -> sz.Array:
        direction = -self.point.gradient
        if not self._pairs:
            length = 0.1 * (float(np.linalg.norm(self.point.position)) or 1.0)
            return direction * (length / float(np.linalg.norm(direction)))
        shares = []
        for step, change, curvature in reversed(self._pairs):
            shares.append(float(np.vdot(step, direction)) / curvature)
            direction -= shares[-1] * change
        _, change, curvature = self._pairs[-1]
        direction *= curvature / float(np.vdot(change, change))
        for (step, change, curvature), share in zip(self._pairs, reversed(shares), strict=True):
            direction += (share - float(np.vdot(change, direction)) / curvature) * step
        return direction

    def _search(self, direction: sz.Array) -> Point | None:
        """Look for a step that meets the weak Wolfe conditions, or at least goes down."""
        here = self.point
        slope = float(np.vdot(here.gradient, direction))
        length, best = 1.0, None
        too_long = False
        for _ in range(_MAX_TRIALS if slope < 0 else 0):
            trial = self._evaluate(here.position + length * direction)
            rise = trial.value - here.value
            if rise < _SUFFICIENT_DECREASE * length * slope and (
                best is None or trial.value < best.value
            ):
                best = trial
                if too_long or np.vdot(trial.gradient, direction) >= _CURVATURE * slope:
                    break
                length *= 3
            elif best is not None:
                break
            else:  # go to the minimum of the parabola through what is known
                too_long = True
                length *= min(0.5, max(0.1, -slope * length / (2 * (rise - slope * length))))
        return best


def has_stalled(history: list[float], tolerance: float) -> bool:
    """Tell whether the latest iterations, at least five, gained under `tolerance` each."""
    window = max(5, len(history) // 10)
    return len(history) > window and history[-1 - window] - history[-1] < tolerance * window
