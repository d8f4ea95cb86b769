"""Dynamics in which every unit may be coupled to every other."""

from functools import cached_property

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.dynamics.factorization.base import Factorization
from samplerzoo.linalg import power_statistics
from samplerzoo.linalg.basis import Basis
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.lyapunov import LyapunovSolver
from samplerzoo.linalg.symmetric import square_root, unit_diagonal


@attrs.frozen(eq=False)
class Dense(Factorization):
    """One block, along the axes of its solver."""

    solver: LyapunovSolver
    own_source: Array
    dim: int

    @property
    def axes(self) -> Array | None:
        return self.solver.basis.vectors

    @property
    def n_read(self) -> int:
        return self.dim

    @cached_property
    def matrix(self) -> BlockDiagonal:
        return BlockDiagonal([self.solver.basis.into(self.solver.matrix)])

    @property
    def source(self) -> BlockDiagonal:
        return BlockDiagonal([self.solver.basis.symmetric_into(self.own_source)])

    @cached_property
    def covariance(self) -> BlockDiagonal:
        return BlockDiagonal([self.solver.basis.symmetric_into(self._own_covariance)])

    @cached_property
    def _own_covariance(self) -> Array:
        return self.solver.solve_for_read_out(self.own_source, self.dim)

    def dense(self, matrix: BlockDiagonal, *, read_out: bool = False) -> Array:
        end = self.dim if read_out else None
        return self.solver.basis.back(matrix.parts[0])[:end, :end]

    def dense_covariance(self, *, read_out: bool = False) -> Array:
        end = self.dim if read_out else None
        return self._own_covariance[:end, :end].copy()

    def lagged(self, power: BlockDiagonal) -> Array:
        return self.dense(power)[: self.dim] @ self._own_covariance[:, : self.dim]

    def eigenvalues(self) -> Array:
        return self._eigenvalues.copy()

    @cached_property
    def _eigenvalues(self) -> Array:
        _ = self._own_covariance  # refuses dynamics whose slow modes are lost in rounding
        return self.solver.eigenvalues()

    def lag_sums(self, scale: Array) -> tuple[float, float]:
        dim, columns = self.dim, self._own_covariance[:, : self.dim] / scale
        gramian = self.solver.solve_for_read_out(columns @ columns.T, dim)[:dim]
        squares = float(np.sum(np.diag(gramian) / scale**2))
        if not self.solver.discrete:
            return squares, 0.0
        products_with_next = np.sum(self.solver.matrix[:dim] * gramian, axis=1)
        squares_at_zero = np.sum(columns[:dim] ** 2, axis=1)
        return squares, float(np.sum((products_with_next - squares_at_zero) / scale**2))

    def solve_transposed(self, source: Array) -> Array:
        return attrs.evolve(self.solver, basis=Basis()).solve(source, transposed=True)

    def statistics(
        self, first: BlockDiagonal, step: BlockDiagonal, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        axes = None if self.axes is None else self.axes[: self.dim, : self.dim]
        readout = self.covariance.parts[0][:, : self.dim]
        return power_statistics.of_matrix(
            first.parts[0], step.parts[0], count, readout, axes, per_unit
        )

    def memory(self, power: BlockDiagonal) -> float:
        """Use that a later K is `power` times a lagged covariance, which σ_k σ_j bounds."""
        std = np.sqrt(np.abs(np.diag(self._own_covariance)))
        reach = np.abs(self.dense(power)[: self.dim]) @ std
        return float(np.max(reach / np.where(std[: self.dim] > 0, std[: self.dim], np.inf)))

    def initial_states(self, given: Array, generator: np.random.Generator) -> Array:
        (n_chains, known), covariance = given.shape, self._own_covariance
        states = generator.standard_normal((n_chains, len(covariance))) @ square_root(covariance).T
        if 0 < known < len(covariance):
            correlation, scale = unit_diagonal(covariance[:known, :known])
            inverse = np.linalg.pinv(correlation, hermitian=True) / scale / scale[:, None]
            states[:, known:] += (given - states[:, :known]) @ inverse @ covariance[:known, known:]
        states[:, :known] = given
        return states
