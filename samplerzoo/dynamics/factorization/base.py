"""What networks and chains ask of a factorisation."""

import abc

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.block_diagonal import BlockDiagonal


class Factorization(abc.ABC):
    """A stable drift or transition matrix and its noise, along axes in which they are cheap.

    It knows nothing of time. Its owner makes a `power` of `matrix`, such as exp(Aτ) or Gᵏ, and asks
    here what follows from that. Every `BlockDiagonal` is along these axes, and every array along
    the units' own.
    """

    @property
    @abc.abstractmethod
    def axes(self) -> Array | None:
        """Orthonormal columns, for all units or for each layer of them. None is the units' own."""

    @property
    @abc.abstractmethod
    def n_read(self) -> int | None:
        """How many leading units of each block are read out. None is all."""

    @property
    @abc.abstractmethod
    def matrix(self) -> BlockDiagonal:
        """A or G."""

    @property
    @abc.abstractmethod
    def source(self) -> BlockDiagonal:
        """2D or C."""

    @property
    @abc.abstractmethod
    def covariance(self) -> BlockDiagonal:
        """Λ, unless rounding cannot support it."""

    @abc.abstractmethod
    def dense(self, matrix: BlockDiagonal, *, read_out: bool = False) -> Array:
        """Return a matrix for all units, or only its read-out corner."""

    @abc.abstractmethod
    def eigenvalues(self) -> Array:
        """Return those of `matrix`."""

    @abc.abstractmethod
    def lag_sums(self, scale: Array) -> tuple[float, float]:
        """Return the integral or sum over lags of ‖K‖², with K_ij in units of scale_i scale_j.

        For a chain the second number is the sum of ⟨K_k, K_k+1⟩ − ‖K_0‖², and otherwise 0.
        """

    @abc.abstractmethod
    def statistics(
        self, first: BlockDiagonal, step: BlockDiagonal, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        """Return diag K, or one column for its sum, and tr(KK), at the powers first · stepᵏ."""

    @abc.abstractmethod
    def memory(self, power: BlockDiagonal) -> float:
        """Return a bound on |K_ij| / (σ_i σ_j) at this power and all later ones."""

    @abc.abstractmethod
    def initial_states(self, given: Array, generator: np.random.Generator) -> Array:
        """Draw a stationary state for each row of `given`, which fixes the leading units."""

    @abc.abstractmethod
    def solve_transposed(self, source: Array) -> Array:
        """Return the P that solves AᵀP + PA = −M, or GᵀPG − P = −M. Both are along these axes."""

    def lag_sums_of_observables(
        self, slopes: Array, curvature: Array | None, discrete: bool
    ) -> Array:
        """Return the integral or sum over all lags of cᵀKc + 2 tr(MKMKᵀ), for each row c.

        The observable's Poisson equation has the solution uᵀx + xᵀPx, and the sum is the variance
        that the noise adds to that in unit time. In that form nothing cancels.
        """
        noise, covariance = self.source, self.covariance
        leak = self.matrix.map(lambda part: part - discrete * np.eye(part.shape[-1]))
        u = leak.transposed.map(np.linalg.inv).apply(self._along_axes(slopes))
        linear = np.sum(noise.apply(u) * u, axis=1)
        if curvature is None:
            return np.asarray(linear)
        P = self.solve_transposed(self._along_axes(self._along_axes(curvature).T))
        if discrete:  # a step's noise multiplies the state that it is added to, and also itself
            covariance = self.matrix @ covariance @ self.matrix.transposed + 0.5 * noise
        return np.asarray(linear + 4 * np.sum(noise.apply(P) * covariance.apply(P).T))

    def _along_axes(self, rows: Array) -> Array:
        """Turn rows over the read-out units, and pad them with zeros for the hidden ones."""
        if self.axes is not None:
            rows = rows @ self.axes[: rows.shape[1]]
        return np.pad(rows, [(0, 0), (0, self.matrix.size - rows.shape[1])])

    def dense_covariance(self, *, read_out: bool = False) -> Array:
        """Return a new array for Λ."""
        return self.dense(self.covariance, read_out=read_out)

    def lagged(self, power: BlockDiagonal) -> Array:
        """Return K."""
        return self.dense(power @ self.covariance, read_out=True)

    def lagged_norm(self, power: BlockDiagonal) -> float:
        """Return ‖K‖_F."""
        return (power.corner(self.n_read, None) @ self.covariance.corner(None, self.n_read)).norm()
