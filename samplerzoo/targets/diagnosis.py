"""Decide whether a matrix is a valid covariance or precision, and if not, say why.

Everything is judged at unit diagonal, so that the verdict does not depend on units.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._formatting import flag_value
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.linalg.symmetric import EPSILON, unit_diagonal
from samplerzoo.targets.digits import redundant, rounding_variance
from samplerzoo.validation import read_only, real_array

Names = tuple[str, ...] | None

_NEAREST = "--nearest (samplerzoo.nearest_positive_definite)"
_SLIGHT_ASYMMETRY = 0.01
_WEIGHTS = (
    "If it holds the weights of a network, give it to samplerzoo.LinearNetwork.from_weights in "
    "Python, scaled if need be so that its eigenvalues have real parts below 1."
)


def positive_definite(what: str, value: ArrayLike, names: Names = None) -> Array:
    """Return a read-only symmetric copy of `value`, or raise `InvalidTargetError`."""
    matrix = square_matrix(what, value)
    rounding = _rounding_unit(value)
    _check_diagonal(what, matrix, names)
    with np.errstate(over="ignore"):
        correlation = np.clip(unit_diagonal(matrix)[0], -1e100, 1e100)
    _check_symmetry(what, matrix, correlation, rounding, names)
    _check_spectrum(what, matrix, correlation, rounding, names)
    return read_only(matrix / 2 + matrix.T / 2)


def square_matrix(what: str, value: ArrayLike) -> Array:
    """Return a read-only copy of a finite square matrix of an acceptable size."""
    shape = getattr(value, "shape", ())
    if len(shape) == 2:  # before a sparse matrix is made dense
        _check_shape(what, shape)
    matrix = real_array(f"The {what}", value, InvalidTargetError)
    _check_shape(what, matrix.shape)
    return matrix


def column_names(value: Any, names: Iterable[object] | None) -> Names:
    """Return the names given, or else the column labels of a data frame."""
    if isinstance(names, str):
        raise InvalidTargetError(f"names must be a sequence of labels, not the text {names!r}.")
    if names is None:
        names = getattr(value, "columns", None)
    return None if names is None else tuple(str(name) for name in names)


def _check_shape(what: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        hint = " If its rows are draws, use --kind samples or Gaussian.from_samples."
        raise InvalidTargetError(
            f"The {what} must be a square matrix, but its shape is {shape}."
            + (hint if len(shape) == 2 and shape[0] > shape[1] else "")
        )
    check_dim(shape[0])


def _rounding_unit(value: Any) -> float:
    dtypes = list(value.dtypes) if hasattr(value, "columns") else [getattr(value, "dtype", None)]
    floats = [kind for kind in dtypes if isinstance(kind, np.dtype) and kind.kind == "f"]
    return max([EPSILON, *(float(np.finfo(kind).eps) for kind in floats)])


def _check_diagonal(what: str, matrix: Array, names: Names) -> None:
    diagonal = np.diag(matrix)
    if not diagonal.any():
        raise InvalidTargetError(_about_a_zero_diagonal(what, matrix))
    if np.any(diagonal < 0):
        raise InvalidTargetError(
            f"The {what} is indefinite, not positive definite: its diagonal is negative, down to "
            f"{diagonal.min():.3g}, in {_rows(np.flatnonzero(diagonal < 0), names)}. "
            f"Check that it is a {what}. A Hessian of a log density must have its sign changed."
            + (f" {_WEIGHTS}" if _is_directed(matrix) else "")
        )
    empty = np.flatnonzero(diagonal == 0)
    if matrix[empty].any() or matrix[:, empty].any():
        raise InvalidTargetError(
            f"The {what} is indefinite, not positive definite: its diagonal is zero in "
            f"{_rows(empty, names)}, but other entries there are not, so it is no {what}. "
            f"{_WEIGHTS} If the zeros come from rounding, save it with more digits. "
            + ("" if _is_directed(matrix) else _leave_out(empty.tolist(), names))
        )
    if len(empty):
        raise InvalidTargetError(
            f"The {what} is singular, not positive definite: its diagonal is zero in "
            f"{_rows(empty, names)}, as it is for a parameter that was fixed. "
            + _leave_out(empty.tolist(), names)
        )


def _about_a_zero_diagonal(what: str, matrix: Array) -> str:
    if not matrix.any():
        return f"The {what} is singular, not positive definite: every entry is zero."
    message = (
        f"The matrix is no {what}: its diagonal is all zeros, as that of a connectivity matrix "
        f"is, and a {what}'s is positive. {_WEIGHTS}"
    )
    is_a_triangle = _is_a_triangle(matrix)
    whole = matrix + matrix.T if is_a_triangle else matrix
    if what == "precision" or _is_directed(whole) or np.abs(whole).max() > 1:
        return message
    if np.linalg.eigvalsh(whole)[0] <= -1:
        return f"{message} Ones on its diagonal would not make it a valid matrix of correlations."
    mirror = "add its transpose and " if is_a_triangle else ""
    return (
        f"{message} If it holds correlations whose diagonal was cleared, {mirror}put the ones "
        "back, as numpy.fill_diagonal(matrix, 1) does."
    )


def _is_a_triangle(matrix: Array) -> bool:
    return not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any())


def _is_directed(matrix: Array) -> bool:
    """Tell whether most pairs differ from their mirror images, which no slip of the pen does."""
    sizes = np.maximum(np.abs(matrix), np.abs(matrix.T))
    np.fill_diagonal(sizes, 0)
    differs = np.abs(matrix / 2 - matrix.T / 2) > _SLIGHT_ASYMMETRY * sizes / 2
    return bool(np.count_nonzero(differs) > np.count_nonzero(sizes) / 2)


def _check_symmetry(
    what: str, matrix: Array, correlation: Array, rounding: float, names: Names
) -> None:
    gaps = np.abs(correlation - correlation.T)
    # Half the digits of a double allow for a matrix that came out of an inversion.
    if gaps.max() > max(math.sqrt(EPSILON), 16 * rounding):
        row, column = divmod(int(gaps.argmax()), len(gaps))
        raise InvalidTargetError(
            f"The {what} is asymmetric: between {_rows([row, column], names)} it holds both "
            f"{matrix[row, column]:.9g} and {matrix[column, row]:.9g}, a gap of {gaps.max():.2g} "
            "on the scale of a correlation. It must be symmetric. "
            + _asymmetry_advice(matrix, gaps.max())
            + (f" {_WEIGHTS}" if gaps.max() > _SLIGHT_ASYMMETRY and _is_directed(matrix) else "")
        )


def _check_spectrum(
    what: str, matrix: Array, correlation: Array, rounding: float, names: Names
) -> None:
    correlation = (correlation + correlation.T) / 2
    values = np.linalg.eigvalsh(correlation)
    dim = len(values)
    noise = max(2 * dim * EPSILON * values[-1], rounding * math.sqrt(dim))
    if values[0] > noise:
        return
    weights = np.abs(np.linalg.eigh(correlation)[1][:, 0])
    leading = np.argsort(-weights)[: min(5, np.count_nonzero(weights > 0.3 * weights.max()))]
    where = f"mostly along {_rows(sorted(leading), names)}"
    # An entry of the matrix errs by its rounding, where a variance would by the square of that.
    errors = np.sqrt(rounding_variance(matrix)) * math.sqrt(dim) + noise * np.diag(matrix)
    spare = redundant(matrix / 2 + matrix.T / 2, errors)
    rest = np.delete(np.delete(correlation, spare, axis=0), spare, axis=1)
    mended = bool(spare) and len(rest) > 0 and np.linalg.eigvalsh(rest)[0] > noise
    if not mended and values[0] < -10 * noise:
        raise InvalidTargetError(
            f"The {what} is indefinite, not positive definite: scaled to a unit diagonal, it has "
            f"{np.count_nonzero(values < -noise)} negative eigenvalue(s), down to {values[0]:.3g}, "
            f"{where}. Rounded entries or pairwise estimates can cause this, so recompute it if "
            f"you can. {_NEAREST} gives a valid matrix, but it invents the narrowest directions, "
            "and the ranking of samplers depends on those."
        )
    if what == "precision":
        advice = "The distribution is then flat along that direction, and needs a proper prior."
    else:
        advice = "Some variables are linear functions of the others. "
        advice += _leave_out(spare, names) if mended else "Leave them out with --exclude."
    rank = dim - len(spare) if mended else np.count_nonzero(values > noise)
    raise InvalidTargetError(
        f"The {what} is singular, not positive definite: its rank is {rank} of {dim} to within "
        f"rounding. Scaled to a unit diagonal, its smallest eigenvalue is {values[0]:.2g}, "
        f"{where}. {advice}"
    )


def _leave_out(rows: Sequence[int], names: Names) -> str:
    labels = (names[row] if names and row < len(names) else str(row) for row in rows)
    return (
        f"To drop what is redundant, use --exclude {flag_value(labels)} (exclude= in load_target)."
    )


def _asymmetry_advice(matrix: Array, gap: float) -> str:
    if _is_a_triangle(matrix):
        return (
            "One triangle is all zeros. If it is a Cholesky factor, multiply it by its transpose. "
            "If it is half of the matrix, leave the other half empty."
        )
    if gap < _SLIGHT_ASYMMETRY:
        return f"If that is rounding, {_NEAREST} averages the two."
    return "Correct the entry. Some programs put correlations in one of the triangles."


def _rows(indices: Iterable[Any], names: Names) -> str:
    rows = [int(index) for index in indices]
    labels = [f"{i} ({names[i]!r})" if names and i < len(names) else str(i) for i in rows[:8]]
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    noun = "rows" if len(rows) > 1 else "row"
    return f"{noun} {', '.join(labels)}{more} (counting from 0)"
