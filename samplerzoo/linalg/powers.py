"""Powers of a matrix G, and long sequences built from them without a loop over the sequence."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.linalg.basis import Basis

_STACK_ENTRIES = 2**21


class Powers:
    """The powers of one matrix, each computed once. A vector stands for a diagonal matrix."""

    def __init__(self, matrix: Array) -> None:
        self._known: dict[int, Array] = {1: matrix}

    def __getitem__(self, exponent: int) -> Array:
        if exponent not in self._known:
            base = self[1]
            if base.ndim == 1:
                power = base**exponent
            else:
                half = self[exponent // 2]
                power = half @ half @ base if exponent % 2 else half @ half
            # Subnormal numbers would add nothing, and slow down every product.
            self._known[exponent] = np.where(np.abs(power) < 1e-150, 0.0, power)
        return self._known[exponent]


def transform(rows: Array, matrix: Array) -> Array:
    """Apply a matrix, or a vector that stands for a diagonal one, along the last axis."""
    if matrix.ndim == 1:
        return rows * matrix
    return (rows.reshape(-1, len(matrix)) @ matrix.T).reshape(rows.shape)


def accumulate(
    states: Array, powers: Powers, gaps: int | IntArray, before: Callable[[], Array]
) -> None:
    """Solve x[k] = G^gap[k] x[k − 1] + e[k] in place, given e, by cyclic reduction.

    Pairing neighbours leaves the same problem at half the length, so the work is two products
    with G per element, in log₂(length) batches.

    Parameters
    ----------
    states : (length, chain, M) ndarray
    powers : Powers
    gaps : int or (length, chain) ndarray of int
        All positive. An array should hold few distinct values.
    before : callable
        Returns x[−1]. It is not called until half of the work is done.
    """
    even, odd = states[::2], states[1::2]

    def at(rows: slice) -> int | IntArray:
        return gaps if isinstance(gaps, int) else gaps[rows]

    if len(odd):
        _advance(even[: len(odd)], odd, powers, at(np.s_[1::2]))
        accumulate(odd, powers, at(np.s_[1::2]) + at(np.s_[:-1:2]), before)
        _advance(odd[: len(even) - 1], even[1:], powers, at(np.s_[2::2]))
    if len(even):
        _advance(before()[None], even[:1], powers, at(np.s_[:1]))


def _advance(source: Array, destination: Array, powers: Powers, gaps: int | IntArray) -> None:
    if isinstance(gaps, int):
        add(destination, transform(source, powers[gaps]), out=destination)
        return
    for gap in distinct(gaps):
        where = gaps == gap
        destination[where] += transform(source[where], powers[gap])


def add(one: Array, other: Array, out: Array) -> None:
    """Add arrays of three axes. NumPy would loop innermost over the last, however short it is."""
    if out[:1].size <= 4:
        np.add(one.T, other.T, out=out.T, order="C")
    else:
        np.add(one, other, out=out)


def distinct(gaps: IntArray) -> list[int]:
    """List the values in an array of integers, without sorting it if they are neighbours."""
    if not gaps.size:
        return []
    low, high = int(gaps.min()), int(gaps.max())
    return list(range(low, high + 1)) if high - low < 4 else np.unique(gaps).tolist()


def power_statistics(
    first: Array, step: Array, count: int, covariance: Array, dim: int, basis: Basis
) -> tuple[Array, Array]:
    """Return diag K_k and tr(K_k K_k) for k < count, where K_k is a corner of stepᵏ first Λ.

    `first` must commute with `step`. Writing stepᵏ first = P H, with P among the first √count
    powers and H among every √count-th, makes both statistics inner products of a matrix that
    depends on P with one that depends on H. That takes O(√count) matrix products, not O(count).

    The matrices are given in `basis`, which must not mix the corner's units with the others.
    """
    size = len(step)
    n_near = min(math.isqrt(count - 1) + 1, max(16, 4 * _STACK_ENTRIES // size**2))
    n_far = -(-count // n_near)
    readout = covariance[:, :dim]
    axes = np.ones(dim) if basis.vectors is None else basis.vectors[:dim, :dim]

    near_rows = np.empty((dim, n_near, size))
    near_pairs = np.empty((n_near, size, size))
    stride: Array = np.eye(size)
    for index in range(n_near):
        near_rows[:, index] = transform(stride[:dim].T, axes).T
        near_pairs[index] = (stride @ readout @ stride[:dim]).T
        stride = stride @ step

    diagonals, traces = [], []
    for far in _orbit(first, stride, n_far, batch=max(1, _STACK_ENTRIES // size**2)):
        columns = far @ readout
        pairs = (columns @ far[:, :dim]).reshape(len(far), -1)
        diagonal = near_rows @ np.ascontiguousarray(transform(columns, axes).transpose(2, 1, 0))
        diagonals.append(diagonal.transpose(2, 1, 0).reshape(-1, dim))
        traces.append((pairs @ near_pairs.reshape(n_near, -1).T).ravel())
    return np.concatenate(diagonals)[:count], np.concatenate(traces)[:count]


def _orbit(matrix: Array, stride: Array, count: int, batch: int) -> Iterator[Array]:
    """Yield matrix · strideᵏ for k < count, in stacks of at most `batch`."""
    for start in range(0, count, batch):
        stack = np.empty((min(batch, count - start), *matrix.shape))
        for slot in stack:
            slot[:] = matrix
            matrix = matrix @ stride
        yield stack
