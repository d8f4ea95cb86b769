"""Tests of whether chains can be taken for independent runs of one stationary process.

Each takes draws of shape (chain, draw, N). They look along every direction, and not only at each
variable: a mode that is stuck can be too faint in all of them.
"""

import math

import numpy as np
import scipy.special

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import whitening

_FALSE_ALARM_RATE = 1e-3  # of each test, shared among all that it looks at (Bonferroni)
_SEGMENTS = 8  # of each chain, whose scatter is the yardstick for that between chains
_BATCHES = 16  # whose means give the standard error of the noise that chains share
# Shared noise must be far beyond chance, in standard errors, and also a large part of the whole.
_SHARED_NOISE_Z, _SHARED_NOISE_RATIO = 6, 0.25


def whitened(draws: Array) -> Array:
    """Centre the draws, and turn them so that every direction that varies has a variance of 1."""
    centred = draws - draws[0, 0]
    centred -= centred.mean(axis=(0, 1))
    rows = centred.reshape(-1, draws.shape[2])
    return np.asarray(centred @ whitening(rows.T @ rows / len(rows)))


def share_noise(white: Array) -> bool:
    """Tell whether the chains move together, as they do when they share random numbers.

    It compares third differences of the draws, from which a slow common drift has cancelled.
    """
    differences = np.diff(white[:, ::2], n=3, axis=1)
    squares = np.einsum("cdi,cdi->d", differences, differences)
    cross_products = np.sum(differences.sum(axis=0) ** 2, axis=1) - squares
    batches = np.array([part.sum() for part in np.array_split(cross_products, _BATCHES)])
    standard_error = batches.std(ddof=1) / math.sqrt(_BATCHES)
    is_significant = abs(batches.mean()) > _SHARED_NOISE_Z * standard_error
    is_large = abs(cross_products.sum()) > _SHARED_NOISE_RATIO * squares.sum()
    return bool(is_significant and is_large)


def drift(white: Array) -> bool:
    """Tell whether some opening stretch differs from the later half, in the same way in all chains.

    The mean and the spread are both compared, for openings of 1, 4, 16, … draws.
    """
    n_chains, n_draws, _ = white.shape
    # The cube root of a chi-squared variable is nearly normal (Wilson and Hilferty, 1931).
    features = np.dstack([white, np.cbrt(np.sum(white**2, axis=2))])
    later = features[:, n_draws // 2 :].mean(axis=1)
    half = n_draws // 2
    lengths = [half // 4**power for power in range(int(math.log(half, 4)) + 1)]
    gaps = np.hstack([features[:, :length].mean(axis=1) - later for length in lengths])
    gap_variances = gaps.var(axis=0, ddof=1) + 1e-20
    critical = scipy.special.stdtrit(n_chains - 1, _FALSE_ALARM_RATE / 2 / gaps.shape[1])
    return bool(np.any(gaps.mean(axis=0) ** 2 > critical**2 * gap_variances / n_chains))


def stuck_for(white: Array) -> float | None:
    """Return None if the chains agree, or else about how many draws their slowest direction takes.

    Chains agree if their means differ no more than those of segments of one chain, by an F
    test. The directions in which they differ most are found in the first half of the run, and are
    tried in the second, so that no number of dimensions can make chance look like disagreement.
    """
    n_chains, n_draws, _ = white.shape
    early, late = white[:, : n_draws // 2], white[:, n_draws // 2 :]
    widest_directions = np.linalg.svd(early.mean(axis=1), full_matrices=False)[2]
    levels, squares = _segment_means(late, _SEGMENTS), _segment_means(late**2, _SEGMENTS)
    # The logarithm makes a mean of squares nearly normal.
    spreads = np.log(np.dstack([squares, squares.sum(axis=2)]) + 0.01)
    means = np.dstack([levels, levels @ widest_directions.T, spreads])
    between = means.mean(axis=1).var(axis=0, ddof=1)
    within = means.var(axis=1, ddof=1).mean(axis=0)
    degrees_of_freedom = n_chains - 1, n_chains * (_SEGMENTS - 1)
    critical = scipy.special.fdtri(*degrees_of_freedom, 1 - _FALSE_ALARM_RATE / len(between))
    stuck = _SEGMENTS * between > critical * within + 1e-20
    if not stuck.any():
        return None
    # While a mode of variance v and decay time t diffuses, means over L draws step by 4vL / 3t.
    steps = np.mean(np.diff(means[..., stuck], axis=1) ** 2, axis=(0, 1))
    return float(np.max(4 / 3 * between[stuck] / (steps + 1e-20)) * n_draws / 2 / _SEGMENTS)


def _segment_means(values: Array, count: int) -> Array:
    n_chains, n_draws, width = values.shape
    length = n_draws // count
    kept = values[:, n_draws - count * length :]
    return np.asarray(kept.reshape(n_chains, count, length, width).mean(axis=2))
