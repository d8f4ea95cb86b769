"""A network in the coordinates that whiten its cells, where every skew S keeps the covariance.

With the noise N, the drift is Ã = S − N, and the lagged covariance is K̃(t) = exp(Ãt). A search
reads off values here, gives each a weight, and gets back the gradient in S and N.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

import samplerzoo as sz


class Term(NamedTuple):
    """A value, and the function that adds a multiple of its gradient to the running total."""

    value: float
    add_gradient: Callable[[float], None]

    def over(self, divisor: float) -> "Term":
        """Divide the value, and so its gradient."""
        return Term(self.value / divisor, lambda weight: self.add_gradient(weight / divisor))


class WhitenedNetwork:
    """The dynamics for one S and N, in the precision of S."""

    def __init__(self, skew: sz.Array, noise: sz.Array) -> None:
        self.drift = skew - noise
        self._by_dynamics: sz.Array | float = 0.0

    def lag_integral(self, metric: sz.Array) -> Term:
        """Return ∫ tr(Z K̃ Z K̃ᵀ) dt for the symmetric `metric` Z, by two Lyapunov equations."""
        P, Q = self._solver.solve_pair(metric, metric)

        def add_gradient(weight: float) -> None:
            self._by_dynamics = self._by_dynamics + (2 * weight) * (Q @ P)

        return Term(float(np.vdot(metric, P)), add_gradient)

    def gradients(self, by_drift: sz.Array) -> tuple[sz.Array, sz.Array]:
        """Return the gradients in S and in N of all terms added, and of one more in Ã."""
        total = by_drift + self._by_dynamics
        return total, -total

    @cached_property
    def _solver(self) -> sz.linalg.LyapunovSolver:
        return sz.linalg.lyapunov_solver(self.drift)
