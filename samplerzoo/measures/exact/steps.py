"""The number of steps after which a chain matches 100 independent draws.

It is exact, unless the chain is not jointly Gaussian. The error of its variances is then simulated.
"""

import math
from collections.abc import Callable

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics
from samplerzoo.errors import PrecisionError
from samplerzoo.measures import answers
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.evaluator import PRECISION_GOAL
from samplerzoo.measures.exact.averages import echoes_of
from samplerzoo.measures.exact.lag_sums import Autocovariances, variance_of_average
from samplerzoo.measures.gaussianity import follows_from_k
from samplerzoo.measures.trials import MOST_SIMULATED_DRAWS, Trials
from samplerzoo.sampler import Sampler

_MOST_STEPS = 2**60
_ROUNDING = 1 + 1e-11  # so that 100 independent draws meet the goal
_CLEARLY_BELOW = 4  # standard errors, beyond which it is the means that decide the count
_NEAR_ENOUGH = 1.5  # times the length of the trials, over which 1/n holds to well within 1%


def steps_to_precision(chain: Sampler) -> float:
    """Count the steps. With an offset b, the squares have the autocovariance 2K² + 4b²K."""
    target, dt = chain.target, float(getattr(chain, "step_duration", 1.0))
    offsets = ((answers.mean(chain) - target.mean) / target.std) ** 2
    excess = np.diag(answers.covariance(chain)) / target.std**2 + offsets - 1
    # The goal is a mean squared error, of which the squared bias takes a part.
    allowed_variance = _ROUNDING * PRECISION_GOAL - np.array(
        [offsets.mean(), np.mean(excess**2) / 2]
    )
    if allowed_variance.min() <= 0:
        return math.inf

    def autocovariances(first: float, spacing: float, count: int) -> Array:
        K = _diagonals(chain, first, spacing, count) / target.std**2
        return np.column_stack([K.mean(axis=1), np.mean(K * (K + 2 * offsets), axis=1)])

    if follows_from_k(chain):
        return _exact_count(chain, dt, autocovariances, allowed_variance)
    for_means = _exact_count(
        chain, dt, lambda *lags: autocovariances(*lags)[:, :1], allowed_variance[:1]
    )
    return _simulated_count(chain, dt, for_means, allowed_variance[1])


def _diagonals(chain: Sampler, first: float, spacing: float, count: int) -> Array:
    if isinstance(chain, HasLagStatistics):
        return chain.lag_statistics(first, spacing, count)[0]
    return np.array([np.diag(answers.lagged(chain, first + k * spacing)) for k in range(count)])


def _simulated_count(chain: Sampler, dt: float, for_means: float, allowed_variance: float) -> float:
    """Return the larger of the means' count and the variances', which comes from trials.

    An average that is as good as 100 draws spans many correlation times, so its variance falls as
    1/n. Trials of about the right length therefore give the count by proportion.
    """
    squared_bias, trials = _ROUNDING * PRECISION_GOAL - allowed_variance, Trials.of(chain)
    n_steps = max(int(for_means), round(1 / PRECISION_GOAL))
    while n_steps <= MOST_SIMULATED_DRAWS:
        errors = trials.errors_of_variances(n_steps, dt, rng=0) - squared_bias
        by_trial = n_steps * errors / allowed_variance
        count, error = by_trial.mean(), by_trial.std(ddof=1) / math.sqrt(len(by_trial))
        if count + _CLEARLY_BELOW * error < for_means:
            return for_means
        if count <= _NEAR_ENOUGH * n_steps:
            return Estimate(max(count, for_means), error, len(by_trial) - 1)
        n_steps = math.ceil(count)
    raise PrecisionError(
        f"The chain is not jointly Gaussian, so its variances must be simulated, and it needs over "
        f"{MOST_SIMULATED_DRAWS:,} steps, too many for that. Write it as a SimulatedSampler, whose "
        "gradients are counted in one long run."
    )


def _exact_count(
    chain: Sampler, dt: float, autocovariances: Autocovariances, allowed_variance: Array
) -> float:
    """Return the least n at which each average's variance is within what is allowed."""
    # Every n is tried at first, since the error of a chain that rotates falls unevenly.
    batch = min(2**16, 2**22 // chain.target.dim)
    for count in (1024, batch):
        terms, sizes = autocovariances(0.0, dt, count), np.arange(1.0, count + 1)[:, None]
        variances = (2 * np.cumsum(np.cumsum(terms, axis=0), axis=0) / sizes - terms[0]) / sizes
        met = np.all(variances <= allowed_variance, axis=1)
        if met.any():
            return float(met.argmax() + 1)

    def shortfall(counts: list[int]) -> Array:
        found = variance_of_average(autocovariances, counts, dt, batch, echoes_of(chain, dt))
        return np.asarray(np.max(found / allowed_variance, axis=1))

    return float(_least_count(shortfall, batch, float(np.max(variances[-1] / allowed_variance))))


def _least_count(shortfall: Callable[[list[int]], Array], low: int, at_low: float) -> int:
    """Find where a function that falls about as 1/n reaches 1, in few calls."""
    high, at_high = 0, 0.0
    while high - low != 1:
        if not high:
            if low >= _MOST_STEPS:
                raise PrecisionError("The chain takes over 10^18 steps, too many to count.")
            counts = {min(math.ceil(low * at_low * 1.1 * 8**k), _MOST_STEPS) for k in range(3)}
        else:
            share = (1 - 1 / at_low) / (1 / at_high - 1 / at_low)
            guess = low + round(share * (high - low))
            # A good guess is hemmed in by its neighbours, and the middle makes up for a bad one.
            margin, middle = (high - low) // 1000 + 1, (low + high) // 2
            trials = (guess - margin, guess, guess + margin, middle)
            counts = {min(max(n, low + 1), high - 1) for n in trials}
        ordered = sorted(counts)
        for count, value in zip(ordered, shortfall(ordered).tolist(), strict=True):
            if value <= 1:
                high, at_high = count, max(value, 1e-300)
                break
            low, at_low = count, value
        if high and high - low < 1e-9 * high:  # the sums are no more precise than that
            break
    return high
