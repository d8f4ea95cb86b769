"""How heavy the tails of a series are, and how much of its mean a run can miss in them.

A Pareto tail of index ξ puts the share p of the draws beyond a distance proportional to p^−ξ, and
has finite moments below the order 1/ξ. Student's t with ν degrees of freedom has ξ = 1/ν. Hill's
(1975) estimate of ξ is the mean logarithm of the distances beyond a threshold, over the threshold.
A light tail also gets a positive estimate, which falls slowly as the threshold moves outwards.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplerzoo._typing import Array

# Each tail is the outermost 2.5% of the draws. The figures below are Hill's estimates there.
_TAIL_SHARE = 0.025
_FEWEST_IN_A_TAIL = 5
_LOGISTIC_INDEX = 0.22  # a Gaussian has 0.15, and Student's t with 3 degrees of freedom 0.36
_SKEWED_INDEX = 0.28  # the long tail of a log-normal with σ = 0.5; an exponential has 0.26
_SIGNIFICANT_Z = 5  # standard errors, so that none of thousands of light tails is called heavy
# A tail has no mean from ξ = 1. But a squared log-normal, whose tail grows lighter further out,
# is estimated at 0.9 ± 0.1. So an estimate up to 1.1 is taken to have a mean, and capped at 0.75.
_INDEX_WITHOUT_MEAN = 1.1
_LARGEST_EXTRAPOLATED_INDEX = 0.75
# A run that missed the rare values also makes its tail look lighter than it is. This factor was
# set by simulation, to keep false alarms under 1% on Student's t with 3 degrees of freedom.
_SAFETY_FACTOR = 8
_SERIES_AT_ONCE = 256  # to bound the memory that sorting takes


class Tails(NamedTuple):
    """Pareto fits to the lower and the upper tail of each series.

    Attributes
    ----------
    threshold : (2, series) ndarray
        The distance from the median at which each tail begins.
    pareto_index : (2, series) ndarray
        Hill's estimate of ξ.
    share : float
        The share of the draws in each tail.
    """

    threshold: Array
    pareto_index: Array
    share: float

    def are_heavy(self, effective_size: Array) -> NDArray[np.bool_]:
        """Return where the tails are significantly heavier than those of ordinary posteriors.

        The two together are compared with a logistic's, and the heavier with a skewed variable's.
        Hill's estimate from k independent draws has the relative standard error 1 / √k.
        """
        in_a_tail = self.share * effective_size
        most_for_both = _LOGISTIC_INDEX * (1 + _SIGNIFICANT_Z / np.sqrt(2 * in_a_tail))
        most_for_one = _SKEWED_INDEX * (1 + _SIGNIFICANT_Z / np.sqrt(in_a_tail))
        both, heavier = self.pareto_index.mean(axis=0), self.pareto_index.max(axis=0)
        return np.asarray((both > most_for_both) | (heavier > most_for_one))

    def typical_index(self) -> Array:
        """Return the median index over the series, for each tail, with the shape (2, 1)."""
        return np.asarray(np.median(self.pareto_index, axis=1, keepdims=True))

    def raised_towards(self, index: Array, effective_size: Array) -> "Tails":
        """Return tails as heavy as `index` says, as far as their own estimates allow."""
        most = self.pareto_index * (1 + _SIGNIFICANT_Z / np.sqrt(self.share * effective_size))
        return self._replace(pareto_index=np.clip(index, self.pareto_index, most))

    def unseen_mean(self, effective_size: Array, chance: float, light_index: float) -> Array:
        """Return how far each tail could move the mean by events that an unlucky run never saw.

        With the given `chance`, n independent draws all miss the outermost −log(chance) / n of the
        distribution. Such a run has both a wrong mean and a standard error that is too small. The
        result comes from the fitted tail's mean excess over that level, and has the shape
        (2, series). It is zero for a tail that is clearly lighter than `light_index`.
        """
        missed = np.minimum(-math.log(chance) / effective_size, 0.5)
        # A tail is clearly lighter if it is so by one standard error of Hill's estimate.
        light = light_index * np.maximum(1 - 1 / np.sqrt(self.share * effective_size), 0)
        index = np.minimum(self.pareto_index, _LARGEST_EXTRAPOLATED_INDEX)
        level = self.threshold * np.maximum(self.share / missed, 1) ** index
        # Beyond any level, a Pareto tail exceeds it on average by ξ / (1 − ξ) times that level.
        excess = np.maximum(index / (1 - index) - light / (1 - light), 0)
        unseen = _SAFETY_FACTOR * missed * level * excess
        return np.where(self.pareto_index < _INDEX_WITHOUT_MEAN, unseen, np.inf)


def fit_tails(chains: Sequence[Array]) -> Tails:
    """Fit both tails of each series, from chains of shape (draw, series)."""
    n_draws, n_series = sum(map(len, chains)), chains[0].shape[1]
    count = max(_FEWEST_IN_A_TAIL, round(_TAIL_SHARE * n_draws))
    threshold, index = np.zeros((2, n_series)), np.zeros((2, n_series))
    for start in range(0, n_series, _SERIES_AT_ONCE):
        block = slice(start, start + _SERIES_AT_ONCE)
        ordered = np.sort(np.hstack([chain[:, block].T for chain in chains]), axis=1)
        median = ordered[:, [n_draws // 2]]
        # On each side, the distances run inwards from the most extreme to the threshold.
        lower, upper = ordered[:, : count + 1], ordered[:, ::-1][:, : count + 1]
        distances = np.array([median - lower, upper - median])
        beyond, edge = distances[..., :-1], distances[..., -1:]
        # A tail that begins at the median belongs to a discrete series, and gets an index of zero.
        ratios = np.divide(beyond, edge, out=np.ones_like(beyond), where=edge > 0)
        threshold[:, block], index[:, block] = edge[..., 0], np.log(ratios).mean(axis=-1)
    return Tails(threshold, index, count / n_draws)
