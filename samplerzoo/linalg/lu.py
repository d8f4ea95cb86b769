"""Inverses and determinants, by whichever library is the faster for the size.

SciPy's LAPACK is the quicker on small matrices, and keeps single precision where NumPy converts to
double. On large ones its threads would compete with those of NumPy's matrix products.
"""

import math

import numpy as np
from scipy.linalg import lapack

from samplerzoo._typing import Array
from samplerzoo.linalg.threads import THREADED_FROM_DIM, single_threaded


def inverse(matrix: Array) -> Array:
    """Invert a matrix, or raise `LinAlgError` if it is singular."""
    if len(matrix) >= THREADED_FROM_DIM:
        return np.linalg.inv(matrix)
    gesv = lapack.sgesv if matrix.dtype == np.float32 else lapack.dgesv
    with single_threaded():
        *_, solution, singular = gesv(matrix, np.eye(len(matrix), dtype=matrix.dtype).T)
    if singular:
        raise np.linalg.LinAlgError("The matrix is singular.")
    return np.ascontiguousarray(solution)


def log_absolute_determinant(matrix: Array) -> float:
    """Return log |det X|, which is −∞ for a singular matrix."""
    if len(matrix) >= THREADED_FROM_DIM:
        return float(np.linalg.slogdet(matrix)[1])
    getrf = lapack.sgetrf if matrix.dtype == np.float32 else lapack.dgetrf
    with single_threaded():
        factors, _, singular = getrf(matrix.T)
    return -math.inf if singular else float(np.log(np.abs(np.diag(factors))).sum())
