"""The steps after which a chain's averages are as good as those of 100 independent draws.

With x̄ and v̄ the averages of x and of (x − μ)² over n steps from a stationary start, both of::

    b²_mean = mean_i E(x̄_i − μ_i)² / σ_i²,    b²_variance = mean_i E(v̄_i − σ_i²)² / (2σ_i⁴)

must be at most `GOAL`. This module estimates n from draws.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.optimize

from samplerzoo._typing import Array
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.estimate import Estimate
from samplerzoo.scoring.spectrum import Average, average
from samplerzoo.targets.gaussian import Gaussian

GOAL = 0.01
_GROUPS = 8
_RESOLVED = 3  # the correlation time, in draws, from which thinning does not distort it


def estimate_steps(runs: Sequence[tuple[Chains, float]], target: Gaussian, biased: bool) -> float:
    """Return an `Estimate` of n, or infinity if a bias forbids it.

    `runs` are of one sampler, each with the steps between its draws, the most thinned first. The
    bias is counted only if it has been shown to be there, since its estimate would add noise.
    """

    def steps(samples: list[list[Array]]) -> float:
        needed = []
        for moment in (1, 2):
            found = [average([_errors(c, target, moment) for c in chains]) for chains in samples]
            squared_bias = found[0].mean ** 2 - found[0].error_variance
            floor = max(0.0, float(squared_bias.mean())) * biased
            times = _correlation_times(found, samples, [spacing for _, spacing in runs])
            needed.append(_solve(found[0].variance, times, floor))
        return max(needed)

    whole = steps([chains.each for chains, _ in runs])
    if math.isinf(whole):
        return whole
    groups = zip(*(chains.pieces(_GROUPS) for chains, _ in runs), strict=True)
    # A group can seem too biased ever to get there, and so it is rates that are compared.
    rates = np.array([1 / steps(list(group)) for group in groups])
    relative = rates.std(ddof=1) / math.sqrt(_GROUPS) / rates.mean() if rates.any() else 1.0
    return Estimate(whole, whole * relative, _GROUPS - 1)


def _errors(chain: Array, target: Gaussian, moment: int) -> Array:
    scaled = (chain - target.mean) / target.std
    return scaled if moment == 1 else (scaled**2 - 1) / math.sqrt(2)


def _correlation_times(
    found: list[Average], samples: list[list[Array]], spacings: list[float]
) -> Array:
    """Return each series' correlation time in steps, from the longest run that resolves it."""
    times = np.zeros(0)
    for one, chains, spacing in reversed(list(zip(found, samples, spacings, strict=True))):
        in_draws = sum(map(len, chains)) * one.error_variance / np.maximum(one.variance, 1e-300)
        times = (
            np.where(in_draws < _RESOLVED, times, spacing * in_draws)
            if len(times)
            else spacing * in_draws
        )
    return np.maximum(times, 1e-9)


def _solve(variances: Array, times: Array, floor: float) -> float:
    """Take each correlation to decay exponentially, which matters only if it outlasts n."""
    if floor >= GOAL:
        return math.inf

    def excess(n: float) -> float:
        spans = 2 * n / times
        return float(np.mean(variances * times / n * (1 + np.expm1(-spans) / spans))) + floor - GOAL

    most = float(np.mean(variances * times)) / (GOAL - floor)
    return (
        float(scipy.optimize.brentq(excess, 1, 1.001 * most)) if most > 1 and excess(1) > 0 else 1.0
    )
