"""Rank-normalised split R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

from collections.abc import Sequence

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.estimators.ranks import doubled_ranks, score_table

UNMIXED_R_HAT = 1.05  # beyond which the error of an effective sample size is as large as the size
_LARGEST_R_HAT = 1e6  # stands for chains that never move, whose R-hat is infinite


def r_hat(chains: Sequence[Array]) -> Array:
    """Return, for each variable, the larger of R-hat for its ranks and for those of its spread.

    Each chain, of shape (draw, N), is split in two, so one chain is enough.
    """
    halves = []
    for chain in chains:
        length = len(chain) // 2  # the middle draw of an odd chain is left out
        halves += [chain[:length], chain[len(chain) - length :]]
    lengths = np.array([len(half) for half in halves])
    total = int(lengths.sum())
    scores = score_table(total)
    result = np.empty(chains[0].shape[1])
    for at in range(len(result)):
        values = np.concatenate([half[:, at] for half in halves])
        order = np.argsort(values)
        ordered = values[order]
        median = (ordered[(total - 1) // 2] + ordered[total // 2]) / 2
        distances = np.abs(ordered - median)
        outwards = np.argsort(distances, kind="stable")  # two sorted runs, so it is one merge
        half_index = np.repeat(np.arange(len(halves)), lengths)[order]
        bulk = _plain_r_hat(scores[doubled_ranks(ordered)], half_index, lengths)
        folded = _plain_r_hat(
            scores[doubled_ranks(distances[outwards])], half_index[outwards], lengths
        )
        result[at] = max(bulk, folded)
    return result


def _plain_r_hat(scores: Array, half_index: IntArray, lengths: IntArray) -> float:
    """Return Gelman and Rubin's R-hat, given the half of a chain that each score came from."""
    means = np.bincount(half_index, scores) / lengths
    within = np.sum((scores - means[half_index]) ** 2) / np.sum(lengths - 1)
    between = np.sum(lengths * (means - scores.mean()) ** 2) / (len(lengths) - 1) / lengths.mean()
    if within < 1e-20:
        return _LARGEST_R_HAT if between > 1e-20 else 1.0
    return float(np.sqrt(1 - 1 / lengths.mean() + between / within))
