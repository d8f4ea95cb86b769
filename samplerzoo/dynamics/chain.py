"""Linear Markov chains in discrete time."""

import itertools
import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._settings import CAN_BE_ASSIGNED_LATE
from samplerzoo._typing import Array, IntArray
from samplerzoo.dynamics.base import AS_MATRIX, LinearDynamics
from samplerzoo.dynamics.blocks import Matrix
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.powers import Powers, flushed
from samplerzoo.linalg.symmetric import square_root, symmetrized
from samplerzoo.linalg.threads import blas_threads

# Lags at most this many steps apart are read off one unbroken sequence of powers.
_DENSE_SPACING = 32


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
    transition : (M, M) array_like or Blocks
        G, whose eigenvalues must lie inside the unit circle. Units after the Nth are hidden.
    noise_covariance : (M, M) array_like or Blocks
        C, the covariance of the noise of one step, which may be singular.
    step_duration : float
        The time that one step is charged, in units of τ_m.
    gradients_per_step : float or None
        What a step costs a program. None is for a step that no program could take, such as an
        exact flow.

    Raises
    ------
    InvalidArgumentError
        If a matrix has the wrong shape, or `noise_covariance` is not positive semidefinite.
    UnstableError
        If G is not stable.

    Examples
    --------
    An autoregressive chain samples a unit variance if C = 1 − G².

    >>> import samplerzoo as sz
    >>> chain = sz.LinearChain(sz.Gaussian([[1.0]]), [[0.5]], [[0.75]])
    >>> chain.lagged_covariance([0, 1, 2]).ravel().round(6).tolist()
    [1.0, 0.5, 0.25]
    """

    name: ClassVar[str] = "chain"
    _discrete: ClassVar[bool] = True
    _transition: Matrix = attrs.field(converter=AS_MATRIX)  # type: ignore[misc]
    _noise_covariance: Matrix = attrs.field(converter=AS_MATRIX)  # type: ignore[misc]
    step_duration: float = attrs.field(
        default=1.0, converter=_step_duration, kw_only=True, metadata=CAN_BE_ASSIGNED_LATE
    )
    gradients_per_step: float | None = attrs.field(
        default=1.0, converter=_gradients_per_step, kw_only=True, metadata=CAN_BE_ASSIGNED_LATE
    )

    def __attrs_post_init__(self) -> None:
        self._check_matrices(
            ("transition", self._transition), ("noise_covariance", self._noise_covariance)
        )

    @property
    def transition(self) -> Array:
        """G, of shape (M, M)."""
        return np.asarray(self._transition)

    @property
    def noise_covariance(self) -> Array:
        """C, of shape (M, M)."""
        return np.asarray(self._noise_covariance)

    def slowest_time_constant(self) -> float:
        """Return −step_duration / log ρ(G), the decay time of the slowest mode."""
        with blas_threads(self.n_units):
            radius = np.abs(self._factorization.eigenvalues()).max()
        return -self.step_duration / math.log(radius) if radius else 0.0

    def response(self, lag: float) -> list[tuple[float, Array]]:
        """Return the read-out corners of the two powers of G that the clock may have reached.

        :class:`~samplerzoo.capabilities.HasResponse` describes the arguments and the result.
        """
        steps = lag / self.step_duration
        fraction, factorization = steps % 1, self._factorization
        power = self._power(steps)
        before = factorization.dense(power, read_out=True)
        after = factorization.dense(power @ factorization.matrix, read_out=True)
        return [(1 - fraction, before), (fraction, after)]

    def lag_integral(self, scale: Array) -> float:
        """Return ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, by one discrete Lyapunov equation.

        Each step contributes (‖K_k‖² + ⟨K_k, K_k+1⟩ + ‖K_k+1‖²) / 3.

        :class:`~samplerzoo.capabilities.HasLagIntegral` describes the arguments and the result.
        """
        with blas_threads(self.n_units):
            squares, rest = self._factorization.lag_sums(np.asarray(scale))
        return (2 * squares + rest) * self.step_duration / 3

    @property
    def _matrix(self) -> Matrix:
        return self._transition

    @property
    def _noise(self) -> Matrix:
        return self._noise_covariance

    def _leak(self) -> Array:
        return np.eye(self.n_units) - self.transition

    def _propagator(self, lag: float) -> BlockDiagonal:
        steps = min(lag / self.step_duration, 2.0**63)
        return self._between_steps(self._power(steps), steps % 1)

    def _propagators(self, lags: Array) -> Iterator[BlockDiagonal]:
        recent: dict[int, BlockDiagonal] = {}
        for steps in np.minimum(lags / self.step_duration, 2.0**63).tolist():
            whole = int(steps)
            recent = {old: power for old, power in recent.items() if old >= whole // 2}
            if whole not in recent and whole // 2 in recent:
                square = (recent[whole // 2] @ recent[whole // 2]).map(flushed)
                recent[whole] = square @ self._factorization.matrix if whole % 2 else square
            elif whole not in recent:
                recent[whole] = self._power(whole)
            yield self._between_steps(recent[whole], steps % 1)

    def _whole_steps(self, lags: Array) -> Array:
        steps: Array = np.unique(np.floor(lags / self.step_duration))
        return self.step_duration * steps

    def _rates(self) -> BlockDiagonal:
        change = self._factorization.matrix.map(lambda G: G - np.eye(G.shape[-1]))
        return 1 / self.step_duration * change

    def _between_steps(self, power: BlockDiagonal, fraction: float) -> BlockDiagonal:
        """Interpolate linearly between this power of G and the next."""
        if not fraction:
            return power
        return (1 - fraction) * power + fraction * (power @ self._factorization.matrix)

    def _squares(self) -> tuple[float, Iterator[BlockDiagonal]]:
        repeated = itertools.repeat(self._factorization.matrix)
        return self.step_duration, itertools.accumulate(repeated, lambda last, _: last @ last)

    def _power(self, steps: float) -> BlockDiagonal:
        return self._factorization.matrix.map(lambda G: np.linalg.matrix_power(G, int(steps)))

    def _statistics(
        self, first: float, spacing: float, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        if spacing > _DENSE_SPACING * self.step_duration and count > 1:
            singles = [
                self._statistics(first + k * spacing, 0.0, 1, per_unit) for k in range(count)
            ]
            return np.vstack([d for d, _ in singles]), np.hstack([g for _, g in singles])
        base, offset = divmod(first / self.step_duration, 1)
        whole, fraction = np.divmod(offset + spacing / self.step_duration * np.arange(count), 1)
        before, factorization = whole.astype(int), self._factorization
        n_powers = int(before[-1]) + 2
        diagonals, traces = factorization.statistics(
            self._power(base), factorization.matrix, n_powers, per_unit
        )
        table = np.column_stack([diagonals, diagonals.sum(axis=1) ** 2 + traces])
        mixed = (1 - fraction[:, None]) * table[before] + fraction[:, None] * table[before + 1]
        return mixed[:, :-1], mixed[:, -1]

    def _stepper(
        self, dt: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> "_ClockedSteps":
        clock = _Clock.start(dt / self.step_duration, n_draws, n_chains, generator)
        powers, noise = Powers(self._factorization.matrix), self._factorization.source
        gaps = {math.floor(clock.rate), math.ceil(clock.rate)} - {0}
        roots = {gap: _noise_after(gap, powers, noise).map(square_root) for gap in gaps}
        return _ClockedSteps(powers, clock, roots, self._factorization.axes)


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
        whole, fraction = divmod(self.rate, 1)
        ticks = np.floor(fraction * np.arange(begin - 1, end)[:, None] + self.phases)
        return int(whole) + np.clip(np.diff(ticks, axis=0), 0, 1).astype(np.int64)


@attrs.frozen(eq=False)
class _ClockedSteps:
    """As many steps before each draw as the clock has ticked."""

    powers: Powers
    clock: _Clock
    roots: dict[int, BlockDiagonal]
    basis: Array | None

    def gaps(self, begin: int, end: int) -> int | IntArray:
        rate = self.clock.rate
        return int(rate) if rate.is_integer() else self.clock.gaps(begin, end)

    def noise_root(self, gap: int) -> BlockDiagonal:
        return self.roots[gap]


def _noise_after(steps: int, powers: Powers, noise: BlockDiagonal) -> BlockDiagonal:
    """Return Σ_{k<steps} Gᵏ C Gᵏᵀ by doubling."""
    if steps == 1:
        return noise
    half, power = _noise_after(steps // 2, powers, noise), powers[steps // 2]
    total = half + power @ half @ power.transposed
    if steps % 2:
        total = noise + powers[1] @ total @ powers[1].transposed
    return total.map(symmetrized)
