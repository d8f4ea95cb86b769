"""A network in the coordinates that whiten its cells, where every skew S keeps the covariance.

With the noise N and no synapse, the drift is Ã = S − N. With a synaptic time constant τ, and the
whitened form Γ of I + τT⁻¹::

    Ã = ΓS − U + τS²,    GU + UGᵀ = 2N,    G = Γ + τS

and the lagged covariance is the leading corner of exp(Ft), for F = [[S, I/√τ], [−U/√τ, −G/τ]].
A search takes values from here, gives each a weight, and gets back the gradient in S, N and Γ.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.second_order import SecondOrder


class Term(NamedTuple):
    """A value, and the function that adds a multiple of its gradient to the running total."""

    value: float
    add_gradient: Callable[[float], None]

    def over(self, divisor: float) -> "Term":
        """Divide the value, and so its gradient."""
        return Term(self.value / divisor, lambda weight: self.add_gradient(weight / divisor))


class Gradients(NamedTuple):
    """Those of all terms that were added."""

    skew: sz.Array
    noise: sz.Array
    gain: sz.Array | None = None


class WhitenedNetwork:
    """The dynamics for one S and N with no synapse, in the precision of S."""

    def __init__(self, skew: sz.Array, noise: sz.Array) -> None:
        self.drift = skew - noise
        self._by_dynamics: sz.Array | float = 0.0

    def lag_integral(self, metric: sz.Array) -> Term:
        """Return ∫ tr(Z K̃ Z K̃ᵀ) dt for the symmetric `metric` Z, by two Lyapunov equations."""
        source = self._padded(metric)
        P, Q = self._solver.solve_pair(source, source)

        def add_gradient(weight: float) -> None:
            self._by_dynamics = self._by_dynamics + (2 * weight) * (Q @ P)

        return Term(float(np.vdot(source, P)), add_gradient)

    def gradients(self, by_drift: sz.Array) -> Gradients:
        """Return the gradients of all terms added, and of one more whose gradient in Ã is given."""
        total = by_drift + self._by_dynamics
        return Gradients(total, -total)

    @cached_property
    def _solver(self) -> sz.linalg.LyapunovSolver:
        return sz.linalg.lyapunov_solver(self._dynamics())

    def _dynamics(self) -> sz.Array:
        return self.drift

    def _padded(self, metric: sz.Array) -> sz.Array:
        return metric


class WhitenedSynapticNetwork(WhitenedNetwork):
    """The same behind a synapse. `gain` is Γ, which is not needed if every cell has T = 1."""

    def __init__(
        self, skew: sz.Array, noise: sz.Array, synapse: float, gain: sz.Array | None = None
    ) -> None:
        self._S, self._synapse, self._cells_are_alike = skew, synapse, gain is None
        if gain is None:
            gain = (1 + synapse) * np.eye(len(skew), dtype=skew.dtype)
        self._G = gain + synapse * skew
        self._velocity_solver = sz.linalg.lyapunov_solver(-self._G)
        self._U = self._velocity_solver.solve(2 * noise)
        self.drift = self._G @ skew - self._U
        self._by_dynamics = np.zeros((2 * len(skew),) * 2, skew.dtype)
        self._by_drift, self._by_skew = np.zeros((2, *skew.shape), skew.dtype)

    def lag_integral(self, metric: sz.Array) -> Term:
        if self._second_order is None:
            return super().lag_integral(metric)
        integral = self._second_order.lag_integral(metric)

        def add_gradient(weight: float) -> None:
            self._by_drift += weight * integral.by_drift
            self._by_skew += weight * integral.by_skew

        return Term(integral.value, add_gradient)

    def gradients(self, by_drift: sz.Array) -> Gradients:
        size, by_F = len(self._S), np.asarray(self._by_dynamics)
        by_drift = by_drift + self._by_drift
        by_U = -by_drift - by_F[size:, :size] / math.sqrt(self._synapse)
        by_noise = self._velocity_solver.solve(by_U + by_U.T, transposed=True)
        by_G = by_drift @ self._S.T - by_F[size:, size:] / self._synapse - by_noise @ self._U
        by_skew = self._by_skew + by_F[:size, :size] + self._G.T @ by_drift + self._synapse * by_G
        return Gradients(by_skew, by_noise, None if self._cells_are_alike else by_G)

    @cached_property
    def _second_order(self) -> SecondOrder | None:
        """The cheaper way to a lag integral, where it applies."""
        if not self._cells_are_alike:
            return None
        return SecondOrder.if_accurate(self.drift, self._S, self._synapse)

    def _dynamics(self) -> sz.Array:
        coupling = 1 / math.sqrt(self._synapse)
        identity = np.eye(len(self._S), dtype=self._S.dtype)
        return np.block(
            [[self._S, coupling * identity], [-coupling * self._U, -self._G / self._synapse]]
        )

    def _padded(self, metric: sz.Array) -> sz.Array:
        return np.pad(metric, (0, len(metric)))
