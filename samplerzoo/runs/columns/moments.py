"""The mean and covariance of draws, in little more memory than they take."""

import numpy as np

from samplerzoo._typing import Array

_CHUNK_VALUES = 2**18


def moments(rows: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Return the mean and the unbiased covariance.

    Whole weights count repeats of a draw. Any others are importance weights, whose scale is free.
    """
    n_rows, dim = rows.shape
    shares = np.ones(n_rows) if weights is None else weights / weights.max()
    total = shares.sum()
    # Bessel's correction: the weight that estimating the mean uses up.
    correction = shares @ shares / total
    if weights is not None and np.all(weights % 1 == 0):
        correction = 1 / weights.max()
    step = max(_CHUNK_VALUES // dim, dim)
    pieces = [slice(begin, begin + step) for begin in range(0, n_rows, step)]
    # Subtracting one draw first gives a constant column a variance of exactly zero.
    origin = rows[int(shares.argmax())].astype(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        shift = sum(shares[piece] @ (rows[piece] - origin) for piece in pieces) / total
        scatter = np.zeros((dim, dim))
        for piece in pieces:
            scaled = (rows[piece] - origin - shift) * np.sqrt(shares[piece, None])
            scatter += scaled.T @ scaled
        denominator = total - correction if total > correction else 1
        return origin + shift, scatter / denominator
