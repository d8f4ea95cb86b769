"""Block-diagonal matrices, which cost only their blocks."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import attrs
import numpy as np
import scipy.linalg

from samplerzoo._typing import Array

_DENSE_IS_FASTER_BELOW = 32


def diagonal(matrices: Array) -> Array:
    """Return a view of the diagonal of a matrix, or of each in a stack, that can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def _parts(parts: Iterable[Array]) -> tuple[Array, ...]:
    return tuple(parts)


@attrs.frozen(eq=False)
class BlockDiagonal:
    """Matrices along a diagonal, or one (n, k, k) stack of small ones. A dense matrix is one part.

    The coordinates of a stack come in k layers of n: the first of every block, then the second.
    """

    parts: tuple[Array, ...] = attrs.field(converter=_parts)

    @property
    def size(self) -> int:
        """The number of rows."""
        return sum(math.prod(part.shape[:-1]) for part in self.parts)

    @property
    def transposed(self) -> "BlockDiagonal":
        """The transpose."""
        return self.map(lambda part: part.mT)

    def map(self, function: Callable[..., Array], *others: "BlockDiagonal") -> "BlockDiagonal":
        """Apply a function to each part, along with the same part of any others."""
        return BlockDiagonal(map(function, self.parts, *(other.parts for other in others)))

    def __matmul__(self, other: "BlockDiagonal") -> "BlockDiagonal":
        return self.map(np.matmul, other)

    def __add__(self, other: "BlockDiagonal") -> "BlockDiagonal":
        return self.map(np.add, other)

    def __sub__(self, other: "BlockDiagonal") -> "BlockDiagonal":
        return self.map(np.subtract, other)

    def __rmul__(self, factor: float) -> "BlockDiagonal":
        return self.map(lambda part: factor * part)

    def corner(self, rows: int | None, columns: int | None) -> "BlockDiagonal":
        """Keep the leading rows and columns of each block. None keeps all."""
        return self.map(lambda part: part[..., :rows, :columns])

    def inner(self, other: "BlockDiagonal") -> float:
        """Return the sum of the products of corresponding entries."""
        return sum(map(float, map(np.vdot, self.parts, other.parts)))

    def norm(self) -> float:
        """Return the Frobenius norm."""
        return math.hypot(*(float(np.linalg.norm(part)) for part in self.parts))

    def trace(self) -> float:
        """Return the trace."""
        return sum(float(diagonal(part).sum()) for part in self.parts)

    def spans(self) -> Iterable[tuple[slice, Array]]:
        """Pair each part with its place. That of a stack is within one layer."""
        ends = np.cumsum([len(part) for part in self.parts]).tolist()
        return zip(map(slice, [0, *ends], ends), self.parts, strict=True)

    def apply(self, rows: Array) -> Array:
        """Multiply every vector along the last axis."""
        flat, first = rows.reshape(-1, rows.shape[-1]), self.parts[0]
        if self._whole is not None:
            return (flat @ self._whole.T).reshape(rows.shape)
        if first.ndim == 2:
            return np.hstack([flat[:, at] @ part.T for at, part in self.spans()]).reshape(
                rows.shape
            )
        by_layer = np.ascontiguousarray(first.transpose(2, 1, 0))
        layers = flat.reshape(len(flat), *by_layer.shape[1:])
        total = layers[:, :1] * by_layer[0]
        for source in range(1, len(by_layer)):
            total += layers[:, source, None] * by_layer[source]
        return np.asarray(total.reshape(rows.shape))

    @cached_property
    def _whole(self) -> Array | None:
        first = self.parts[0]
        if first.ndim == 2 and len(self.parts) == 1:
            return first
        if self.size >= _DENSE_IS_FASTER_BELOW:
            return None
        if first.ndim == 2:
            return np.asarray(scipy.linalg.block_diag(*self.parts))
        return np.block([[np.diag(entry) for entry in row] for row in first.transpose(1, 2, 0)])
