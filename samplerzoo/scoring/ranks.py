"""Draws by their ranks, which have no heavy tails and ignore any monotonic transformation."""

import numpy as np
import scipy.special

from samplerzoo._typing import Array, IntArray


def score_table(count: int) -> Array:
    """Return Blom's normal score for each of the `doubled_ranks` of so many values."""
    return np.asarray(scipy.special.ndtri((np.arange(2 * count) / 2 + 5 / 8) / (count + 1 / 4)))


def doubled_ranks(ordered: Array) -> IntArray:
    """Return twice the ranks, from 0, of sorted values. A tie has the average of its ranks."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    if len(starts) == len(ordered):
        return 2 * starts
    sizes = np.diff(starts, append=len(ordered))
    return np.repeat(2 * starts + sizes - 1, sizes)


def normal_scores(rows: Array) -> Array:
    """Replace each value by the quantile of a standard normal that has its rank in its column."""
    table, scores = score_table(len(rows)), np.empty(rows.shape[::-1])
    for column, result in zip(np.ascontiguousarray(rows.T), scores, strict=True):
        order = np.argsort(column)
        result[order] = table[doubled_ranks(column[order])]
    return scores.T
