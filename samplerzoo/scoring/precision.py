"""The steps after which a chain's averages are as good as those of 100 independent draws.

With x̄ and v̄ the averages of x and of (x − μ)² over n steps from a stationary start, both of::

    b²_mean = mean_i E(x̄_i − μ_i)² / σ_i²,    b²_variance = mean_i E(v̄_i − σ_i²)² / (2σ_i⁴)

must be at most `GOAL`. This module estimates n from draws.

The 2σ⁴ is the variance of (x − μ)² for a Gaussian. Draws of another shape have their own, and are
not charged for it: b²_variance is divided by the ratio of their Var[(x − μ)²] to that of a Gaussian
with the same mean and variance. So independent draws of any shape count 100, and a biased Gaussian
chain counts what the formula above gives.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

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
_TINY = 1e-12  # stands in for a variance of zero, as the squares of a two-valued variable can have


class _Errors(NamedTuple):
    """The parts of one b²: each variable's variance in a single draw, and the mean squared bias."""

    variances: Array
    squared_bias: float


def estimate_steps(runs: Sequence[tuple[Chains, float]], target: Gaussian, biased: bool) -> float:
    """Return an `Estimate` of n, or infinity if a bias forbids it.

    `runs` are of one sampler, each with the steps between its draws, the most thinned first. The
    bias is counted only if it has been shown to be there, since its estimate would add noise.
    """
    spacings = [spacing for _, spacing in runs]

    def steps(samples: list[list[Array]]) -> float:
        scaled = [[(chain - target.mean) / target.std for chain in chains] for chains in samples]
        means = [average(chains) for chains in scaled]
        squares = [average([chain**2 - 1 for chain in chains]) for chains in scaled]
        of_means, of_squares = _errors(means[0], squares[0], biased)
        return max(
            _solve(of_means, _correlation_times(means, samples, spacings)),
            _solve(of_squares, _correlation_times(squares, samples, spacings)),
        )

    whole = steps([chains.each for chains, _ in runs])
    if math.isinf(whole):
        return whole
    groups = zip(*(chains.pieces(_GROUPS) for chains, _ in runs), strict=True)
    # A group can seem too biased ever to get there, and so it is rates that are compared.
    rates = np.array([1 / steps(list(group)) for group in groups])
    relative = rates.std(ddof=1) / math.sqrt(_GROUPS) / rates.mean() if rates.any() else 1.0
    return Estimate(whole, whole * relative, _GROUPS - 1)


def _errors(means: Average, squares: Average, biased: bool) -> tuple[_Errors, _Errors]:
    """Return the parts of b²_mean and of b²_variance.

    `means` averages z = (x − μ) / σ, and `squares` averages z² − 1.
    """
    if not biased:
        # The draws then have the target's variance, which heavy tails would estimate badly.
        exact = _Errors(np.ones_like(means.variance), 0.0)
        return exact, exact

    # By Isserlis, a Gaussian z with the mean b and the variance s² has Var[z²] = 2s⁴ + 4b²s².
    if_gaussian = 2 * means.variance**2 + 4 * means.mean**2 * means.variance
    shape_factor = np.maximum(squares.variance, _TINY) / np.maximum(if_gaussian, _TINY)
    # The square of an average is too large by that average's variance.
    bias_of_means = np.mean(means.mean**2 - means.error_variance)
    bias_of_squares = np.mean((squares.mean**2 - squares.error_variance) / (2 * shape_factor))
    return (
        _Errors(means.variance, max(0.0, float(bias_of_means))),
        _Errors(if_gaussian / 2, max(0.0, float(bias_of_squares))),
    )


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


def _solve(errors: _Errors, times: Array) -> float:
    """Take each correlation to decay exponentially, which matters only if it outlasts n."""
    variances, floor = errors
    if floor >= GOAL:
        return math.inf

    def excess(n: float) -> float:
        spans = 2 * n / times
        return float(np.mean(variances * times / n * (1 + np.expm1(-spans) / spans))) + floor - GOAL

    most = float(np.mean(variances * times)) / (GOAL - floor)
    return (
        float(scipy.optimize.brentq(excess, 1, 1.001 * most)) if most > 1 and excess(1) > 0 else 1.0
    )
