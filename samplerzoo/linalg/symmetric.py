"""Symmetric matrices whose rows may be on very different scales."""

import numpy as np
from scipy.linalg import lapack

from samplerzoo._typing import Array

EPSILON = float(np.finfo(np.float64).eps)


def symmetrized(matrix: Array) -> Array:
    """Return (X + Xᵀ) / 2."""
    return (matrix + matrix.T) / 2


def unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Split X into C and s with X = C ∘ ssᵀ. Rows whose diagonal is not positive get s = 1."""
    diagonal = np.diag(matrix)
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return matrix / scale / scale[:, None], scale


def graded_eigh(matrix: Array) -> tuple[Array, Array]:
    """Return ascending eigenvalues and their eigenvectors, the small ones accurately too.

    The usual algorithm errs by ε·λ_max in every eigenvalue. Where that would swamp the smallest
    and the cause is an uneven diagonal, one-sided Jacobi on the Cholesky factor is used instead:
    its relative error depends only on the condition number at unit diagonal.
    """
    values, vectors = np.linalg.eigh(matrix)
    diagonal = np.diag(matrix)
    if values[0] > 1e-7 * values[-1] or diagonal.max() < 10 * diagonal.min():
        return values, vectors
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return values, vectors
    roots, _, right, work, _, failed = lapack.dgejsv(factor.T, joba=2, jobu=0, jobv=0, jobp=0)
    if failed:
        return values, vectors
    return (roots[::-1] * (work[0] / work[1])) ** 2, np.ascontiguousarray(right[:, ::-1])


def definite_inverse(matrix: Array) -> Array:
    """Invert a positive-definite matrix, with errors that do not depend on its rows' scales."""
    correlation, scale = unit_diagonal(matrix)
    return symmetrized(np.linalg.inv(correlation) / scale / scale[:, None])


def square_root(covariance: Array) -> Array:
    """Return F with FFᵀ equal to a covariance that may be singular."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        correlation, scale = unit_diagonal(covariance)
        values, vectors = np.linalg.eigh(correlation)
        scale = np.where(np.diag(covariance) > 0, scale, 0.0)
        values[values < len(values) * EPSILON * values[-1]] = 0
        return np.asarray(scale[:, None] * vectors * np.sqrt(values))


def whitening(covariance: Array) -> Array:
    """Return B with BᵀΣB = I. Directions whose variance is lost in rounding get no column."""
    correlation, scale = unit_diagonal(covariance)
    values, vectors = np.linalg.eigh(correlation)
    kept = values > EPSILON * values[-1]
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None])
