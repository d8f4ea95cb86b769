"""Matrix products that are faster, or more accurate, than the plain one."""

import itertools

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.threads import THREADED_FROM_DIM


def congruence(factor: Array, symmetric: Array) -> Array:
    """Return FXFᵀ. If it is large, only the blocks on and below the diagonal are multiplied out."""
    half, dim = factor @ symmetric, len(factor)
    if dim < THREADED_FROM_DIM:
        return half @ factor.T
    for stop, begin in itertools.pairwise(np.linspace(0, dim, 5).astype(int)[::-1]):
        # Going upwards, each strip can overwrite the rows of FX that it has used.
        half[begin:stop, :stop] = half[begin:stop] @ factor[:stop].T
        half[begin:stop, stop:] = half[stop:, begin:stop].T
    return half


def split_product(left: Array, right: Array) -> tuple[Array, Array]:
    """Return the product as a leading part that has no rounding error, and a far smaller rest."""
    left_head, right_head = _leading_bits(left), _leading_bits(right.mT).mT
    return left_head @ right_head, left_head @ (right - right_head) + (left - left_head) @ right


def _leading_bits(matrix: Array) -> Array:
    """Round each row to so few bits that inner products of such rows have no rounding error."""
    bits = (52 - matrix.shape[-1].bit_length()) // 2
    exponents = np.frexp(np.abs(matrix).max(axis=-1, keepdims=True))[1] - bits
    return np.asarray(np.ldexp(np.round(np.ldexp(matrix, -exponents)), exponents))
