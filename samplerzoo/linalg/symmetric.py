"""Symmetric matrices, or stacks of them, whose rows may be on very different scales."""

import numpy as np
from scipy.linalg import lapack

from samplerzoo._typing import Array
from samplerzoo.linalg.block_diagonal import diagonal

EPSILON = float(np.finfo(np.float64).eps)


def symmetrized(matrix: Array) -> Array:
    """Return (X + Xᵀ) / 2."""
    return (matrix + matrix.mT) / 2


def unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Split X into C and s with X = C ∘ ssᵀ. Rows whose diagonal is not positive get s = 1."""
    scale = np.sqrt(np.where(diagonal(matrix) > 0, diagonal(matrix), 1.0))
    return matrix / scale[..., None, :] / scale[..., None], scale


def graded_eigh(matrix: Array) -> tuple[Array, Array]:
    """Return ascending eigenvalues and their eigenvectors, the small ones accurately too.

    The usual algorithm errs by ε·λ_max in every eigenvalue. Where that would swamp the smallest
    and the cause is an uneven diagonal, one-sided Jacobi on the Cholesky factor is used instead:
    its relative error depends only on the condition number at unit diagonal.
    """
    values, vectors = np.linalg.eigh(matrix)
    if values[0] > 1e-7 * values[-1] or diagonal(matrix).max() < 10 * diagonal(matrix).min():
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
        scale = np.where(diagonal(covariance) > 0, scale, 0.0)
        values[values < values.shape[-1] * EPSILON * values[..., -1:]] = 0
        return np.asarray(scale[..., None] * vectors * np.sqrt(values)[..., None, :])


def whitening(covariance: Array) -> Array:
    """Return B with BᵀΣB = I. Directions whose variance is lost in rounding get no column.

    In a stack, they get a column of zeros.
    """
    correlation, scale = unit_diagonal(covariance)
    values, vectors = np.linalg.eigh(correlation)
    kept = values > EPSILON * values[..., -1:]
    vectors /= np.sqrt(np.where(kept, values, np.inf))[..., None, :]
    vectors /= scale[..., None]
    return np.asarray(vectors if vectors.ndim > 2 or kept.all() else vectors[:, kept])
