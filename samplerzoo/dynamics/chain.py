"""Linear Markov chains in discrete time."""

import itertools
import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, IntArray
from samplerzoo.dynamics.base import LinearDynamics
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.lyapunov import LyapunovSolver, stein_solver
from samplerzoo.linalg.powers import Powers
from samplerzoo.linalg.symmetric import square_root, symmetrized
from samplerzoo.linalg.threads import blas_threads

# Lags at most this many steps apart are read off one unbroken sequence of powers.
_DENSE_SPACING = 32


def _transition(value: ArrayLike) -> Array:
    return validation.real_array("transition", value)


def _noise_covariance(value: ArrayLike) -> Array:
    return validation.real_array("noise_covariance", value)


def _step_duration(value: float) -> float:
    return validation.positive("step_duration", value)


def _gradients_per_step(value: float | None) -> float | None:
    return None if value is None else validation.positive("gradients_per_step", value)


@attrs.frozen(eq=False, repr=False)
class LinearChain(LinearDynamics):
    """The chain x ← Gx + b + noise, which holds its state between steps.

    Each chain's clock has a uniformly random phase. That makes the process stationary in
    continuous time, with a K(τ) that is the linear interpolation of GᵏΛ, where Λ = GΛGᵀ + C.

    Parameters
    ----------
    target : Gaussian
    transition : (M, M) array_like
        G, whose eigenvalues must lie inside the unit circle. Units after the Nth are hidden.
    noise_covariance : (M, M) array_like
        C, the covariance of the noise of one step, which may be singular.
    step_duration : float
        The time that one step is charged, in units of τ_m.
    gradients_per_step : float or None
        What a step costs a program. None is for a step that no program could take, such as an
        exact flow.

    Raises
    ------
    UnstableError
        If G is not stable.
    """

    name: ClassVar[str] = "chain"
    transition: Array = attrs.field(converter=_transition)
    noise_covariance: Array = attrs.field(converter=_noise_covariance)
    step_duration: float = attrs.field(default=1.0, converter=_step_duration, kw_only=True)
    gradients_per_step: float | None = attrs.field(
        default=1.0, converter=_gradients_per_step, kw_only=True
    )

    def __attrs_post_init__(self) -> None:
        self._check_matrices(
            ("transition", self.transition), ("noise_covariance", self.noise_covariance)
        )

    def slowest_time_constant(self) -> float:
        """Return −step_duration / log ρ(G), the decay time of the slowest mode."""
        _ = self._covariance  # refuses dynamics whose slow modes are lost in rounding
        with blas_threads(self.n_units):
            radius = np.abs(np.linalg.eigvals(self._turned)).max()
        return -self.step_duration / math.log(radius) if radius else 0.0

    def response(self, lag: float) -> list[tuple[float, Array]]:
        """Return the read-out corners of the two powers of G that the clock may have reached."""
        part, dim = lag / self.step_duration % 1, self.target.dim
        power = self._power(lag / self.step_duration)
        before, after = map(self._solver.basis.back, (power, power @ self._turned))
        return [(1 - part, before[:dim, :dim]), (part, after[:dim, :dim])]

    def lag_integral(self, scale: Array) -> float:
        """Return ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, by one discrete Lyapunov equation.

        Each step contributes (‖K_k‖² + ⟨K_k, K_k+1⟩ + ‖K_k+1‖²) / 3.
        """
        dim = len(scale)
        gramian = self._gramian(scale)[:dim]
        first = np.sum((self._covariance[:dim, :dim] / scale) ** 2, axis=1)
        terms = 2 * np.diag(gramian) - first + np.sum(self.transition[:dim] * gramian, axis=1)
        return float(np.sum(terms / scale**2)) * self.step_duration / 3

    def lag_statistics(self, first: float, spacing: float, count: int) -> tuple[Array, Array]:
        """Return diag K and g at the lags first + k · spacing, for k < count.

        Between steps the process is a mixture of two Gaussian ones, so it is g = (tr K)² + tr(KK)
        that is interpolated, and not the K inside it.
        """
        if spacing > _DENSE_SPACING * self.step_duration and count > 1:
            singles = [self.lag_statistics(first + k * spacing, 0.0, 1) for k in range(count)]
            return np.vstack([d for d, _ in singles]), np.hstack([g for _, g in singles])
        base, offset = divmod(first / self.step_duration, 1)
        whole, part = np.divmod(offset + spacing / self.step_duration * np.arange(count), 1)
        before = whole.astype(int)
        n_powers = int(before[-1]) + 2
        diagonals, traces = self._power_statistics(self._power(base), self._turned, n_powers)
        table = np.column_stack([diagonals, diagonals.sum(axis=1) ** 2 + traces])
        mixed = (1 - part[:, None]) * table[before] + part[:, None] * table[before + 1]
        return mixed[:, :-1], mixed[:, -1]

    @property
    def _matrix(self) -> Array:
        return self.transition

    @property
    def _leak(self) -> Array:
        return np.eye(len(self.transition)) - self.transition

    @property
    def _source(self) -> Array:
        return symmetrized(self.noise_covariance)

    def _factorize(self, matrix: Array, scale: Array) -> LyapunovSolver:
        return stein_solver(matrix, scale=scale)

    def _propagator(self, lag: float) -> Array:
        steps = min(lag / self.step_duration, 2.0**63)
        power, part = self._power(steps), steps % 1
        mixed = (1 - part) * power + part * (power @ self._turned) if part else power
        return self._solver.basis.back(mixed)

    def _squares(self) -> tuple[float, Iterator[Array]]:
        squares = itertools.accumulate(itertools.repeat(self._turned), lambda last, _: last @ last)
        return self.step_duration, squares

    def _power(self, steps: float) -> Array:
        return np.linalg.matrix_power(self._turned, int(steps))

    def _stepper(
        self, dt: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> "_ClockedSteps":
        clock = _Clock.start(dt / self.step_duration, n_draws, n_chains, generator)
        basis = self._solver.basis
        powers, noise = Powers(self._turned), basis.symmetric_into(self._source)
        gaps = {math.floor(clock.rate), math.ceil(clock.rate)} - {0}
        roots = {gap: square_root(_noise_after(gap, powers, noise)) for gap in gaps}
        return _ClockedSteps(powers, clock, roots, basis.vectors)


@attrs.frozen(eq=False)
class _Clock:
    """Ticks `rate` times per draw on average, with a phase of its own for each chain."""

    rate: float
    phases: Array

    @classmethod
    def start(
        cls, rate: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> "_Clock":
        """Draw the phases."""
        if rate * n_draws > 2**62:
            raise InvalidArgumentError(
                f"That duration is {rate * n_draws:.3g} steps, too many to count. Shorten it."
            )
        return cls(rate, generator.random(n_chains))

    def gaps(self, begin: int, end: int) -> IntArray:
        """Return the (draw, chain) numbers of ticks since the draw before each of these."""
        whole, part = divmod(self.rate, 1)
        ticks = np.floor(part * np.arange(begin - 1, end)[:, None] + self.phases)
        return int(whole) + np.clip(np.diff(ticks, axis=0), 0, 1).astype(np.int64)


@attrs.frozen(eq=False)
class _ClockedSteps:
    """As many steps before each draw as the clock has ticked."""

    powers: Powers
    clock: _Clock
    roots: dict[int, Array]
    basis: Array | None

    def gaps(self, begin: int, end: int) -> int | IntArray:
        rate = self.clock.rate
        return int(rate) if rate.is_integer() else self.clock.gaps(begin, end)

    def noise_root(self, gap: int) -> Array:
        return self.roots[gap]


def _noise_after(steps: int, powers: Powers, noise: Array) -> Array:
    """Return Σ_{k<steps} Gᵏ C Gᵏᵀ by doubling."""
    if steps == 1:
        return noise
    half, power = _noise_after(steps // 2, powers, noise), powers[steps // 2]
    total = half + power @ half @ power.T
    return symmetrized(noise + powers[1] @ total @ powers[1].T if steps % 2 else total)
