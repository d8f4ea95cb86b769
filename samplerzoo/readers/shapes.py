"""Find the matrix in numbers that are not square, or say what they seem to be."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError, NotAMatrixError, warn

_SURELY_NO_CHANCE = 5  # the size from which a triangle is not positive definite by accident


def as_square(values: Any) -> Any:
    """Return a square matrix as it is, and assemble one from a flat list or from triplets."""
    shape = np.shape(values)
    if len(shape) == 2 and shape[0] == shape[1]:
        return values
    array = np.squeeze(values.toarray() if hasattr(values, "toarray") else values)
    if array.ndim == 0 or (array.ndim == 2 and len(array) == array.shape[1]):
        return np.atleast_2d(array)
    if array.ndim == 2 and array.shape[1] == 3 and _are_indices(array[:, :2]):
        return _from_triplets(array)
    lengths = [array.shape[1]] * len(array) if array.ndim == 2 else [array.size]
    whole = unflattened(array.ravel(), lengths) if array.ndim < 3 else None
    if whole is not None:
        return whole
    size = f"{shape[0]} rows of {shape[1]} numbers" if len(shape) == 2 else f"the shape {shape}"
    fault = f"The matrix must be square, but it has {size}."
    advice = _seems_like_matrices(array)
    if advice:
        raise InvalidTargetError(f"{fault} {advice}")
    raise NotAMatrixError(f"{fault} {_seems_like_draws(array)}")


def unflattened(numbers: Array, lengths: Sequence[int]) -> Array | None:
    """Read a list as N² entries or as a triangle, with or without N in front, if it can be.

    `lengths` are those of the lines that it was written on.
    """
    if not len(numbers) or not np.isfinite(numbers).all() or np.iscomplexobj(numbers):
        return None
    size, rest = numbers[0], numbers[1:]
    if size >= 1 and size**2 == len(rest) and size % 1 == 0:
        return rest.reshape(int(size), -1)
    dim = math.isqrt(len(numbers))
    if dim > 1 and dim**2 == len(numbers) and _is_symmetric(numbers.reshape(dim, dim)):
        return numbers.reshape(dim, dim)
    sized = size >= 2 and size * (size + 1) / 2 == len(rest)
    entries = rest if sized else numbers
    dim = math.isqrt(2 * len(entries))
    plausible = sized or dim >= _SURELY_NO_CHANCE or (dim > 2 and _is_wrapped(lengths))
    return _triangle(entries, dim) if plausible and dim * (dim + 1) == 2 * len(entries) else None


def _is_wrapped(lengths: Sequence[int]) -> bool:
    return len(lengths) == 1 or (len(set(lengths[:-1])) == 1 and lengths[-1] < lengths[0])


def _triangle(entries: Array, dim: int) -> Array | None:
    """Fill a triangle by rows or by columns, whichever alone is positive definite."""
    valid = {}
    for order, places in (("rows", np.tril_indices), ("columns", np.triu_indices)):
        row, column = places(dim)
        if np.all(entries[row == column] > 0):
            check_dim(dim)
            matrix = np.zeros((dim, dim))
            matrix[row, column] = matrix[column, row] = entries
            if np.linalg.eigvalsh(matrix)[0] > 0:
                valid[order] = matrix
    if len(valid) > 1 and not np.array_equal(valid["rows"], valid["columns"]):
        raise InvalidTargetError(
            "It seems to be a triangle wrapped over lines, which could run by rows or by columns. "
            "Put each row of the triangle on a line of its own."
        )
    for order, matrix in valid.items():
        message = (
            f"The numbers were read as the lower triangle of a {dim} × {dim} matrix, by {order}."
        )
        warn(message)
        return matrix
    return None


def _are_indices(pairs: Array) -> bool:
    whole = (
        np.all(np.isfinite(pairs)) and np.all(pairs == np.round(pairs)) and pairs.min() in (0, 1)
    )
    return bool(whole and pairs[:, 0].max() == pairs[:, 1].max())


def _from_triplets(triplets: Array) -> Any:
    dim = int(np.ptp(triplets[:, :2])) + 1
    row, column = (triplets[:, :2] - triplets[:, :2].min()).astype(int).T
    if len(np.unique(row * dim + column)) < len(row) or np.count_nonzero(row == column) < dim:
        raise InvalidTargetError(
            "It seems to be index triplets (row, column, value), but an entry is repeated or a "
            "diagonal one is missing. Remove any line that gives the size, and complete it."
        )
    lacks_its_mirror = ~np.isin(column * dim + row, row * dim + column)  # as in one triangle
    values = np.append(triplets[:, 2], triplets[lacks_its_mirror, 2])
    places = np.append(row, column[lacks_its_mirror]), np.append(column, row[lacks_its_mirror])
    return scipy.sparse.coo_array((values, places), (dim, dim))


def _is_symmetric(matrix: Array) -> bool:
    return (
        len(matrix) > 1
        and matrix.shape[0] == matrix.shape[1]
        and np.allclose(matrix, matrix.T, 1e-4, 0)
    )


def _seems_like_matrices(array: Array) -> str:
    """Give advice if a matrix can be seen within the array, and nothing otherwise."""
    if array.ndim == 3 and (_is_symmetric(array[0]) or _is_symmetric(array[..., 0])):
        return "It seems to be a stack of matrices. Save one of them alone."
    dim = min(array.shape)
    if array.ndim != 2 or not any(map(_is_symmetric, (array[:dim, :dim], array[-dim:, -dim:]))):
        return ""
    if max(array.shape) % dim == 0:
        return "It seems to be several matrices, one after another. Keep one of them."
    line = "row" if len(array) > array.shape[1] else "column"
    return f"It seems to be a matrix with a further {line}, such as a mean. Remove that."


def _seems_like_draws(array: Array) -> str:
    if array.ndim == 1:
        return "Variances must be put on a diagonal. For draws of one variable, use --kind samples."
    if array.ndim > 2:
        return "If it is chains of draws, use --kind samples."
    if len(array) < array.shape[1]:
        return "If each column is a draw, transpose it and use --kind samples."
    return "If each row is a draw, use --kind samples."
