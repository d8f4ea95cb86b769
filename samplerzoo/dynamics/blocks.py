"""A sampler's matrix, given by the modes or blocks into which it splits."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.block_diagonal import BlockDiagonal, diagonal
from samplerzoo.linalg.powers import transform
from samplerzoo.linalg.symmetric import symmetrized


class Blocks:
    """A matrix that is block-diagonal along orthonormal axes.

    Give a network or a chain two of these, with the same axes and shapes, in place of its two
    matrices. Every measure and every simulation then pays for the blocks alone. ``np.asarray``
    makes the dense matrix.

    Parameters
    ----------
    axes : (N, N) array_like
        The columns of an orthogonal matrix, such as ``target.eigenvectors``.
    blocks : (N,) or (N, k, k) ndarray, or a list of square matrices
        A number for each axis, or a small matrix that couples it to k − 1 hidden units of its own.
        The dense matrix then has k layers of N units. A list couples consecutive groups of axes.
    formula : callable, optional
        Makes the dense matrix, where that can be done exactly and would keep its zeros.

    Raises
    ------
    InvalidArgumentError
        If the axes are not orthonormal, or the sizes of the blocks do not match them.
    """

    def __init__(
        self,
        axes: ArrayLike,
        blocks: Array | Sequence[ArrayLike],
        formula: Callable[[], Array] | None = None,
    ) -> None:
        self._axes = _orthogonal(axes)
        self._inner = _block_diagonal(blocks, len(self._axes))
        self._formula = formula
        self._dense: Array | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """That of the dense matrix."""
        return self._inner.size, self._inner.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if self._dense is None:
            self._dense = validation.read_only(self._make_dense())
        return np.array(self._dense, dtype=dtype, copy=copy)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_dense": None}

    def __repr__(self) -> str:
        return f"Blocks(shape={self.shape})"

    def _make_dense(self) -> Array:
        if self._formula is None:
            return expand(self._axes, self._inner)
        dense = validation.real_array("The result of formula()", self._formula())
        probe = np.random.default_rng(0).standard_normal(self._inner.size)
        expected = transform(self._inner.apply(transform(probe, self._axes.T)), self._axes)
        # Only a gross error can be told from those of an ill-conditioned formula.
        tolerance = 0.1 * self._inner.norm() + 1e-12 * np.linalg.norm(dense)
        if dense.shape != self.shape or np.linalg.norm(dense @ probe - expected) > tolerance:
            raise InvalidArgumentError("formula() must give the matrix that the blocks describe.")
        return dense


class _TrustedBlocks(Blocks):
    """Blocks whose formula is our own, and may cancel to nothing but rounding."""

    def _make_dense(self) -> Array:
        return super()._make_dense() if self._formula is None else self._formula()


Matrix = Array | Blocks


def as_matrix(name: str, value: ArrayLike) -> Matrix:
    """Return blocks as they are, and anything else as a checked array."""
    return value if isinstance(value, Blocks) else validation.real_array(name, value)


def shifted(matrix: Matrix, shift: float) -> Matrix:
    """Return the matrix plus a multiple of I."""
    if not isinstance(matrix, Blocks):
        return _dense_shifted(matrix, shift) if matrix.ndim == 2 else matrix
    inner = matrix._inner.map(lambda part: part + shift * np.eye(part.shape[-1]))
    formula = functools.partial(_dense_shifted, matrix, shift)
    return _TrustedBlocks(matrix._axes, _contents(inner), formula)


def split_alike(one: Matrix, other: Matrix) -> bool:
    """Tell whether both are blocks, of the same shapes and along the same axes."""
    return (
        isinstance(one, Blocks)
        and isinstance(other, Blocks)
        and [part.shape for part in one._inner.parts] == [p.shape for p in other._inner.parts]
        and (one._axes is other._axes or np.array_equal(one._axes, other._axes))
    )


def equal(one: Matrix, other: Matrix) -> bool:
    """Compare two matrices, by their blocks if that is possible."""
    if split_alike(one, other):
        return all(map(np.array_equal, compact(one).parts, compact(other).parts))
    return np.array_equal(one, other)


def compact(matrix: Matrix) -> BlockDiagonal:
    """Return the blocks, or a dense matrix as one. Norms, traces and eigenvalues are the same."""
    return matrix._inner if isinstance(matrix, Blocks) else BlockDiagonal([matrix])


def axes_of(matrix: Blocks) -> Array:
    """Return the orthonormal axes along which the matrix splits."""
    return matrix._axes


def packed(matrices: Mapping[str, Blocks]) -> dict[str, Any]:
    """Return the axes and the blocks of some matrices as plain arrays, if they all split alike."""
    first = next(iter(matrices.values()), None)
    if first is None or not all(split_alike(first, matrix) for matrix in matrices.values()):
        return {}
    blocks = {key: _contents(matrix._inner) for key, matrix in matrices.items()}
    return {"blocks": blocks, "axes": first._axes}


def unpacked(tree: Mapping[str, Any]) -> dict[str, Blocks]:
    """Undo :func:`packed`, given also each dense matrix under its own key."""
    return {
        key: _TrustedBlocks(
            validation.read_only(tree["axes"]), blocks, functools.partial(np.asarray, tree[key])
        )
        for key, blocks in tree.get("blocks", {}).items()
    }


def expand(axes: Array, inner: BlockDiagonal) -> Array:
    """Return the dense matrix. A symmetric one is exactly so, and so is a multiple of I."""
    first = inner.parts[0]
    if first.ndim == 3:
        rows = [
            [_from_eigenvalues(axes, values) for values in row] for row in first.transpose(1, 2, 0)
        ]
        dense: Array = rows[0][0] if len(rows) == 1 else np.block(rows)
        return dense
    if all(np.array_equal(part, np.diag(diagonal(part))) for part in inner.parts):
        return _from_eigenvalues(axes, np.concatenate([diagonal(part) for part in inner.parts]))
    dense = axes @ inner.apply(axes).T
    return symmetrized(dense) if (inner - inner.transposed).norm() == 0 else dense


def _contents(inner: BlockDiagonal) -> Array | list[Array]:
    """Return blocks in the form that `Blocks` takes."""
    return inner.parts[0] if inner.parts[0].ndim == 3 else list(inner.parts)


def _from_eigenvalues(axes: Array, values: Array) -> Array:
    """Return V diag(values) Vᵀ, from symmetric products, which take half the time."""
    if values.min() == values.max():
        return np.diag(values)

    def gram(kept: Any) -> Array:
        scaled = axes if kept.all() else axes[:, kept]
        scaled = scaled * np.sqrt(np.abs(values[kept]))
        return np.asarray(scaled @ scaled.T)

    positive = gram(values >= 0)
    return positive - gram(values < 0) if values.min() < 0 else positive


def _dense_shifted(matrix: Matrix, shift: float) -> Array:
    return validation.read_only(np.asarray(matrix) + shift * np.eye(*matrix.shape))


def _orthogonal(axes: ArrayLike) -> Array:
    locked = isinstance(axes, np.ndarray) and axes.dtype == np.float64 and not axes.flags.writeable
    matrix = np.asarray(axes) if locked else validation.real_array("axes", axes)
    if matrix.ndim == 2 and len(matrix) == matrix.shape[1] > 0:
        probes = np.random.default_rng(0).standard_normal((len(matrix), 2))
        if np.abs(matrix.T @ (matrix @ probes) - probes).max() < 1e-10:
            return matrix
    raise InvalidArgumentError("axes must be a square matrix whose columns are orthonormal.")


def _block_diagonal(blocks: Array | Sequence[ArrayLike], dim: int) -> BlockDiagonal:
    if isinstance(blocks, list | tuple) and len(blocks) and np.ndim(blocks[0]) == 2:
        parts = [validation.real_array("blocks", block) for block in blocks]
        fits = all(part.shape == (len(part), len(part)) for part in parts)
    else:
        stack = validation.real_array("blocks", np.asarray(blocks))
        parts = [stack.reshape(-1, 1, 1) if stack.ndim < 2 else stack]
        fits = parts[0].ndim == 3 and parts[0].shape[1] == parts[0].shape[2] > 0
    if not fits or sum(map(len, parts)) != dim:
        raise InvalidArgumentError(
            f"blocks must have shape ({dim},) or ({dim}, k, k), or be a list of square matrices "
            f"whose sizes add up to {dim}."
        )
    return BlockDiagonal(parts)
