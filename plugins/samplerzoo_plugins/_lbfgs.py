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

Objective = Callable[[sz.Array], tuple[float, sz.Array]]

_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MAX_TRIALS = 20


class Point(NamedTuple):
    """A position, with the objective's value and gradient there."""

    position: sz.Array
    value: float
    gradient: sz.Array


class _Memory:
    """The latest steps s and changes y of the gradient, as rows that are reused in turn.

    The two loops of the usual recursion are two triangular systems in the products sᵀy, so a long
    memory costs no more calls than a short one (Byrd, Nocedal and Schnabel, 1994).
    """

    def __init__(self, like: sz.Array, length: int) -> None:
        self.order: list[int] = []  # the rows in use, oldest first
        self._steps, self._changes = np.empty((2, length, like.size), like.dtype)
        self._products = np.zeros((length, length))
        self._scale = 1.0

    def add(self, step: sz.Array, change: sz.Array) -> None:
        """Remember a pair, unless its curvature is not positive."""
        if (curvature := float(np.vdot(step, change))) > 0:
            row = self.order.pop(0) if len(self.order) == len(self._steps) else len(self.order)
            self.order.append(row)
            self._steps[row], self._changes[row] = step.ravel(), change.ravel()
            self._products[: len(self.order), row] = self._steps[: len(self.order)] @ change.ravel()
            self._scale = curvature / float(np.vdot(change, change))

    def solve(self, vector: sz.Array) -> sz.Array:
        """Apply the estimate of the inverse Hessian."""
        order = np.array(self.order)
        steps, changes = self._steps[: len(order)], self._changes[: len(order)]
        upper, shares = self._products[order][:, order], np.empty(len(order), vector.dtype)
        shares[order] = first = blas.dtrsv(upper, (steps @ vector.ravel())[order])
        result = self._scale * (vector.ravel() - shares @ changes)
        rest = upper.diagonal() * first - (changes @ result)[order]
        shares[order] = blas.dtrsv(upper, rest, trans=1)
        return np.reshape(result + shares @ steps, vector.shape)


class Descent:
    """Yields the start and then each better point, until a line search finds none."""

    def __init__(self, objective: Objective, start: sz.Array, memory: int = 10) -> None:
        self.objective = objective
        self.n_evaluations = 0
        self.point = self._evaluate(start)
        self._memory = _Memory(start, memory)

    def __iter__(self) -> Iterator[Point]:
        yield self.point
        while math.isfinite(self.point.value) and self.point.gradient.any():
            found = self._search(self._direction())
            if found is None:
                if not self._memory.order:
                    return
                self._memory.order.clear()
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
        except (sz.UnstableError, np.linalg.LinAlgError):
            return Point(position, math.inf, position)
        finite = math.isfinite(value) and np.isfinite(gradient).all()
        return Point(position, value if finite else math.inf, gradient)

    def _direction(self) -> sz.Array:
        downhill = -self.point.gradient
        if self._memory.order:
            return self._memory.solve(downhill)
        length = 0.1 * (float(np.linalg.norm(self.point.position)) or 1.0)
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
