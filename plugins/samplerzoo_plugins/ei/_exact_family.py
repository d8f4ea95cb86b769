"""Networks with hidden units whose read-out covariance is Σ by construction.

Write the covariance of all units as Λ = LLᵀ, and hold the first N rows of L at a square root of
Σ. For any other rows, any noise D and any skew-symmetric S, the network::

    W = I + T L Ã L⁻¹,    Ã = S − L⁻¹ D L⁻ᵀ

is stable and has covariance Λ. So no step of a search can leave the target or become unstable,
and the only thing left to enforce is the sign of each weight.
"""

import math
from typing import NamedTuple

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._skew import random_skew_along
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
        if problem.budget is not None:
            log_noise -= max(0, math.log(problem.sizes @ np.exp(log_noise) / problem.budget))
        factor = math.exp(log_noise[1] / 2) * np.eye(size)
        factor[:dim, :dim] = problem.root
        units = _skew_units(np.linalg.norm(factor, axis=0))
        axes = np.eye(size)
        axes[:dim, :dim] = problem.target.eigenvectors
        return cls(factor, random_skew_along(axes, rng) * units * math.sqrt(2 / size), log_noise)

    @classmethod
    def like(cls, problem: Problem, drift: sz.Array, noise: sz.Array) -> "Member":
        """Find the member with this drift and these noise levels, or one near it."""
        dim, solver = problem.dim, sz.linalg.lyapunov_solver(drift)
        factor = np.linalg.cholesky(solver.solve(np.diag(2 * problem.per_unit(noise))))
        whitened = np.linalg.solve(factor, drift @ factor)
        factor[:dim, :dim] = np.linalg.cholesky(problem.target.covariance / problem.unit)
        return cls(factor, (whitened - whitened.T) / 2, np.log(noise))

    def moved(self, old: Problem, new: Problem) -> "Member":
        """Stretch the read-out units from one problem's covariance to another's."""
        factor = self.factor.copy()
        factor[: old.dim] = new.root @ np.linalg.solve(old.root, factor[: old.dim])
        return self._replace(factor=factor)

    def shaken(self, problem: Problem, rng: np.random.Generator) -> "Member":
        """Add a random rotation, and revive a noise level that has all but vanished."""
        axes, stds, turn = np.linalg.svd(self.factor)
        change = turn.T @ (random_skew_along(axes, rng) * _skew_units(stds)) @ turn
        skew = self.skew + _SHAKE / math.sqrt(len(stds)) * (change - change.T) / 2
        faintest = math.log(_FAINTEST_NOISE * problem.variances[0])
        return Member(self.factor, skew, np.maximum(self.log_noise, faintest))

    def weights(self, problem: Problem) -> sz.Array:
        """Return W."""
        diffusion = np.diag(problem.per_unit(problem.noise(self.log_noise)[0]))
        inverse = np.linalg.inv(self.factor)
        whitened = self.skew - inverse @ diffusion @ inverse.T
        return np.asarray(
            np.eye(problem.n_units) + problem.times * self.factor @ whitened @ inverse
        )


class Chart:
    """Coordinates around one member, in which a unit step changes W by about a unit."""

    def __init__(self, problem: Problem, centre: Member) -> None:
        self.problem = problem
        axes, stds, turn = np.linalg.svd(centre.factor)
        factor = axes * stds
        # Turning the whitened coordinates onto Λ's axes leaves the network as it is.
        factor[: problem.dim] = centre.factor[: problem.dim] @ turn.T
        skew = turn @ centre.skew @ turn.T
        self.centre = Member(factor, (skew - skew.T) / 2, centre.log_noise)
        self.origin = np.zeros((2 * problem.n_units - problem.dim) * problem.n_units + 2)
        self._skew_step = _skew_units(stds)
        typical_row = np.linalg.norm(centre.weights(problem)) / math.sqrt(problem.n_units)
        self._factor_step = _FACTOR_STEP * factor / max(1.0, typical_row)
        self._readout = factor[: problem.dim].T @ factor[: problem.dim]

    def member(self, position: sz.Array) -> Member:
        """Return the network at a position, whose part for S must be skew-symmetric."""
        size = self.problem.n_units
        rows = position[:-2].reshape(-1, size)
        factor = self.centre.factor.copy()
        factor[self.problem.dim :] += rows[size:] @ self._factor_step
        skew = self.centre.skew + rows[:size] * self._skew_step
        return Member(factor, skew, self.centre.log_noise + _NOISE_STEP * position[-2:])

    def lagrangian(
        self, position: sz.Array, shift: sz.Array, stiffness: float, dtype: type | None
    ) -> tuple[float, sz.Array]:
        """Return log(loss) + stiffness ‖wrong-signed part of (W + shift)‖² / 2, and its gradient.

        `dtype` is the precision of the Lyapunov solves. None leaves the loss out. With the loss
        goes half the square of the mean autapse: beside large weights a negative one would pass
        unnoticed, and the search would come to rely on its damping.
        """
        problem = self.problem
        dim, size = problem.dim, problem.n_units
        L, S, log_noise = self.member(position)
        R = np.linalg.inv(L)
        RD = R * problem.per_unit(problem.noise(log_noise)[0])
        whitened = S - RD @ R.T
        right = whitened @ R
        A = L @ right
        W = problem.times * A + np.eye(size)

        wrong = violation(problem, W + shift)
        value = stiffness / 2 * float(np.vdot(wrong, wrong))
        by_W = stiffness * wrong
        by_whitened: sz.Array | float = 0.0
        if dtype is not None:
            solver = sz.linalg.lyapunov_solver(whitened.astype(dtype))
            source: sz.Array = self._readout.astype(dtype)
            P, Q = solver.solve_pair(source, source)
            loss = problem.loss(float(np.vdot(self._readout, P)) / (2 * dim**2), W)
            value += math.log(loss) if loss > 0 else math.inf
            by_W += W * (problem.l2 / size**2 / loss)
            by_whitened = Q @ P / (dim**2 * loss)
            autapse = float(np.trace(W)) / size
            value += autapse * autapse / 2
            by_W[np.diag_indices(size)] += autapse / size

        by_A = problem.times * by_W
        pulled = by_A @ R.T
        by_whitened = by_whitened + L.T @ pulled
        damping = R.T @ (by_whitened + by_whitened.T)
        by_L = by_A[dim:] @ right.T - A.T[dim:] @ pulled + damping[dim:] @ RD @ R.T
        by_D = -np.einsum("ij,ji->i", damping, R) / 2
        return value, np.concatenate(
            [
                ((by_whitened - by_whitened.T) / 2 * self._skew_step).ravel(),
                (by_L @ self._factor_step.T).ravel(),
                _NOISE_STEP * problem.noise_gradient(by_D, log_noise),
            ]
        )


def violation(problem: Problem, weights: sz.Array) -> sz.Array:
    """Keep the weights that should be absent, or have the wrong sign."""
    return weights * (weights * problem.signs <= 0)


def _skew_units(stds: sz.Array) -> sz.Array:
    ratios = (stds / stds[:, None]) ** 2
    return np.asarray((ratios + ratios.T) ** -0.5)
