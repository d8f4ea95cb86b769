"""Draws by their ranks, which have no heavy tails and ignore any monotonic transformation.

`scipy.stats.rankdata` gives the same ranks, but takes about four times as long. Doubling a rank
makes it a whole number even in a tie, so that its normal score can be looked up in a table.
"""

import numpy as np
import scipy.special

from samplerzoo._typing import Array, IntArray


def score_table(count: int) -> Array:
    """Return Blom's normal score for each of the `doubled_ranks` of so many values."""
    ranks = np.arange(2 * count) / 2
    # Blom's (r − 3/8) / (n + 1/4), with the rank r counted from 1.
    probabilities = (ranks + 5 / 8) / (count + 1 / 4)
    return np.asarray(scipy.special.ndtri(probabilities))


def doubled_ranks(ordered: Array) -> IntArray:
    """Return twice the ranks, from 0, of sorted values. A tie has the average of its ranks."""
    tie_starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    if len(tie_starts) == len(ordered):
        return 2 * tie_starts
    tie_sizes = np.diff(tie_starts, append=len(ordered))
    return np.repeat(2 * tie_starts + tie_sizes - 1, tie_sizes)


def normal_scores(rows: Array) -> Array:
    """Replace each value by the quantile of a standard normal that has its rank in its column."""
    table, scores = score_table(len(rows)), np.empty(rows.shape[::-1])
    for column, result in zip(np.ascontiguousarray(rows.T), scores, strict=True):
        order = np.argsort(column)
        result[order] = table[doubled_ranks(column[order])]
    return scores.T
