"""Statistics of K_k, a corner of stepᵏ · first · Λ, for many k at once.

`first` must commute with `step`. Writing stepᵏ first = P H, with P among the first √count powers
and H among every √count-th, makes each statistic an inner product of a matrix that depends on P
with one that depends on H. That takes O(√count) matrix products, not O(count).
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from samplerzoo._typing import Array

_STACK_ENTRIES = 2**21


def of_matrix(
    first: Array, step: Array, count: int, readout: Array, axes: Array | None, per_unit: bool
) -> tuple[Array, Array]:
    """Return diag K_k, or unless `per_unit` one column for its sum, and tr(K_k K_k).

    `readout` is Λ's columns for the corner. The diagonal is that of V K Vᵀ, for the `axes` V.
    """
    size, dim = readout.shape
    n_near = min(math.isqrt(count - 1) + 1, max(16, 4 * _STACK_ENTRIES // size**2))
    n_far = -(-count // n_near)
    # A covariance that is diagonal to rounding is applied as such.
    variances = np.diag(readout)
    plain = size == dim and np.all(
        (readout - np.diag(variances)) ** 2 <= 1e-26 * np.outer(variances, variances)
    )

    def rows_and_pairs(power: Array) -> tuple[Array, Array]:
        columns = power * variances if plain else power @ readout
        return columns, columns @ power[:dim]

    def turned(rows: Array) -> Array:
        return rows if axes is None or not per_unit else axes @ rows

    near_rows = np.empty((len(turned(readout[:dim, :1])), n_near, size))
    near_pairs = np.empty((n_near, size, size))
    stride: Array = np.eye(size)
    for index in range(n_near):
        near_rows[:, index] = turned(stride[:dim])
        near_pairs[index] = (rows_and_pairs(stride)[1] if index else readout @ stride[:dim]).T
        if index + 1 < n_near or n_far > 1:
            stride = stride @ step if index else step

    diagonals, traces = [], []
    orbit, batch = _orbit(first, stride, n_far), max(1, _STACK_ENTRIES // size**2)
    while far := [rows_and_pairs(power) for power in itertools.islice(orbit, batch)]:
        columns = np.stack([turned(one.T) for one, _ in far], axis=-1)
        pairs = np.stack([one.ravel() for _, one in far])
        diagonal = (near_rows @ columns).transpose(2, 1, 0).reshape(-1, len(columns))
        diagonals.append(diagonal if per_unit else diagonal.sum(axis=1, keepdims=True))
        traces.append((pairs @ near_pairs.reshape(n_near, -1).T).ravel())
    return np.concatenate(diagonals)[:count], np.concatenate(traces)[:count]


def of_stack(first: Array, step: Array, count: int, readout: Array) -> Array:
    """Return K_k itself, of shape (count, n), for a stack of n blocks whose corners are 1 × 1."""
    identity = np.broadcast_to(np.eye(step.shape[-1]), step.shape)
    *near, stride = _orbit(identity, step, math.isqrt(count - 1) + 2)
    far = [(power @ readout)[..., 0].T for power in _orbit(first, stride, -(-count // len(near)))]
    rows = np.array([power[:, 0].T for power in near])
    return np.asarray(np.einsum("pkn,hkn->hpn", rows, far).reshape(-1, len(step))[:count])


def _orbit(matrix: Array, stride: Array, count: int) -> Iterator[Array]:
    """Yield matrix · strideᵏ for k < count."""
    return itertools.accumulate(itertools.repeat(stride, count - 1), np.matmul, initial=matrix)
