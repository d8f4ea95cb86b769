"""How precisely numbers were written, and which variables are redundant at that precision."""

import contextlib

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import EPSILON, unit_diagonal

_ROWS_SAMPLED = 500
_MOST_DIGITS = 13  # with more, a number cannot be told from one that was never rounded
# A variable is redundant if the variance that others leave unexplained is within this factor of
# what rounding would leave, and is also no more than this share of its whole variance.
_ROUNDING_MARGIN = 4
_MOST_UNEXPLAINED_SHARE = 1e-3


@np.errstate(over="ignore")
def rounding_variance(values: Array) -> Array:
    """Estimate the variance that rounding has added to each column of finite numbers.

    A column is taken to have been cut to the fewest significant digits, or the fewest decimals,
    that all its numbers fit. Small whole numbers are taken to be exact.
    """
    sample = np.abs(values[:: max(1, len(values) // _ROWS_SAMPLED)]).astype(np.float64)
    # The places of each number's first and last digits, as powers of ten.
    leading = np.floor(np.log10(np.where(sample > 1e-290, sample, 1.0)))
    last = leading - 16
    for digits in range(_MOST_DIGITS, 0, -1):
        scaled = sample / 10 ** (leading - digits + 1)
        fits = np.abs(scaled - np.round(scaled)) < 4 * EPSILON * scaled
        last = np.where(fits, leading - digits + 1, last)
    decimals = np.where(sample > 0, last, np.inf).min(axis=0)
    significant = np.where(sample > 0, leading - last, 0).max(axis=0)
    grid = np.where(sample > 0, 10 ** np.maximum(decimals, leading - significant), 0.0)
    is_inexact = (decimals < 0) | (significant >= 5) | (np.abs(leading).max(axis=0) > 5)
    grid *= is_inexact
    is_single_precision = np.all(sample.astype(np.float32) == sample, axis=0) & (
        significant >= _MOST_DIGITS
    )
    stored = np.where(is_single_precision, np.finfo(np.float32).eps, EPSILON) * sample
    # An error that is uniform over a step h has the variance h² / 12.
    return np.asarray(np.mean(np.maximum(grid, 2 * stored) ** 2, axis=0) / 12)


def redundant(covariance: Array, rounding: Array) -> list[int]:
    """List the variables that earlier ones determine, but for rounding of these variances."""
    correlation, scale = unit_diagonal(covariance)
    dim = len(correlation)
    noise = _ROUNDING_MARGIN * rounding / scale**2 + 4 * dim * EPSILON
    with contextlib.suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(correlation - np.diag(noise))
        return []
    found: list[int] = []
    whiten = np.zeros((dim, dim))  # each row turns the variables kept so far into an innovation
    for at in range(dim):
        earlier = whiten[:at, :at]
        overlap = earlier @ correlation[:at, at]
        slopes = overlap @ earlier
        residual = correlation[at, at] - overlap @ overlap
        if abs(residual) <= min(noise[at] + slopes**2 @ noise[:at], _MOST_UNEXPLAINED_SHARE):
            found.append(at)
        elif residual > 0:
            whiten[at, : at + 1] = np.append(-slopes, 1) / np.sqrt(residual)
    return found
