"""Networks with hidden units whose read-out covariance is Σ by construction.

Write the covariance of all units as Λ = LLᵀ, and hold the first N rows of L at a square root of
Σ. For any other rows, any noise D and any skew-symmetric S, the network::

    W = I + T L Ã L⁻¹,    Ã = S − L⁻¹ D L⁻ᵀ

is stable and has covariance Λ. Behind a synapse Ã has another form, which `_shared.whitened` gives.
So no step of a search can leave the target or become unstable, and the only thing left to enforce
is the sign of each weight.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.skew import random_skew_along
from samplerzoo_plugins._shared.whitened import Term, WhitenedNetwork, WhitenedSynapticNetwork
from samplerzoo_plugins.ei._dale import Penalties, Scaled
from samplerzoo_plugins.ei._loss import further_terms, log_loss
from samplerzoo_plugins.ei._problem import Problem

# Step sizes for L and for log D, relative to that for the weights.
_FACTOR_STEP = 0.3
_NOISE_STEP = 0.1
_FIRST_INHIBITORY_NOISE = 3.0
_SHAKE = 15.0  # the size of the change in a row of W
_FAINTEST_NOISE = 0.1


class Member(NamedTuple):
    """One network of the family."""

    factor: sz.Array
    skew: sz.Array
    log_noise: sz.Array

    @classmethod
    def random(cls, problem: Problem, rng: np.random.Generator) -> "Member":
        """Begin with independent inhibitory units, and a rotation with weights of about 1/√M."""
        dim, size = problem.dim, problem.n_units
        log_noise = np.log(problem.variances[0] * np.array([1.0, _FIRST_INHIBITORY_NOISE]))
        if problem.synapse:  # no easier target comes first, on which the hidden units could grow
            log_noise[1] = max(log_noise[1], math.log(np.quantile(problem.variances, 0.25)))
        if problem.budget is not None:
            log_noise -= max(0, math.log(problem.sizes @ np.exp(log_noise) / problem.budget))
        factor = math.exp(log_noise[1] / 2) * np.eye(size)
        factor[:dim, :dim] = problem.root
        units = skew_units(np.linalg.norm(factor, axis=0))
        axes = np.eye(size)
        axes[:dim, :dim] = problem.target.eigenvectors
        return cls(factor, random_skew_along(axes, rng) * units * math.sqrt(2 / size), log_noise)

    @classmethod
    def like(cls, problem: Problem, network: sz.LinearNetwork) -> "Member":
        """Find the member that is this network, or one near it."""
        dim, factor = problem.dim, np.linalg.cholesky(network.full_covariance() / problem.unit)
        times = (
            np.ones(problem.n_units) if network.time_constants is None else network.time_constants
        )
        flow = (network.weights - np.eye(len(times))) / times[:, None] @ factor @ factor.T
        gains = 1 + problem.synapse / problem.times
        inverse = np.linalg.inv(factor)
        skew = inverse @ ((flow - flow.T) / (gains + gains.T)) @ inverse.T
        factor[:dim, :dim] = np.linalg.cholesky(problem.target.covariance / problem.unit)
        noise = np.diag(network.diffusion)[[0, -1]] / problem.unit
        return cls(factor, (skew - skew.T) / 2, np.log(noise))

    def moved(self, old: Problem, new: Problem) -> "Member":
        """Stretch the read-out units from one problem's covariance to another's."""
        factor = self.factor.copy()
        factor[: old.dim] = new.root @ np.linalg.solve(old.root, factor[: old.dim])
        return self._replace(factor=factor)

    def shaken(self, problem: Problem, rng: np.random.Generator) -> "Member":
        """Add a random rotation, and revive a noise level that has all but vanished."""
        axes, stds, turn = np.linalg.svd(self.factor)
        change = turn.T @ (random_skew_along(axes, rng) * skew_units(stds)) @ turn
        skew = self.skew + _SHAKE / math.sqrt(len(stds)) * (change - change.T) / 2
        faintest = math.log(_FAINTEST_NOISE * problem.variances[0])
        return Member(self.factor, skew, np.maximum(self.log_noise, faintest))

    def weights(self, problem: Problem) -> sz.Array:
        """Return W."""
        readout = self.factor[: problem.dim]
        return FamilyNetwork(problem, self, np.linalg.inv(self.factor), readout.T @ readout).weights


class Chart:
    """Coordinates around one member, in which a unit step changes W by about a unit.

    A position holds the lower triangle of a change in S, then a mixing matrix E by which the hidden
    rows of L gain EL, and last the changes in the two noise levels.
    """

    def __init__(self, problem: Problem, centre: Member, dtype: type = np.float64) -> None:
        self.problem = problem
        dim, size = problem.dim, problem.n_units
        axes, stds, turn = np.linalg.svd(centre.factor)
        factor = axes * stds
        # Turning the whitened coordinates onto Λ's axes leaves the network as it is.
        factor[:dim] = centre.factor[:dim] @ turn.T
        skew = turn @ centre.skew @ turn.T
        self._centre = Member(factor, (skew - skew.T) / 2, centre.log_noise)
        self._inverse = np.linalg.inv(factor)
        self.readout: sz.Array = (factor[:dim].T @ factor[:dim]).astype(dtype)

        rows, columns = np.tril_indices(size, -1)
        self._lower, self._upper = rows * size + columns, columns * size + rows
        # Each coordinate moves two entries of S.
        self._skew_step = skew_units(stds)[rows, columns] / math.sqrt(2)
        typical_row = np.linalg.norm(centre.weights(problem)) / math.sqrt(size)
        self._mixing_step = _FACTOR_STEP / max(1.0, float(typical_row))
        self.origin = np.zeros(len(rows) + (size - dim) * size + 2)

    def member(self, position: sz.Array) -> Member:
        """Return the network at a position."""
        centre, change = self._centre, position[: len(self._lower)] * self._skew_step
        skew, factor = centre.skew.copy(), centre.factor.copy()
        entries = skew.reshape(-1)
        entries[self._lower] += change
        entries[self._upper] -= change
        factor[self.problem.dim :] += self._mixing(position) @ centre.factor
        return Member(factor, skew, centre.log_noise + _NOISE_STEP * position[-2:])

    def lagrangian(self, position: sz.Array, penalties: Penalties) -> tuple[float, sz.Array]:
        """Return log(loss) plus the penalties for breaking Dale's law, and its gradient."""
        network = self.network(position)
        value = log_loss(self.problem, network)
        value += penalties.charge(self.problem, network, self.scaled(network))
        value += further_terms(self.problem, network, penalties.balance_aim)
        return value, self._gradient(network)

    def infeasibility(self, position: sz.Array, scale: float) -> tuple[float, sz.Array]:
        """Return ‖wrong-signed part of W‖² / (2 · scale²), and its gradient."""
        network = self.network(position)
        scaled = self.scaled(network)
        wrong = self.problem.violation(network.weights * scaled.factors) / scale
        scaled.add_gradient(wrong / scale)
        return float(np.vdot(wrong, wrong)) / 2, self._gradient(network)

    def scaled(self, network: "FamilyNetwork") -> Scaled:
        """Say how the constraints measure each weight: here, by its plain size."""

        def add_gradient(by_scaled: sz.Array) -> None:
            network.by_weights += by_scaled

        return Scaled(1.0, add_gradient)

    def _mixing(self, position: sz.Array) -> sz.Array:
        return self._to_mixing(position[len(self._lower) : -2].reshape(-1, self.problem.n_units))

    def _to_mixing(self, coordinates: sz.Array) -> sz.Array:
        return self._mixing_step * coordinates

    def _from_mixing(self, by_hidden_rows: sz.Array) -> sz.Array:
        return self._mixing_step * by_hidden_rows @ self._centre.factor.T

    def network(self, position: sz.Array) -> "FamilyNetwork":
        """Evaluate a position. L is inverted by the Woodbury identity, from its hidden rows."""
        dim, mixing = self.problem.dim, self._mixing(position)
        unmixing = np.linalg.solve(np.eye(len(mixing)) + mixing[:, dim:], mixing)
        inverse = self._inverse - self._inverse[:, dim:] @ unmixing
        return FamilyNetwork(self.problem, self.member(position), inverse, self.readout)

    def _gradient(self, network: "FamilyNetwork") -> sz.Array:
        by_skew, by_hidden_rows, by_log_noise = network.gradients()
        entries = by_skew.reshape(-1)
        by_change = (entries[self._lower] - entries[self._upper]) * self._skew_step
        by_mixing = self._from_mixing(by_hidden_rows)
        return np.concatenate([by_change, by_mixing.ravel(), _NOISE_STEP * by_log_noise])


class FamilyNetwork:
    """A member's weights and slowing cost, with their gradients, in the precision of `readout`.

    `readout` is the Gram matrix of the first N rows of L, and `inverse` is L⁻¹.
    """

    def __init__(
        self, problem: Problem, member: Member, inverse: sz.Array, readout: sz.Array
    ) -> None:
        self._problem, self._log_noise, self._readout = problem, member.log_noise, readout
        dtype = readout.dtype
        self._L, self._R, skew, self._times, diffusion = (
            array.astype(dtype, copy=False)
            for array in (
                member.factor,
                inverse,
                member.skew,
                problem.times,
                problem.per_unit(problem.noise(member.log_noise)[0]),
            )
        )
        self._by_covariance: sz.Array | None = None
        self._gain: sz.Array | None = None
        if problem.synapse:  # the noise then passes through T as well
            self._noise = (self._R * (diffusion / self._times[:, 0] ** 2)) @ self._R.T
            self._gains = 1 + problem.synapse / self._times
            if problem.time_constants is not None:
                self._gain = self._R @ (self._gains * self._L)
            self._whitened: WhitenedNetwork = WhitenedSynapticNetwork(
                skew, self._noise, problem.synapse, self._gain
            )
        else:
            self._noise = (self._R * diffusion) @ self._R.T
            self._whitened = WhitenedNetwork(skew, self._noise)
        self._right = self._whitened.drift @ self._R
        self._A = self._L @ self._right
        self.weights: sz.Array = self._times * self._A
        self.weights.reshape(-1)[:: problem.n_units + 1] += 1
        self.by_weights: sz.Array = np.zeros_like(self.weights)

    @cached_property
    def cell_stds(self) -> sz.Array:
        """The standard deviation of each cell."""
        return np.asarray(np.linalg.norm(self._L, axis=1))

    def slowing_cost(self) -> Term:
        return self._whitened.lag_integral(self._readout).over(2 * self._problem.dim**2)

    def whitened_slowing_cost(self) -> Term:
        size = self._problem.n_units
        return self._whitened.lag_integral(np.eye(size, dtype=self._L.dtype)).over(size)

    def cell_covariance(self) -> sz.Array:
        return self._L @ self._L.T

    def add_covariance_gradient(self, by_covariance: sz.Array) -> None:
        earlier = 0 if self._by_covariance is None else self._by_covariance
        self._by_covariance = earlier + by_covariance

    def gradients(self) -> tuple[sz.Array, sz.Array, sz.Array]:
        """Carry the totals back to S, the hidden rows of L, and the logarithms of the noise."""
        dim, L, R = self._problem.dim, self._L, self._R
        by_A = self._times * self.by_weights
        pulled = by_A @ R.T
        by_skew, by_noise, by_gain = self._whitened.gradients(L.T @ pulled)
        through_noise = R.T @ (by_noise + by_noise.T)
        by_hidden_rows = by_A[dim:] @ self._right.T - self._A.T[dim:] @ pulled
        by_hidden_rows -= through_noise[dim:] @ self._noise
        by_diffusion = np.einsum("ij,ji->i", through_noise, R) / 2
        if by_gain is not None and self._gain is not None:
            through_gain = R.T[dim:] @ by_gain
            by_hidden_rows += self._gains[dim:] * through_gain - through_gain @ self._gain.T
            by_diffusion /= self._times[:, 0] ** 2
        if self._by_covariance is not None:
            by_hidden_rows += (self._by_covariance + self._by_covariance.T)[dim:] @ L
        return by_skew, by_hidden_rows, self._problem.noise_gradient(by_diffusion, self._log_noise)


def skew_units(stds: sz.Array) -> sz.Array:
    """Return the change in each entry of S that changes W by a unit, given Λ's principal s.d.s."""
    ratios = (stds / stds[:, None]) ** 2
    return np.asarray((ratios + ratios.T) ** -0.5)
