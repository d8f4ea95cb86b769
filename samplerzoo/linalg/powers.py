"""Powers of a matrix G, and long sequences built from them without a loop over the sequence."""

import math
from collections.abc import Iterator

import numpy as np

from samplerzoo._typing import Array, IntArray

_STACK_ENTRIES = 2**21


class Powers:
    """The powers of one matrix, each computed once."""

    def __init__(self, matrix: Array) -> None:
        self._known: dict[int, Array] = {0: np.eye(len(matrix)), 1: matrix}

    def __getitem__(self, exponent: int) -> Array:
        if exponent not in self._known:
            half = self[exponent // 2]
            self._known[exponent] = half @ half @ self[1] if exponent % 2 else half @ half
        return self._known[exponent]


def accumulate(states: Array, powers: Powers, gaps: int | IntArray = 1) -> None:
    """Solve x[k] = G^gap[k] x[k − 1] + e[k] in place, given e, by cyclic reduction.

    Pairing neighbours leaves the same problem at half the length, so the work is two products
    with G per element, in log₂(length) batches.

    Parameters
    ----------
    states : (length, chain, M) ndarray
    powers : Powers
    gaps : int or (length, chain) ndarray of int
        An array should hold few distinct values. Its first row is not used.
    """
    if len(states) < 2:
        return
    even, odd = states[::2], states[1::2]
    if isinstance(gaps, int):
        _advance(even[: len(odd)], odd, powers, gaps)
        accumulate(odd, powers, 2 * gaps)
        _advance(odd[: len(even) - 1], even[1:], powers, gaps)
    else:
        _advance(even[: len(odd)], odd, powers, gaps[1::2])
        accumulate(odd, powers, gaps[1::2] + gaps[: 2 * len(odd) : 2])
        _advance(odd[: len(even) - 1], even[1:], powers, gaps[2::2])


def _advance(source: Array, destination: Array, powers: Powers, gaps: int | IntArray) -> None:
    if isinstance(gaps, int):
        flat = source.reshape(-1, source.shape[-1])
        destination += (flat @ powers[gaps].T).reshape(source.shape)
        return
    for gap in distinct(gaps):
        where = gaps == gap
        destination[where] += source[where] @ powers[gap].T


def distinct(gaps: IntArray) -> list[int]:
    """List the values in an array of integers, without sorting it if they are neighbours."""
    if not gaps.size:
        return []
    low, high = int(gaps.min()), int(gaps.max())
    return list(range(low, high + 1)) if high - low < 4 else np.unique(gaps).tolist()


def power_statistics(
    first: Array, step: Array, count: int, covariance: Array, dim: int
) -> tuple[Array, Array]:
    """Return diag K_k and tr(K_k K_k) for k < count, where K_k is a corner of stepᵏ first Λ.

    `first` must commute with `step`. Writing stepᵏ first = P H, with P among the first √count
    powers and H among every √count-th, makes both statistics inner products of a matrix that
    depends on P with one that depends on H. That takes O(√count) matrix products, not O(count).
    """
    size = len(step)
    n_near = min(math.isqrt(count - 1) + 1, max(16, 4 * _STACK_ENTRIES // size**2))
    n_far = -(-count // n_near)
    readout = covariance[:, :dim]

    near_rows = np.empty((dim, n_near, size))
    near_pairs = np.empty((n_near, size, size))
    stride: Array = np.eye(size)
    for index in range(n_near):
        near_rows[:, index] = stride[:dim]
        near_pairs[index] = (stride @ readout @ stride[:dim]).T
        stride = stride @ step

    diagonals, traces = [], []
    for far in _orbit(first, stride, n_far, batch=max(1, _STACK_ENTRIES // size**2)):
        columns = far @ readout
        pairs = (columns @ far[:, :dim]).reshape(len(far), -1)
        diagonal = near_rows @ np.ascontiguousarray(columns.transpose(2, 1, 0))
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
