"""Powers of a matrix G, and long sequences built from them without a loop over the sequence."""

from collections.abc import Callable

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.linalg.block_diagonal import BlockDiagonal


class Powers:
    """The powers of one matrix, each computed once."""

    def __init__(self, matrix: BlockDiagonal) -> None:
        self._known = {1: matrix}

    def __getitem__(self, exponent: int) -> BlockDiagonal:
        if exponent not in self._known:
            half = self[exponent // 2]
            power = half @ half @ self[1] if exponent % 2 else half @ half
            self._known[exponent] = power.map(flushed)
        return self._known[exponent]


def flushed(matrix: Array) -> Array:
    """Drop the entries of a power that would add nothing, and as subnormals slow down products."""
    is_tiny = np.abs(matrix) < 1e-150
    return np.where(is_tiny, 0.0, matrix) if is_tiny.any() else matrix


def transform(rows: Array, matrix: Array) -> Array:
    """Apply a matrix along the last axis, or to each layer of it if that is longer."""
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
        add(destination, powers[gaps].apply(source), out=destination)
        return
    for gap in distinct(gaps):
        where = gaps == gap
        destination[where] += powers[gap].apply(source[where])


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
