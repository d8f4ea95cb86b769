"""Linear stochastic networks in continuous time."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.dynamics.base import LinearDynamics
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.exponential import discretize, propagator, squares
from samplerzoo.linalg.lyapunov import LyapunovSolver, SpectralSolver, lyapunov_solver
from samplerzoo.linalg.powers import Powers
from samplerzoo.linalg.symmetric import square_root, symmetrized
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.sampler import require_gaussian
from samplerzoo.targets.gaussian import Gaussian

_MODES_FROM_UNITS = 32
_LINEAR_STEP = 2.0**-14  # times 1 / ‖A‖: K is then linear to 1 part in 10⁹


def _weights(value: ArrayLike) -> Array:
    return validation.real_array("weights", value)


def _diffusion(value: ArrayLike) -> Array:
    return validation.real_array("diffusion", value)


@attrs.frozen(eq=False, repr=False)
class LinearNetwork(LinearDynamics):
    """The network dr = (−r + Wr + b) dt + √2 D^½ dξ.

    With A = W − I, its covariance solves AΛ + ΛAᵀ = −2D, and K(τ) is the read-out corner of
    exp(Aτ) Λ. Nothing makes that covariance the target's: the evaluator reports any mismatch.

    Parameters
    ----------
    target : Gaussian
    weights : (M, M) array_like
        W, whose eigenvalues must have real parts below 1. Units after the first N are hidden.
    diffusion : (M, M) array_like
        D, which may be singular. The paper's networks have D = σ_ξ² I.

    Attributes
    ----------
    drift : (M, M) ndarray
        A = W − I.

    Raises
    ------
    UnstableError
        If W is not stable.
    """

    name: ClassVar[str] = "network"
    weights: Array = attrs.field(converter=_weights)
    diffusion: Array = attrs.field(converter=_diffusion)
    # A as it was given, since a slow rate on its diagonal is lost in W = I + A.
    _exact_drift: Array | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._check_matrices(("weights", self.weights), ("diffusion", self.diffusion))

    @classmethod
    def from_drift(
        cls, target: Gaussian, drift: ArrayLike, diffusion: ArrayLike, **fields: Any
    ) -> Self:
        """Make a network from A = W − I, which keeps rates too slow to survive adding I.

        Further keywords, such as `options` and `convergence`, go to the constructor.
        """
        matrix = validation.real_array("drift", drift)
        weights = matrix + np.eye(*matrix.shape) if matrix.ndim == 2 else matrix
        return cls(target, weights, diffusion, exact_drift=matrix, **fields)

    @classmethod
    def from_skew(
        cls, target: Gaussian, skew: ArrayLike, *, noise_std: float | None = None, **fields: Any
    ) -> Self:
        """Make the network W(S) = I + (S − σ_ξ² I) Σ⁻¹, which samples Σ for any skew-symmetric S.

        `noise_std` is σ_ξ, and defaults to ``target.default_noise_std``.
        """
        dim = require_gaussian(target).dim
        matrix = validation.real_array("skew", skew)
        if matrix.shape != (dim, dim):
            raise InvalidArgumentError(f"skew must have shape {(dim, dim)}, not {matrix.shape}.")
        diffusion = noise_variance(target, noise_std) * np.eye(dim)
        excess = np.abs(symmetrized(matrix)).max()
        if excess > 1e-10 * max(np.abs(matrix).max(), diffusion[0, 0]):
            raise InvalidArgumentError(
                f"skew must be skew-symmetric, but its symmetric part reaches {excess:.3g}, "
                "which would change the covariance. Use (S - S.T) / 2."
            )
        if not matrix.any():
            return cls.from_drift(target, -diffusion[0, 0] * target.precision, diffusion, **fields)
        # Dividing along the principal axes keeps the rounding error in A at the scale of A.
        axes = target.eigenvectors
        with blas_threads(dim):
            rotated = axes.T @ matrix @ axes
            drift = axes @ (((rotated - rotated.T) / 2 - diffusion) / target.eigenvalues) @ axes.T
        return cls.from_drift(target, drift, diffusion, **fields)

    @cached_property
    def drift(self) -> Array:
        """A = W − I."""
        identity = np.eye(len(self.weights))
        exact = self._exact_drift
        # It no longer applies if the weights were replaced by attrs.evolve.
        if exact is not None and np.array_equal(exact + np.eye(len(exact)), self.weights):
            return exact
        return validation.read_only(self.weights - identity)

    def slowest_time_constant(self) -> float:
        """Return −1 / max Re λ(A), the decay time of the slowest mode."""
        _ = self._covariance  # refuses dynamics whose slow modes are lost in rounding
        if isinstance(self._solver, SpectralSolver):
            return float(1 / self._solver.rates.min())
        with blas_threads(self.n_units):
            return float(-1 / np.linalg.eigvals(self._turned).real.max())

    def propagator(self, lag: float) -> Array:
        """Return the (M, M) matrix exp(A · lag), for a lag ≥ 0."""
        _ = self._covariance  # refuses dynamics whose powers are lost in rounding
        with blas_threads(self.n_units):
            return self._propagator(validation.non_negative("lag", lag))

    def response(self, lag: float) -> list[tuple[float, Array]]:
        """Return the read-out corner of exp(A · lag), with probability 1."""
        return [(1.0, self.propagator(lag)[: self.target.dim, : self.target.dim])]

    def lag_integral(self, scale: Array) -> float:
        """Return ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, by one Lyapunov equation."""
        return float(np.sum(np.diag(self._gramian(scale))[: len(scale)] / scale**2))

    def lag_statistics(self, first: float, spacing: float, count: int) -> tuple[Array, Array]:
        """Return diag K and (tr K)² + tr(KK) at the lags first + k · spacing, for k < count."""
        dim, solver = self.target.dim, self._solver
        diagonals: Array
        if isinstance(solver, SpectralSolver):
            decays = np.exp(-np.outer(first + spacing * np.arange(count), solver.rates))
            right = solver.modes.T @ self._covariance[:, :dim]
            coupling = right @ solver.modes[:dim]
            diagonals = decays @ (right * solver.modes[:dim].T)
            traces = np.sum(decays @ (coupling * coupling.T) * decays, axis=1)
        else:
            step = propagator(self._turned, spacing if count > 1 else 0.0)
            diagonals, traces = self._power_statistics(propagator(self._turned, first), step, count)
        return diagonals, diagonals.sum(axis=1) ** 2 + traces

    @property
    def _matrix(self) -> Array:
        return self.drift

    @property
    def _leak(self) -> Array:
        return -self.drift

    @property
    def _source(self) -> Array:
        return self.diffusion + self.diffusion.T

    def _factorize(self, matrix: Array, scale: Array) -> LyapunovSolver:
        return lyapunov_solver(matrix, scale=scale)

    def _propagator(self, lag: float) -> Array:
        solver = self._solver
        if lag == 0:
            return np.eye(self.n_units)
        if isinstance(solver, SpectralSolver):
            with np.errstate(over="ignore"):
                return np.asarray(solver.modes * np.exp(-lag * solver.rates) @ solver.modes.T)
        return solver.basis.back(propagator(self._turned, lag))

    def _squares(self) -> tuple[float, Iterator[Array]]:
        step = _LINEAR_STEP / float(np.linalg.norm(self._turned, 1))
        if isinstance(self._solver, SpectralSolver):
            return step, (self._propagator(step * 2.0**rung) for rung in itertools.count())
        return step, squares(self._turned, step)

    def _stepper(
        self, dt: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> "_EvenSteps":
        solver, level = self._solver, self.diffusion[0, 0]
        white = np.array_equal(self.diffusion, level * np.eye(self.n_units))
        if white and isinstance(solver, SpectralSolver) and self.n_units >= _MODES_FROM_UNITS:
            # The modes are independent, which leaves one matrix product a draw in place of three.
            variances = -level * np.expm1(-2 * dt * solver.rates) / solver.rates
            return _EvenSteps(Powers(np.exp(-dt * solver.rates)), np.sqrt(variances), solver.modes)
        diffusion = symmetrized(solver.basis.into(self.diffusion))
        transition, noise = discretize(self._turned, diffusion, dt)
        return _EvenSteps(Powers(transition), square_root(noise), solver.basis.vectors)


def require_network(network: LinearNetwork) -> LinearNetwork:
    """Return the network, or explain that this sampler has no weights."""
    if not isinstance(network, LinearNetwork):
        raise InvalidArgumentError(
            f"This needs a LinearNetwork, and {type(network).__name__} has no weight matrix."
        )
    return network


def noise_variance(target: Gaussian, noise_std: float | None = None) -> float:
    """Return σ_ξ²: the square of `noise_std`, or by default the smallest eigenvalue of Σ."""
    if noise_std is None:
        return float(target.eigenvalues[0])
    std = validation.positive("noise_std", noise_std)
    return validation.positive("The square of noise_std", std * std)


@attrs.frozen(eq=False)
class _EvenSteps:
    """One exact step of length dt before every draw."""

    powers: Powers
    root: Array
    basis: Array | None

    def gaps(self, begin: int, end: int) -> int:
        return 1

    def noise_root(self, gap: int) -> Array:
        return self.root
