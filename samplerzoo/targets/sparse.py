"""Marginals of a precision that is too large to invert whole."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from samplerzoo._limits import max_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError, LimitError
from samplerzoo.linalg.symmetric import EPSILON

_VALUES_AT_ONCE = 2**24  # of the right-hand sides, which then take 128 MiB


def too_large_a_precision(precision: Any) -> LimitError:
    """Make the error for a precision over the limit, with the remedies that apply to it."""
    fault = f"{precision.shape[0]:,} dimensions are over the limit of {max_dim():,}"
    if scipy.sparse.issparse(precision):
        return LimitError(
            f"{fault}. A sparse Gaussian of this size is best sampled directly, by a sparse "
            "Cholesky factor of its precision, which gives independent draws. To compare samplers "
            "on a marginal of it, choose the variables with --select (select= in load_target)."
        )
    return LimitError(
        f"{fault}, and even a marginal needs the whole of a dense precision. Raise the limit with "
        "--max-dim or samplerzoo.limits(max_dim=...). If most of it is zeros, save it as a sparse "
        "matrix with scipy.io.mmwrite."
    )


def marginal_covariance(precision: Any, kept: list[int]) -> Array:
    """Return the rows and columns `kept` of the inverse of a sparse precision."""
    matrix = scipy.sparse.csc_array(precision)
    if np.iscomplexobj(matrix.data) or not np.isfinite(matrix.data).all():
        raise InvalidTargetError("The precision has entries that are not real, finite numbers.")
    diagonal = matrix.diagonal().astype(np.float64)
    if diagonal.min() <= 0:
        raise InvalidTargetError(
            f"The precision is not positive definite: its diagonal is {diagonal.min():.3g} in row "
            f"{diagonal.argmin()} (counting from 0). Check that it is a precision."
        )
    scale = 1 / np.sqrt(diagonal)
    unit = scipy.sparse.csc_array(matrix.multiply(scale[:, None]).multiply(scale))
    factors, dim = _factorized(unit), len(diagonal)

    covariance = np.empty((len(kept), len(kept)))
    at_once = max(1, _VALUES_AT_ONCE // dim)
    for begin in range(0, len(kept), at_once):
        some = kept[begin : begin + at_once]
        columns_of_identity = np.zeros((dim, len(some)), order="F")
        columns_of_identity[some, range(len(some))] = 1
        covariance[:, begin : begin + at_once] = factors.solve(columns_of_identity)[kept]
    return (covariance + covariance.T) / 2 * np.outer(scale[kept], scale[kept])


def _factorized(unit: Any) -> Any:
    """Factorise a matrix of unit diagonal with no pivoting, so that the pivots show its signs."""
    if abs(unit - unit.T).max() > np.sqrt(EPSILON):
        raise InvalidTargetError(
            "The precision is asymmetric. If the file holds one triangle, mark it as symmetric."
        )
    singular = InvalidTargetError(
        "The precision is singular, not positive definite, as a graph's Laplacian is. The "
        "distribution is then flat along some direction, and needs a proper prior."
    )
    try:
        factors = scipy.sparse.linalg.splu(
            unit, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # a pivot is exactly zero
        raise singular from None
    smallest_pivot = factors.U.diagonal().min()
    rounding = 1000 * unit.shape[0] * EPSILON  # the errors of all rows gather in the last pivot
    if smallest_pivot < -rounding or not np.array_equal(factors.perm_r, factors.perm_c):
        raise InvalidTargetError(
            "The precision is indefinite, not positive definite. Check its signs and its diagonal."
        )
    if smallest_pivot < rounding:
        raise singular
    return factors
