"""Dynamics that split along orthonormal axes into independent modes, or blocks of them."""

import abc
from collections.abc import Callable
from functools import cached_property
from typing import Self

import attrs
import numpy as np
import scipy.linalg

from samplerzoo._typing import Array, IntArray
from samplerzoo.dynamics.blocks import expand
from samplerzoo.dynamics.factorization.base import Factorization
from samplerzoo.dynamics.factorization.dense import Dense
from samplerzoo.dynamics.factorization.solvers import by_doubling
from samplerzoo.errors import RESCALE_ADVICE, PrecisionError
from samplerzoo.linalg import power_statistics
from samplerzoo.linalg.basis import Basis
from samplerzoo.linalg.block_diagonal import BlockDiagonal, diagonal
from samplerzoo.linalg.kronecker import KroneckerSolver, sylvester
from samplerzoo.linalg.lu import log_absolute_determinant
from samplerzoo.linalg.lyapunov import MAX_DOUBLINGS, LyapunovSolver
from samplerzoo.linalg.powers import transform
from samplerzoo.linalg.symmetric import EPSILON, square_root
from samplerzoo.linalg.whitened import WhitenedAxes

_PAIRS_AT_ONCE = 2**18


@attrs.frozen(eq=False)
class Split(Factorization):
    """Each part has a solver of its own, and the parts are uncorrelated."""

    axes: Array
    matrix: BlockDiagonal
    source: BlockDiagonal
    covariance: BlockDiagonal
    solvers: list[LyapunovSolver]

    @classmethod
    def of(cls, axes: Array, matrix: BlockDiagonal, source: BlockDiagonal, discrete: bool) -> Self:
        """Find the covariance, unless rounding the dense matrix might change it."""
        solvers = [cls._solver(part, discrete) for part in matrix.parts]
        shares = axes**2
        rounding = cls._rounding(matrix, lambda sizes: EPSILON * (shares.T @ (shares @ sizes)))
        covariance = map(LyapunovSolver.solve_checked, solvers, source.parts, rounding)
        return cls(axes, matrix, source, BlockDiagonal(covariance), solvers)

    def dense(self, matrix: BlockDiagonal, *, read_out: bool = False) -> Array:
        return expand(self.axes, matrix.corner(self.n_read, self.n_read) if read_out else matrix)

    def eigenvalues(self) -> Array:
        return np.concatenate([solver.eigenvalues().ravel() for solver in self.solvers])

    def lag_sums(self, scale: Array) -> tuple[float, float]:
        if scale.min() < scale.max():  # which couples the parts
            return self._coupled_lag_sums(scale)
        n_read, columns = self.n_read, scale[0] ** -2 * self.covariance.corner(None, self.n_read)
        sources = (columns @ columns.transposed).parts
        read = [n_read or source.shape[-1] for source in sources]
        gramian = BlockDiagonal(map(LyapunovSolver.solve_for_read_out, self.solvers, sources, read))
        squares = gramian.corner(n_read, n_read).trace()
        if not self.solvers[0].discrete:
            return squares, 0.0
        products = self.matrix.corner(n_read, None).inner(gramian.corner(n_read, None))
        return squares, products - columns.corner(n_read, None).norm() ** 2

    def memory(self, power: BlockDiagonal) -> float:
        """Use that along whitened axes each block only contracts."""
        pairs = zip(self._whitened_axes, power.parts, strict=True)
        parts = (axes.whiten(axes.from_whitened(part)) for axes, part in pairs)
        return max(float(np.linalg.norm(part, axis=(-2, -1)).max()) for part in parts)

    def initial_states(self, given: Array, generator: np.random.Generator) -> Array:
        (n_chains, known), size = given.shape, self.matrix.size
        states = self.covariance.map(square_root).apply(generator.standard_normal((n_chains, size)))
        if 0 < known < size:  # only modes have hidden units, and each has one that is read out
            columns = self.covariance.parts[0][:, :, 0].T
            gains = columns / np.where(columns[0] > 0, columns[0], np.inf)
            states += ((given @ self.axes - states[:, :known])[:, None] * gains).reshape(-1, size)
        states = transform(states, self.axes)
        states[:, :known] = given
        return states

    @cached_property
    def _whitened_axes(self) -> list[WhitenedAxes]:
        return [WhitenedAxes(part) for part in self.covariance.parts]

    @staticmethod
    @abc.abstractmethod
    def _solver(part: Array, discrete: bool) -> LyapunovSolver: ...

    @staticmethod
    @abc.abstractmethod
    def _rounding(matrix: BlockDiagonal, spread: Callable[[Array], Array]) -> list[Array]:
        """Bound the errors that rounding the dense matrix would put into each part.

        `spread` maps sizes along the axes to errors along them, by way of the units.
        """

    @abc.abstractmethod
    def _coupled_lag_sums(self, scale: Array) -> tuple[float, float]: ...


class ByModes(Split):
    """One stack, with a unit that is read out and any hidden ones for each axis."""

    n_read = 1

    def statistics(
        self, first: BlockDiagonal, step: BlockDiagonal, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        readout = self.covariance.parts[0][:, :, :1]
        modes = power_statistics.of_stack(first.parts[0], step.parts[0], count, readout)
        diagonals = modes @ (self.axes**2).T if per_unit else modes.sum(axis=1, keepdims=True)
        return diagonals, np.sum(modes**2, axis=1)

    def solve_transposed(self, source: Array) -> Array:
        """Each pair of modes has an equation of its own."""
        stack, discrete = self.matrix.parts[0].mT, self.solvers[0].discrete
        n_modes, n_layers, _ = stack.shape
        by_pair = source.reshape(n_layers, n_modes, n_layers, n_modes).transpose(1, 3, 0, 2)
        solved = [
            sylvester(stack[some, None], stack, by_pair[some], discrete)
            for some in _in_parts(stack)
        ]
        return np.concatenate(solved).transpose(2, 0, 3, 1).reshape(source.shape)

    @staticmethod
    def _solver(part: Array, discrete: bool) -> LyapunovSolver:
        return KroneckerSolver(part, discrete=discrete)

    @staticmethod
    def _rounding(matrix: BlockDiagonal, spread: Callable[[Array], Array]) -> list[Array]:
        (stack,) = matrix.parts
        return [spread(np.abs(stack).reshape(len(stack), -1)).reshape(stack.shape)]

    def _coupled_lag_sums(self, scale: Array) -> tuple[float, float]:
        """Sum over pairs of modes, each weighted by their overlap in the new units."""
        (stack,), discrete = self.matrix.parts, self.solvers[0].discrete
        columns, scaled = self.covariance.parts[0][:, :, :1], self.axes / scale[:, None]
        squares = products = 0.0
        for some in _in_parts(stack):
            overlaps, left = (scaled[:, some].T @ scaled) ** 2, stack[some, None]
            starts = columns[some, None] * columns.mT
            gramians = sylvester(left, stack, starts, discrete)[..., 0]
            squares += float(np.vdot(overlaps, gramians[..., 0]))
            later = np.sum(left[..., 0, :] * gramians, axis=-1)
            products += float(np.vdot(overlaps, later - starts[..., 0, 0]))
        return squares, products if discrete else 0.0


class ByBlocks(Split):
    """A dense matrix for each group of axes, and no hidden units."""

    n_read = None

    def statistics(
        self, first: BlockDiagonal, step: BlockDiagonal, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        parts = zip(first.parts, step.parts, self.covariance.spans(), strict=True)
        diagonals, traces = np.zeros((count, len(self.axes) if per_unit else 1)), np.zeros(count)
        for begin, stride, (span, readout) in parts:
            found = power_statistics.of_matrix(
                begin, stride, count, readout, self.axes[:, span], per_unit
            )
            diagonals += found[0]
            traces += found[1]
        return diagonals, traces

    def solve_transposed(self, source: Array) -> Array:
        """Sum the series by doubling, as `linalg.lyapunov` does, but multiply only by blocks."""

        def congruence(matrix: BlockDiagonal, middle: Array) -> Array:
            return matrix.apply(matrix.apply(middle).T)

        step, total = self.matrix.transposed, source
        if not self.solvers[0].discrete:  # all blocks must share one Cayley transform
            shift = np.exp(sum(map(log_absolute_determinant, step.parts)) / step.size)
            resolvent = step.map(lambda A: np.linalg.inv(np.eye(len(A)) - A / shift))
            step = resolvent.map(lambda R: 2 * R - np.eye(len(R)))
            total = 2 / shift * congruence(resolvent, source)
        for _ in range(MAX_DOUBLINGS):
            if step.norm() < EPSILON:
                return total
            step, total = step @ step, total + congruence(step, total)
        raise PrecisionError(f"The blocks' rates are too far apart to be summed. {RESCALE_ADVICE}")

    @staticmethod
    def _solver(part: Array, discrete: bool) -> LyapunovSolver:
        scale = scipy.linalg.matrix_balance(part, permute=False, separate=True)[1][0]
        return by_doubling(part, scale, discrete)

    @staticmethod
    def _rounding(matrix: BlockDiagonal, spread: Callable[[Array], Array]) -> list[Array]:
        norms = [[np.linalg.norm(part, axis=axis) for axis in (1, 0)] for part in matrix.parts]
        rows, columns = np.sqrt(spread(np.hstack(norms).T)).T
        return [np.outer(rows[span], columns[span]) for span, _ in matrix.spans()]

    def _coupled_lag_sums(self, scale: Array) -> tuple[float, float]:
        """Every pair of blocks has an equation, which is the work of the dense matrix."""
        std = np.sqrt(np.concatenate([np.abs(diagonal(part)) for part in self.covariance.parts]))
        whole = scipy.linalg.block_diag(*self.matrix.parts)
        solver = by_doubling(whole, np.where(std > 0, std, 1.0), self.solvers[0].discrete)
        solver = attrs.evolve(solver, matrix=self.dense(self.matrix), basis=Basis(self.axes))
        return Dense(solver, self.dense(self.source), len(scale)).lag_sums(scale)


def _in_parts(stack: Array) -> list[IntArray]:
    """Deal out the modes, so that those of one part paired with all fit in memory."""
    return np.array_split(np.arange(len(stack)), 1 + len(stack) ** 2 // _PAIRS_AT_ONCE)
