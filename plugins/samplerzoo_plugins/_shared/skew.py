"""The regularised loss over the networks W(S) = I + (S − σ_ξ² I) Σ⁻¹.

Everything is along Σ's principal axes, in units where σ_ξ = 1, so that Σ = diag(λ). Whitening
then gives the drift Ã = λ^−½ (S − I) λ^−½, whose symmetric part is negative definite, and::

    ÃP + PÃᵀ = −diag(λ),    ÃᵀQ + QÃ = −diag(λ),    ψ = Σ λ_i P_ii / (2N²),    ∂ψ/∂Ã = QP / N²
"""

import contextlib
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import TOO_STIFF, check_condition
from samplerzoo_plugins._shared.line_search import minimum_near
from samplerzoo_plugins._shared.whitened import WhitenedSynapticNetwork

_Network = TypeVar("_Network", bound=sz.LinearNetwork)
_SURELY_MEASURABLE = 1e4  # a condition number. The first refusals come at about 3e5.
_MOST_HALVINGS = 12  # if a rotation so much weaker is still too stiff, the target is to blame


class SkewLoss:
    """ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2N²), as a function of S, for these axes with these variances."""

    def __init__(self, axes: sz.Array, variances: sz.Array, l2: float) -> None:
        self.axes, self.variances, self.l2, self.dim = axes, variances, l2, len(variances)
        self._whitening = 1 / np.sqrt(np.outer(self.variances, self.variances))

    @staticmethod
    def of(
        target: sz.Gaussian, noise_std: float | None, l2: float, synapse: float | None = None
    ) -> "SkewLoss":
        """Make the loss for all of a target's axes, behind a synapse if there is one."""
        check_condition(target)
        variances = target.eigenvalues / sz.noise_variance(target, noise_std)
        if synapse:
            return SynapticSkewLoss(target.eigenvectors, variances, l2, synapse)
        return SkewLoss(target.eigenvectors, variances, l2)

    def part(self, group: list[int]) -> "SkewLoss":
        """Return the loss of some of the axes."""
        return SkewLoss(self.axes[:, group], self.variances[group], self.l2)

    def drift(self, skew: sz.Array) -> sz.Array:
        """Return W − I."""
        return ((skew - skew.T) / 2 - np.eye(self.dim)) / self.variances

    def to_target(self, skew: sz.Array) -> sz.Array:
        """Return S / σ_ξ² in the target's own coordinates."""
        rotated: sz.Array = self.axes @ skew @ self.axes.T
        return (rotated - rotated.T) / 2

    def from_network(self, network: sz.LinearNetwork) -> sz.Array:
        """Return the S of a network for this target, which is the skew part of WΣ."""
        if not isinstance(network, sz.LinearNetwork) or network.n_units != self.dim:
            raise sz.InvalidArgumentError(
                f"warm_start must be a network of {self.dim} units, not {network!r}."
            )
        flow: sz.Array = self.axes.T @ network.weights @ self.axes * self.variances
        return (flow - flow.T) / 2

    def weight_norm_squared(self, skew: sz.Array) -> float:
        """Return ‖W‖²_F."""
        rotation = skew / self.variances
        return float(np.sum((1 - 1 / self.variances) ** 2) + np.vdot(rotation, rotation))

    @property
    def floor(self) -> float:
        """A loss that no rotation gets below, as the decay rates add up to Σ 1/λ whatever S is."""
        weights = np.sum((1 - 1 / self.variances) ** 2)
        return float(self._least_slowing() + self.l2 * weights) / (2 * self.dim**2)

    def value(self, skew: sz.Array) -> float:
        """Return the loss, which is infinite if the network is too stiff for it to be found."""
        try:
            with np.errstate(all="ignore"):
                value = self._value(skew)
        except TOO_STIFF:
            return math.inf
        return value if value > 0 else math.inf

    def value_and_gradient(self, skew: sz.Array) -> tuple[float, sz.Array]:
        """Return the loss, and the skew-symmetric G with d loss = Σ_ij G_ij dS_ij.

        The Lyapunov equations are solved in the precision of `skew`.
        """
        solver, source = self._solver(skew), np.diag(self.variances.astype(skew.dtype))
        P, Q = solver.solve_pair(source, source)
        slope = Q @ P * self._whitening + skew * (self.l2 / self.variances**2)
        return self._total(skew, P), (slope - slope.T) / (2 * self.dim**2)

    def best_multiple(self, direction: sz.Array) -> float:
        """Return the c ≥ 0 that minimises the loss at c · direction."""
        price = self.l2 * np.sum((direction / self.variances) ** 2)
        if price == 0:
            return 0.0
        at_rest = self.value(np.zeros_like(direction))
        # No rotation gets ψ below (Σλ)² / (4N² Σ1/λ). The best weights cost a fraction of ψ, and
        # less than all of Langevin's.
        floor = self._least_slowing()
        guess, largest = (
            math.log(x / price) / 2 for x in (floor / 4, np.sum(self.variances**3) / 2)
        )
        with sz.progress_bar("random-skew: tuning") as advance:

            def along(log_multiple: float) -> float:
                advance()
                return math.log(self.value(math.exp(log_multiple) * direction) / at_rest)

            place, gain = minimum_near(along, guess, 0.7, (guess - 15, largest))
        return math.exp(place) if gain < -1e-10 else 0.0

    def _value(self, skew: sz.Array) -> float:
        return self._total(skew, self._solver(skew).solve(np.diag(self.variances)))

    def _least_slowing(self) -> float:
        """Return 2N² times the least ψ of any rotation."""
        return float(self.variances.sum() ** 2 / np.sum(2 / self.variances))

    def _solver(self, skew: sz.Array) -> sz.linalg.LyapunovSolver:
        drift = (skew * self._whitening).astype(skew.dtype, copy=False)
        np.fill_diagonal(drift, -1 / self.variances)
        return sz.linalg.lyapunov_solver(drift)

    def _total(self, skew: sz.Array, P: sz.Array) -> float:
        slowing = float(self.variances @ np.diag(P))
        return (slowing + self.l2 * self.weight_norm_squared(skew)) / (2 * self.dim**2)


class SynapticSkewLoss(SkewLoss):
    """The same loss over the networks that sample the target through a synapse."""

    def __init__(self, axes: sz.Array, variances: sz.Array, l2: float, synapse: float) -> None:
        super().__init__(axes, variances, l2)
        self.synapse = synapse
        self._whitening /= 1 + synapse
        self._unwhitening = np.sqrt(variances[:, None] / variances)

    def part(self, group: list[int]) -> SkewLoss:
        return SynapticSkewLoss(self.axes[:, group], self.variances[group], self.l2, self.synapse)

    def drift(self, skew: sz.Array) -> sz.Array:
        return np.asarray(self._network((skew - skew.T) / 2).drift * self._unwhitening)

    def weight_norm_squared(self, skew: sz.Array) -> float:
        return float(np.sum((self.drift(skew) + np.eye(self.dim)) ** 2))

    def _value(self, skew: sz.Array) -> float:
        return self.value_and_gradient(skew)[0]

    def value_and_gradient(self, skew: sz.Array) -> tuple[float, sz.Array]:
        network, divisor = self._network(skew), 2 * self.dim**2
        slowing = network.lag_integral(np.diag(self.variances).astype(skew.dtype))
        weights = network.drift * self._unwhitening + np.eye(self.dim)
        value, by_slowing, by_weights = self._charge(weights, slowing.value)
        slowing.add_gradient(by_slowing)
        by_drift = (by_weights * self._unwhitening).astype(skew.dtype)
        slope = network.gradients(by_drift).skew * self._whitening
        return value / divisor, (slope - slope.T) / (2 * divisor)

    def _charge(self, weights: sz.Array, slowing: float) -> tuple[float, float, sz.Array]:
        """Return 2N² times the loss, and its derivatives in `slowing`, which is 2N²ψ, and in W."""
        return slowing + self.l2 * float(np.vdot(weights, weights)), 1, 2 * self.l2 * weights

    def _network(self, skew: sz.Array) -> WhitenedSynapticNetwork:
        S, noise = skew * self._whitening, np.diag(1 / self.variances)
        return WhitenedSynapticNetwork(S.astype(skew.dtype), noise.astype(skew.dtype), self.synapse)


def strongest_measurable(network: Callable[[float], _Network]) -> _Network:
    """Return the network at the full strength of its rotation, or at a half, a quarter, and so on.

    Where weights are nearly free the loss is very flat, and its minimum can lie where rounding the
    weights would spoil the figures. A weaker rotation is then almost as fast.
    """
    for halvings in range(_MOST_HALVINGS):
        with contextlib.suppress(*TOO_STIFF):
            candidate = network(0.5**halvings)
            variances = candidate.target.eigenvalues
            if variances[-1] > _SURELY_MEASURABLE * variances[0]:
                sz.slowing_cost(candidate)
            return candidate
    return network(0.5**_MOST_HALVINGS)


def random_skew_along(axes: sz.Array, rng: sz.Seed) -> sz.Array:
    """Draw in the target's coordinates and turn onto `axes`.

    The network then does not depend on which axes were picked for a repeated eigenvalue.
    """
    turned = axes.T @ random_skew(len(axes), rng) @ axes
    return (turned - turned.T) / 2


def random_skew(dim: int, rng: sz.Seed) -> sz.Array:
    """Return a skew-symmetric matrix whose entries off the diagonal are standard normal."""
    lower = np.tril(np.random.default_rng(rng).standard_normal((dim, dim)), -1)
    return lower - lower.T
