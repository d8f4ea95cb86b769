"""Lyapunov equations, continuous and discrete, from one factorisation of their matrix.

A symmetric drift is diagonalised. Any other is mapped to a discrete equation by a Cayley
transform, and the series X = Σ Gᵏ C Gᵏᵀ is summed by doubling (Smith, 1968). That takes only
matrix products, and needs no eigenvectors, so defective drifts are no special case.

At N = 1,000, a pair of equations takes the time of about 41 matrix products, of which 31 are the
sums. A shared Schur form would save little, since it alone takes about 32.
"""

import abc
import functools
import math

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import RESCALE_ADVICE, PrecisionError, UnstableError
from samplerzoo.linalg import lu
from samplerzoo.linalg.basis import Basis
from samplerzoo.linalg.block_diagonal import diagonal
from samplerzoo.linalg.products import congruence, split_product
from samplerzoo.linalg.symmetric import EPSILON, graded_eigh, symmetrized
from samplerzoo.linalg.threads import THREADED_FROM_DIM, in_background

# Beyond 2⁴⁸ terms, rounding errors alone decide whether the powers of G decay.
MAX_DOUBLINGS = 48
_WORTH_A_THREAD = 90**3 * 8
RELATIVE_ACCURACY = 1e-6


@attrs.frozen(eq=False)
class LyapunovSolver(abc.ABC):
    """A factorised stable matrix A. Make one with :func:`lyapunov_solver`."""

    matrix: Array
    basis: Basis = attrs.field(default=Basis(), kw_only=True)  # in which it was factorised
    discrete: bool = attrs.field(default=False, kw_only=True)  # the equation is AXAᵀ − X = −C

    def solve(self, source: Array, *, transposed: bool = False) -> Array:
        """Return the X that solves AX + XAᵀ = −C.

        Parameters
        ----------
        source : (M, M) ndarray
            C, which must be symmetric.
        transposed : bool
            Whether to solve AᵀX + XA = −C instead.

        Returns
        -------
        (M, M) ndarray
        """
        solution = self._solve(self.basis.symmetric_into(source), transposed)
        return symmetrized(self.basis.back(solution))

    def solve_pair(self, source: Array, transposed_source: Array) -> tuple[Array, Array]:
        """Solve an equation in A and one in Aᵀ, which is what the gradient of a cost needs.

        Matrices too small for BLAS threads, yet large enough to repay a thread, get one each.

        Parameters
        ----------
        source, transposed_source : (M, M) ndarray
            The symmetric C of the equation in A, and that of the equation in Aᵀ.

        Returns
        -------
        tuple of two (M, M) ndarray
            The solutions, in the same order.
        """
        dim = len(self.matrix)
        if dim >= THREADED_FROM_DIM or dim**3 * self.matrix.itemsize < _WORTH_A_THREAD:
            return self.solve(source), self.solve(transposed_source, transposed=True)
        first = in_background(functools.partial(self.solve, source))
        second = self.solve(transposed_source, transposed=True)
        return first.result(), second

    def solve_checked(self, source: Array, rounding: Array | None = None) -> Array:
        """Solve for a covariance, refine it, and raise unless it is accurate to 1 part in 10⁶.

        Two errors are measured, entry by entry against √(X_ii X_jj): the solver's own, by
        iterative refinement, and the change that rounding the entries of A would cause. The error
        before refinement is bounded too, since exp(Aτ) has a similar error and is not refined.

        Parameters
        ----------
        source : (M, M) ndarray
            C, which must be symmetric.
        rounding : (M, M) ndarray, optional
            The size of the rounding error in each entry of A. The default is its last digit.

        Returns
        -------
        (M, M) ndarray

        Raises
        ------
        PrecisionError
            If the solution is not that accurate.
        """
        return self.solve_for_read_out(source, self.matrix.shape[-1], rounding)

    def solve_for_read_out(
        self, source: Array, n_read: int, rounding: Array | None = None
    ) -> Array:
        """Do the same where the units after the first `n_read` are hidden, and may be all but idle.

        :meta private:
        """
        change = np.random.default_rng(0).standard_normal(self.matrix.shape)
        change *= EPSILON * self.matrix if rounding is None else rounding
        with np.errstate(all="ignore"):
            solution, unrefined = self._refine(self.solve(source), source, n_read)
            left = unrefined
            if unrefined > RELATIVE_ACCURACY / 1000:
                solution, left = self._refine(solution, source, n_read)
            sensitivity = self.solve(self._derivative(solution, change))
            by_rounding = _relative_size(sensitivity, solution, source, n_read)
            error = np.max([left, by_rounding, unrefined / 10])
        if not error <= RELATIVE_ACCURACY:
            amount = f"by {error:.0e} of their size" if error < 1 else "completely"
            raise PrecisionError(
                "The dynamics are too stiff or too nearly unstable for double precision: "
                f"rounding errors change their covariances {amount}. {RESCALE_ADVICE}"
            )
        return solution

    def eigenvalues(self) -> Array:
        """Return the eigenvalues of A, which may be complex."""
        return np.asarray(np.linalg.eigvals(self.basis.into(self.matrix)))

    def _refine(self, solution: Array, source: Array, n_read: int) -> tuple[Array, float]:
        """Return a better solution for a covariance, and the relative error of the one given."""
        correction = self.solve(self._residual(solution, source))
        return solution + correction, _relative_size(correction, solution, source, n_read)

    @abc.abstractmethod
    def _solve(self, source: Array, transposed: bool) -> Array:
        """Solve in the basis, up to an asymmetry of rounding size."""

    def _residual(self, solution: Array, source: Array) -> Array:
        """Return the left-hand side plus C, with the terms that cancel multiplied exactly."""
        half, half_rest = split_product(self.matrix, solution)
        if not self.discrete:
            return (half + half.mT + source) + (half_rest + half_rest.mT)
        exact, rest = split_product(half, self.matrix.mT)
        return symmetrized((exact - solution + source) + (rest + half_rest @ self.matrix.mT))

    def _derivative(self, solution: Array, change: Array) -> Array:
        """Return the change in the left-hand side when A changes."""
        half = change @ solution
        return 2 * symmetrized(half @ self.matrix.mT if self.discrete else half)


@attrs.frozen(eq=False)
class SpectralSolver(LyapunovSolver):
    """For a symmetric A = −V diag(rates) Vᵀ."""

    rates: Array
    modes: Array

    def eigenvalues(self) -> Array:
        return -self.rates

    def _solve(self, source: Array, transposed: bool) -> Array:
        rotated = self.modes.T @ source @ self.modes
        rotated /= self.rates + self.rates[:, None]
        return np.asarray(self.modes @ rotated @ self.modes.T)


@attrs.frozen(eq=False)
class CayleySolver(LyapunovSolver):
    """For any stable A, through G = (pI − A)⁻¹(pI + A) and R = √(2p) (pI − A)⁻¹."""

    resolvent: Array
    squares: list[Array]

    def _solve(self, source: Array, transposed: bool) -> Array:
        resolvent = self.resolvent.T if transposed else self.resolvent
        return _sum_series(self.squares, congruence(resolvent, source), transposed)


@attrs.frozen(eq=False)
class SteinSolver(LyapunovSolver):
    """For the discrete equation GXGᵀ − X = −C, where G is `matrix`."""

    squares: list[Array]

    def _solve(self, source: Array, transposed: bool) -> Array:
        return _sum_series(self.squares, source.copy(), transposed)


def lyapunov_solver(drift: Array, *, scale: Array | None = None) -> LyapunovSolver:
    """Factorise a stable drift A once, for all Lyapunov equations in A and Aᵀ.

    Factorising and each solve cost O(M³ log κ), where κ is the ratio of the fastest rate to the
    slowest decay. A float32 drift gives a solver that works in float32, twice as fast.

    Parameters
    ----------
    drift : (M, M) ndarray
    scale : (M,) ndarray, optional
        The typical size of each coordinate. Give it when they differ by orders of magnitude.

    Returns
    -------
    LyapunovSolver

    Raises
    ------
    UnstableError
        If A is not stable, or too close to instability to tell.
    """
    if np.array_equal(drift, drift.T):
        return _spectral_solver(drift)
    ratios = _balancing(drift, scale)
    balanced = drift if ratios is None else drift * ratios
    dim = len(drift)
    shift = math.exp(lu.log_absolute_determinant(balanced) / dim)  # the rates' geometric mean
    if 0 < shift < math.inf:
        identity = np.eye(dim, dtype=drift.dtype)
        try:
            inverse = lu.inverse(identity - balanced / shift)
        except np.linalg.LinAlgError:
            raise unstable_drift(drift) from None
        squares = _decaying_squares(2 * inverse - identity, ratios)
        if squares is not None:
            resolvent = math.sqrt(2 / shift) * (inverse if ratios is None else inverse / ratios)
            return CayleySolver(drift, resolvent, squares)
    raise unstable_drift(drift)


def stein_solver(transition: Array, *, scale: Array | None = None) -> LyapunovSolver:
    """Factorise a stable transition matrix G once, for the equations X = GXGᵀ + C.

    Parameters
    ----------
    transition : (M, M) ndarray
    scale : (M,) ndarray, optional
        As for :func:`lyapunov_solver`.

    Returns
    -------
    LyapunovSolver
        Its ``solve`` takes C, and returns X.

    Raises
    ------
    UnstableError
        If G is not stable, or too close to instability to tell.
    """
    ratios = _balancing(transition, scale)
    squares = _decaying_squares(transition if ratios is None else transition * ratios, ratios)
    if squares is None:
        raise unstable_transition(transition)
    return SteinSolver(transition, squares, discrete=True)


def unrefined_error(solver: LyapunovSolver, source: Array) -> float:
    """Return the relative error of the covariance that a plain solve gives for this source."""
    with np.errstate(all="ignore"):
        return solver._refine(solver.solve(source), source, source.shape[-1])[1]


def _spectral_solver(drift: Array) -> SpectralSolver:
    rates, modes = graded_eigh(-drift)
    rounding = len(drift) * EPSILON * (np.abs(np.diag(drift)) @ modes**2)
    if not np.all(rates > rounding):
        raise unstable_drift(drift)
    return SpectralSolver(drift, rates, modes)


def unstable_transition(transition: Array) -> UnstableError:
    """Return the error for a chain that does not settle."""
    radius = np.abs(np.linalg.eigvals(transition)).max()
    return UnstableError(
        "The chain is unstable, or too close to it to tell: its transition matrix has an "
        f"eigenvalue of modulus {radius:.6g}, and all must be below 1. Take smaller steps. "
        + (RESCALE_ADVICE if radius < 1 + 1e-9 else "")
    )


def unstable_drift(drift: Array) -> UnstableError:
    """Return the error for a network that does not settle."""
    abscissa = np.linalg.eigvals(drift).real.max()
    if abscissa > 1e-9 * np.abs(drift).max():
        return UnstableError(
            f"The network is unstable: W has an eigenvalue with real part {1 + abscissa:.6g}, "
            "and all must be below 1. Scale the weights down. (With time constants T, read "
            "I + (W - I) / T in place of W.)"
        )
    return UnstableError(
        "The network is unstable, or too stiff to tell in double precision: its slowest mode "
        f"decays at a rate lost in the rounding of its fastest. {RESCALE_ADVICE}"
    )


def _balancing(matrix: Array, scale: Array | None) -> Array | None:
    """Return the exact factors s_j / s_i that rescale the matrix, if they make it smaller."""
    if scale is None:
        return None
    powers = np.exp2(np.round(np.log2(scale)))
    ratios: Array = powers / powers[:, None]
    return ratios if np.abs(matrix * ratios).sum() < np.abs(matrix).sum() else None


def _decaying_squares(matrix: Array, ratios: Array | None) -> list[Array] | None:
    """Return G, G², G⁴, … until the next is negligible, or None if that never happens."""
    negligible = len(matrix) * float(np.finfo(matrix.dtype).eps)  # as much as one product loses
    squares: list[Array] = []
    with np.errstate(all="ignore"):
        for _ in range(MAX_DOUBLINGS):
            size = float(np.vdot(matrix, matrix))
            if not math.isfinite(size):
                break
            if size > negligible:
                squares.append(matrix if ratios is None else matrix / ratios)
            if size * size <= negligible:
                return squares
            matrix = matrix @ matrix
    return None


def _relative_size(change: Array, covariance: Array, source: Array, n_read: int) -> float:
    """Return the largest |change_ij| / √(X_ii X_jj), or infinity if that is not a number."""
    variances = np.abs(diagonal(covariance))
    largest = variances.max(axis=-1, keepdims=True)
    # A unit that no noise reaches has variance zero, up to rounding in the others. So may a hidden
    # one that a trace of noise reaches: if it matters, its error shows in the units that it drives.
    may_be_idle = (diagonal(source) == 0) | (np.arange(source.shape[-1]) >= n_read)
    unreached = may_be_idle & (variances <= 100 * EPSILON * largest)
    scale = np.sqrt(np.where(unreached, np.where(largest > 0, largest, 1.0), variances))
    size = float(np.max(np.abs(change) / scale[..., None, :] / scale[..., None]))
    return math.inf if math.isnan(size) else size


def _sum_series(squares: list[Array], total: Array, transposed: bool) -> Array:
    for square in squares:
        total += congruence(square.T if transposed else square, total)
    return total
