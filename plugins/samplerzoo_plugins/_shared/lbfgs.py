"""Limited-memory BFGS, as an iterator, so that each caller has its own stopping rule.

SciPy's version does not serve here: it stops at an infinite value, which is how a step into
instability shows, and its bookkeeping costs as much as one of our evaluations.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import TOO_STIFF

Objective = Callable[[sz.Array], tuple[float, sz.Array]]

_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MAX_TRIALS = 20
_LEAST_COSINE = 1e-5  # between a step and its change of gradient, that single precision resolves


class Point(NamedTuple):
    """A position, with the objective's value and gradient there."""

    position: sz.Array
    value: float
    gradient: sz.Array


class _Memory:
    """The latest steps s and changes y of the gradient, as rows that are reused in turn.

    The two loops of the usual recursion are two triangular systems in the products sᵀy, so a long
    memory costs no more calls than a short one (Byrd, Nocedal and Schnabel, 1994). Reading the rows
    takes most of the time, so they are kept in single precision, scaled to unit length.
    """

    def __init__(self, size: int, length: int) -> None:
        self._steps, self._changes = np.empty((2, length, size), np.float32)
        self._products = np.zeros((length, length))  # oldest first
        self._ratios = np.empty(length)  # ‖s‖ / ‖y‖
        self._order = np.arange(0)  # the rows in use, oldest first
        self._scale = 1.0

    def __len__(self) -> int:
        return len(self._order)

    def clear(self) -> None:
        """Forget every pair."""
        self._order = np.arange(0)

    def add(self, step: sz.Array, change: sz.Array) -> None:
        """Remember a pair, unless its curvature is not positive."""
        step_size, change_size = _norm(step), _norm(change)
        curvature = float(np.vdot(step, change))
        if not curvature > _LEAST_COSINE * step_size * change_size:
            return
        if len(self) == len(self._steps):
            self._order = (self._order + 1) % len(self)
            self._products[:-1, :-1] = self._products[1:, 1:]
        else:
            self._order = np.arange(len(self) + 1)
        row, used = self._order[-1], len(self)
        self._steps[row], self._changes[row] = (
            step.ravel() / step_size,
            change.ravel() / change_size,
        )
        self._products[:used, used - 1] = (self._steps[:used] @ self._changes[row])[self._order]
        self._ratios[row] = step_size / change_size
        self._scale = curvature / change_size**2

    def solve(self, vector: sz.Array) -> sz.Array:
        """Apply the estimate of the inverse Hessian."""
        order, used, size = self._order, len(self), _norm(vector)
        steps, changes = self._steps[:used], self._changes[:used]
        upper, shares = self._products[:used, :used], np.empty(used, np.float32)
        unit = (vector.ravel() / size).astype(np.float32)
        shares[order] = first = blas.dtrsv(upper, (steps @ unit)[order])
        result = unit - shares @ changes
        own = upper.diagonal() * first * self._ratios[order] / self._scale
        shares[order] = blas.dtrsv(upper, own - (changes @ result)[order], trans=1)
        result += shares @ steps
        return (size * self._scale) * result.astype(vector.dtype).reshape(vector.shape)


def _norm(array: sz.Array) -> float:
    return math.sqrt(np.vdot(array, array))


class Descent:
    """Yields the start and then each better point, until a line search finds none."""

    def __init__(
        self, objective: Objective, start: sz.Array, memory: int = 10, first_step: float = 0.1
    ) -> None:
        self.objective, self._first_step = objective, first_step
        self.n_evaluations = 0
        self.point = self._evaluate(start)
        self._memory = _Memory(start.size, memory)

    def __iter__(self) -> Iterator[Point]:
        yield self.point
        while math.isfinite(self.point.value) and self.point.gradient.any():
            found = self._search(self._direction())
            if found is None:
                if not self._memory:
                    return
                self._memory.clear()
                continue
            here = self.point
            self._memory.add(found.position - here.position, found.gradient - here.gradient)
            self.point = found
            yield found

    def _evaluate(self, position: sz.Array) -> Point:
        self.n_evaluations += 1
        try:
            with np.errstate(all="ignore"):
                value, gradient = self.objective(position)
        except TOO_STIFF:
            return Point(position, math.inf, position)
        finite = math.isfinite(value) and np.isfinite(gradient).all()
        return Point(position, value if finite else math.inf, gradient)

    def _direction(self) -> sz.Array:
        downhill = -self.point.gradient
        if self._memory:
            return self._memory.solve(downhill)
        length = self._first_step * (float(np.linalg.norm(self.point.position)) or 1.0)
        return downhill * (length / float(np.linalg.norm(downhill)))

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
