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
    """The same behind a synapse, where `gain` is Γ."""

    def __init__(self, skew: sz.Array, noise: sz.Array, gain: sz.Array, synapse: float) -> None:
        self._S, self._gain, self._synapse = skew, gain, synapse
        self._G = gain + synapse * skew
        self._velocity_solver = sz.linalg.lyapunov_solver(-self._G)
        self._U = self._velocity_solver.solve(2 * noise)
        self.drift = self._G @ skew - self._U
        self._by_dynamics = np.zeros((2 * len(skew),) * 2, skew.dtype)

    def gradients(self, by_drift: sz.Array) -> Gradients:
        size, by_F = len(self._S), np.asarray(self._by_dynamics)
        by_U = -by_drift - by_F[size:, :size] / math.sqrt(self._synapse)
        by_noise = self._velocity_solver.solve(by_U + by_U.T, transposed=True)
        by_G = by_drift @ self._S.T - by_F[size:, size:] / self._synapse - by_noise @ self._U
        by_skew = by_F[:size, :size] + self._G.T @ by_drift + self._synapse * by_G
        return Gradients(by_skew, by_noise, by_G)

    def _dynamics(self) -> sz.Array:
        coupling = 1 / math.sqrt(self._synapse)
        identity = np.eye(len(self._S), dtype=self._S.dtype)
        return np.block(
            [[self._S, coupling * identity], [-coupling * self._U, -self._G / self._synapse]]
        )

    def _padded(self, metric: sz.Array) -> sz.Array:
        return np.pad(metric, (0, len(metric)))
