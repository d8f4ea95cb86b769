"""The exact step of dx = Ax dt + √2 D^½ dξ, for any step length.

These functions take a Taylor series over a short step and double it. Doubling the noise
covariance only adds positive-definite terms, so it neither cancels at tiny steps, as Λ − GΛGᵀ
does, nor overflows at long ones, as Van Loan's block exponential does. Each takes a stack too.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.block_diagonal import diagonal
from samplerzoo.linalg.symmetric import symmetrized

# With ‖Ah‖ ≤ 1/16, both series reach rounding error in the terms that they keep.
_LOG2_SHORT_STEP = -4
_NOISE_TERMS = 10


def propagator(drift: Array, step: float) -> Array:
    """Return G = exp(A · step)."""
    if drift.shape[-1] == 1:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(drift * step))
    if step == 0:
        return np.broadcast_to(np.eye(drift.shape[-1]), drift.shape).copy()
    halvings = _halvings(drift, step)
    for count, power in enumerate(_doubled(drift * math.ldexp(step, -halvings))):
        if count == halvings or not power.any():
            break
    return power


def discretize(drift: Array, diffusion: Array, step: float) -> tuple[Array, Array]:
    """Return G = exp(A · step) and the covariance ∫₀^step exp(At) 2D exp(Aᵀt) dt of the noise."""
    halvings = _halvings(drift, step)
    short = math.ldexp(step, -halvings)
    noise = term = 2 * short * diffusion
    for order in range(2, _NOISE_TERMS + 1):
        term = symmetrized(drift @ term) * (2 * short / order)
        noise = noise + term
    for count, power in enumerate(_doubled(drift * short)):
        if count == halvings or not power.any():
            break
        noise = noise + power @ noise @ power.mT
    return power, symmetrized(noise)


def squares(drift: Array, step: float) -> Iterator[Array]:
    """Yield exp(A · step), and then its squares without end."""
    halvings = _halvings(drift, step)
    return itertools.islice(_doubled(drift * math.ldexp(step, -halvings)), halvings, None)


def _halvings(drift: Array, step: float) -> int:
    norm = max(np.abs(drift).sum(axis).max() for axis in (-2, -1))
    if step == 0 or norm == 0:
        return 0
    return max(0, math.ceil(math.log2(norm) + math.log2(step)) - _LOG2_SHORT_STEP)


def _doubled(small: Array) -> Iterator[Array]:
    """Yield exp(B), exp(2B), exp(4B), … for a small B.

    A slow mode's decay would be lost in a diagonal entry G_ii close to 1, so G_ii − 1 is carried
    beside it, and each is recomputed from whichever of the two is the more accurate.
    """
    off_diagonal = _exp_minus_identity(small)
    excess = diagonal(off_diagonal).copy()
    along = 1 + excess
    while True:
        whole = off_diagonal.copy()
        diagonal(whole)[:], diagonal(off_diagonal)[:] = along, 0
        yield whole
        product = off_diagonal @ off_diagonal
        off_diagonal *= along[..., None, :] + along[..., None]
        off_diagonal += product
        excess = excess * (2 + excess) + diagonal(product)
        along = along**2 + diagonal(product)
        near_one = np.abs(excess) < 0.5
        along = np.where(near_one, 1 + excess, along)
        excess = np.where(near_one, excess, along - 1)


def _exp_minus_identity(small: Array) -> Array:
    """Sum the Taylor series to degree 9, three terms at a time, in four matrix products."""
    square = small @ small
    cube = square @ small

    def three_terms(degree: int) -> Array:
        first = 1 / math.factorial(degree)
        return first * (small + (square + cube / (degree + 2)) / (degree + 1))

    return three_terms(1) + cube @ (three_terms(4) + cube @ three_terms(7))
