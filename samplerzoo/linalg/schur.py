"""Lyapunov equations through a Schur form, whose cost does not grow with the condition number.

The form takes about 35 matrix products, gives the eigenvalues, and makes each solve about 8.
Doubling takes under 2 for each solve and each factor of two between the fastest and slowest rates.
"""

import math

import attrs
import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from samplerzoo._typing import Array
from samplerzoo.errors import UnstableError
from samplerzoo.linalg.lyapunov import LyapunovSolver
from samplerzoo.linalg.products import congruence

_LEAF = 48


@attrs.frozen(eq=False)
class SchurSolver(LyapunovSolver):
    """X = back Y backᵀ, where TY + YTᵀ = −into C intoᵀ and T is quasi-triangular."""

    triangle: Array
    into: Array
    back: Array

    def eigenvalues(self) -> Array:
        # LAPACK leaves each complex pair as a block [[a, b], [c, a]].
        couplings = np.diag(self.triangle, 1) * np.diag(self.triangle, -1)
        turns = np.sqrt(np.abs(couplings))
        values = np.diag(self.triangle) + 1j * (np.append(turns, 0) - np.append(0, turns))
        return np.asarray((1 + values) / (1 - values) if self.discrete else values)

    def _solve(self, source: Array, transposed: bool) -> Array:
        triangle, into, back = self.triangle, self.into, self.back
        if transposed:  # with its axes in reverse order, Tᵀ is upper triangular too
            triangle, into, back = triangle.T[::-1, ::-1], back.T[::-1], into.T[:, ::-1]
        inner = -congruence(into, source)
        _lyapunov(triangle, inner)
        return congruence(back, inner)


def schur_solver(matrix: Array, scale: Array, discrete: bool) -> SchurSolver:
    """Factorise a drift, or a transition matrix, whose coordinates have the typical sizes `scale`.

    The second is first mapped to a drift, (G − I)(G + I)⁻¹.
    """
    balanced, identity = matrix * scale / scale[:, None], np.eye(len(matrix))
    try:
        if discrete:
            resolvent = np.linalg.inv(balanced + identity)
            balanced = resolvent @ (balanced - identity)
        triangle, vectors = scipy.linalg.schur(balanced, overwrite_a=True)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise UnstableError("The matrix has no stable Schur form.") from error
    if np.diag(triangle).max() >= 0:
        raise UnstableError("The matrix has no stable Schur form.")
    into = math.sqrt(2) * vectors.T @ resolvent if discrete else vectors.T
    return SchurSolver(matrix, triangle, into / scale, vectors * scale[:, None], discrete=discrete)


def _middle(triangle: Array) -> int:
    """Return a place to halve the matrix that parts no complex pair."""
    half = len(triangle) // 2
    return half + bool(triangle[half, half - 1])


def _lyapunov(T: Array, X: Array) -> None:
    """Overwrite a symmetric C with the solution of TX + XTᵀ = C, by halves."""
    if len(T) <= _LEAF:
        _sylvester(T, T, X)
        return
    top, end = slice(_middle(T)), slice(_middle(T), None)
    _lyapunov(T[end, end], X[end, end])
    X[top, end] -= T[top, end] @ X[end, end]
    _sylvester(T[top, top], T[end, end], X[top, end])
    X[end, top] = X[top, end].T
    update = T[top, end] @ X[end, top]
    X[top, top] -= update + update.T
    _lyapunov(T[top, top], X[top, top])


def _sylvester(A: Array, B: Array, X: Array) -> None:
    """Overwrite C with the solution of AX + XBᵀ = C."""
    if max(X.shape) <= _LEAF:
        solution, shrunk, _ = lapack.dtrsyl(A, B, X, tranb="T")  # refinement judges the result
        X[:] = solution / shrunk
    elif len(A) < len(B):
        _sylvester(B, A, X.T)
    else:
        top, end = slice(_middle(A)), slice(_middle(A), None)
        _sylvester(A[end, end], B, X[end])
        X[top] -= A[top, end] @ X[end]
        _sylvester(A[top, top], B, X[top])
