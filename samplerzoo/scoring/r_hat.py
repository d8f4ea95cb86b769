"""Rank-normalised split R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021)."""

from collections.abc import Sequence

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.scoring.ranks import doubled_ranks, score_table

_LARGEST = 1e6  # stands for chains that never move, whose R-hat is infinite


def r_hat(chains: Sequence[Array]) -> Array:
    """Return, for each variable, the larger of R-hat for its ranks and for those of its spread.

    Each chain, of shape (draw, N), is split in two, so one chain is enough.
    """
    halves = [
        half for one in chains for half in (one[: len(one) // 2], one[len(one) - len(one) // 2 :])
    ]
    lengths = np.array([len(half) for half in halves])
    total = int(lengths.sum())
    scores = score_table(total)
    result = np.empty(chains[0].shape[1])
    for at in range(len(result)):
        values = np.concatenate([half[:, at] for half in halves])
        order = np.argsort(values)
        ordered = values[order]
        distances = np.abs(ordered - (ordered[(total - 1) // 2] + ordered[total // 2]) / 2)
        outwards = np.argsort(distances, kind="stable")  # two sorted runs, so it is one merge
        owner = np.repeat(np.arange(len(halves)), lengths)[order]
        result[at] = max(
            _ratio(scores[doubled_ranks(ordered)], owner, lengths),
            _ratio(scores[doubled_ranks(distances[outwards])], owner[outwards], lengths),
        )
    return result


def _ratio(scores: Array, owner: IntArray, lengths: IntArray) -> float:
    means = np.bincount(owner, scores) / lengths
    within = np.sum((scores - means[owner]) ** 2) / np.sum(lengths - 1)
    between = np.sum(lengths * (means - scores.mean()) ** 2) / (len(lengths) - 1) / lengths.mean()
    if within < 1e-20:
        return _LARGEST if between > 1e-20 else 1.0
    return float(np.sqrt(1 - 1 / lengths.mean() + between / within))
