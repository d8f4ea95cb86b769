"""The gradients after which a chain's averages are as good as those of 100 independent draws.

With x̄ and v̄ the averages of x and of (x − μ)² over n steps from a stationary start, both of::

    b²_mean = mean_i E(x̄_i − μ_i)² / σ_i²,    b²_variance = mean_i E(v̄_i − σ_i²)² / (2σ_i⁴)

must be at most 0.01. Each is a squared bias B plus about V/n, so n is about V / (0.01 − B). This
module estimates the reciprocal of that from draws. Unlike n, it has a nearly normal error even when
the bias is close to the goal, and it is negative when the goal is out of reach.

The 2σ⁴ is the variance of (x − μ)² for a Gaussian. Draws of another shape have their own, and are
not charged for it: b²_variance is divided by the ratio of their Var[(x − μ)²] to that of a Gaussian
with the same mean and variance. So independent draws of any shape count 100, and a biased Gaussian
chain counts what the formula above gives.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.optimize

from samplerzoo._typing import Array
from samplerzoo.estimators.counts import Rate, count_from_rates
from samplerzoo.estimators.spectrum import average
from samplerzoo.measures.evaluator import PRECISION_GOAL
from samplerzoo.targets.gaussian import Gaussian

_FEWEST_GROUPS, _MOST_GROUPS = 8, 16  # whose scatter gives the standard error
# A group is short, so its correlation time is now and then several times too long, by a fluke that
# the whole run does not share. It counts for at most this multiple of the whole run's.
_LARGEST_GROUP_RATIO = 2.0
# Over 200 seeds of known chains, the count scatters 5 to 15% more than its groups imply.
_ERROR_CALIBRATION = 1.15
_TINY = 1e-12  # stands in for a variance of zero, as the squares of a two-valued variable can have


class StepAverages(NamedTuple):
    """Averages over blocks of consecutive steps, of powers of z = (x − μ) / σ.

    A long run can be kept in blocks without losing anything that decides the count. Thinning it
    would hide the cancellation between the steps of a chain that rotates or is antithetic.

    Attributes
    ----------
    powers : list of (block, 3, N) ndarray
        For each chain, the averages of z, z² and z⁴.
    costs : list of (block,) ndarray
        For each chain, the mean gradients in a step.
    """

    powers: list[Array]
    costs: list[Array]
    steps_per_block: int = 1

    @classmethod
    def of_run(
        cls, chains: list[Array], target: Gaussian, gradients_per_step: float
    ) -> "StepAverages":
        """Take each draw of a run as one step."""
        powers = [powers_of((chain - target.mean) / target.std) for chain in chains]
        return cls(powers, [np.full(len(chain), gradients_per_step) for chain in chains])

    @property
    def gradients_per_step(self) -> float:
        """The mean over all chains."""
        return float(np.concatenate(self.costs).mean())


def dealt(chains: list[Array], count: int) -> list[list[Array]]:
    """Deal the draws into `count` nearly independent groups, cutting chains if they are few."""
    cuts = 1
    if len(chains) < 2 * count:  # the fewest cuts that give every group as many parts
        cuts = count // math.gcd(count, len(chains))
    parts = [part for chain in chains for part in np.array_split(chain, cuts)]
    return [parts[group::count] for group in range(count)]


def powers_of(standard: Array) -> Array:
    """Return z, z² and z⁴ along a new axis before the last."""
    squares = standard**2
    return np.stack([standard, squares, squares**2], axis=-2)


class _Error(NamedTuple):
    """What one b² is made of, with an entry for each variable.

    A variable adds bias² + variance · correlation_time / n, where the time is in steps.
    """

    variances: Array
    correlation_times: Array
    biases: Array
    bias_variances: Array  # the sampling variances of those estimates

    @property
    def asymptotic_variance(self) -> float:
        """The V in V/n, averaged over the variables."""
        return float(np.mean(self.variances * self.correlation_times))


def estimate_gradients(steps: StepAverages, may_be_biased: bool) -> float:
    """Return an `Estimate` of the count, or infinity if a bias is shown to forbid it.

    Unless the chain `may_be_biased`, none is counted, since its estimate would only add noise.
    """
    n_groups = min(max(len(steps.powers), _FEWEST_GROUPS), _MOST_GROUPS)
    whole = _errors(steps.powers, steps.steps_per_block, may_be_biased)
    by_group = [
        _errors(group, steps.steps_per_block, may_be_biased)
        for group in dealt(steps.powers, n_groups)
    ]
    costs = np.array([np.concatenate(group).mean() for group in dealt(steps.costs, n_groups)])
    rates = [
        _rate(error, groups, steps.gradients_per_step, costs)
        for error, *groups in zip(whole, *by_group, strict=True)
    ]
    return count_from_rates(rates, degrees_of_freedom=n_groups - 1)


def _errors(
    powers: list[Array], steps_per_block: int, may_be_biased: bool
) -> tuple[_Error, _Error]:
    """Return the parts of b²_mean and of b²_variance."""
    means, squares = (average([chain[:, power] for chain in powers]) for power in (0, 1))
    n_steps = steps_per_block * sum(map(len, powers))
    fourth = sum(chain[:, 2].sum(axis=0) for chain in powers) * steps_per_block / n_steps
    variance = np.maximum(squares.mean - means.mean**2, _TINY)
    variance_of_squares = np.maximum(fourth - squares.mean**2, _TINY)
    mean_times = n_steps * means.error_variance / variance
    square_times = n_steps * squares.error_variance / variance_of_squares
    if not may_be_biased:
        # The draws then have the target's variance, which heavy tails would estimate badly.
        ones, zeros = np.ones_like(variance), np.zeros_like(variance)
        return _Error(ones, mean_times, zeros, zeros), _Error(ones, square_times, zeros, zeros)

    # By Isserlis, a Gaussian z with the mean b and the variance s² has Var[z²] = 2s⁴ + 4b²s².
    if_gaussian = 2 * variance**2 + 4 * means.mean**2 * variance
    unit = 2 * variance_of_squares / if_gaussian
    excess = (squares.mean - 1) / np.sqrt(unit)
    return (
        _Error(variance, mean_times, means.mean, means.error_variance),
        _Error(if_gaussian / 2, square_times, excess, squares.error_variance / unit),
    )


def _rate(whole: _Error, groups: list[_Error], cost: float, group_costs: Array) -> Rate:
    """Return the reciprocal of the gradients that one b² needs, with its standard error."""
    # The square of an average is too large by that average's variance.
    squared_bias = max(0.0, float(np.mean(whole.biases**2 - whole.bias_variances)))
    room = PRECISION_GOAL - squared_bias  # what the bias leaves of the goal, for the variance
    rate_per_room = 1 / (cost * max(whole.asymptotic_variance, _TINY))
    if room > 0:
        rate_per_room = 1 / (cost * room * _steps_needed(whole, room))

    # To first order, this is how each group of chains moves the estimate.
    ceiling = _LARGEST_GROUP_RATIO * whole.asymptotic_variance
    variances = np.minimum([group.asymptotic_variance for group in groups], ceiling)
    relative_changes = variances / max(variances.mean(), _TINY) + group_costs / group_costs.mean()
    bias_changes = np.array([2 * np.mean(whole.biases * group.biases) for group in groups])
    changes = rate_per_room * (room * relative_changes + bias_changes)
    standard_error = float(changes.std(ddof=1)) / math.sqrt(len(groups))
    return Rate(rate_per_room * room, _ERROR_CALIBRATION * standard_error)


def _steps_needed(error: _Error, room: float) -> float:
    """Return the number of steps n after which the variance of the averages falls to `room`.

    Each correlation is taken to decay exponentially, which matters only if it outlasts n.
    """
    times = np.maximum(error.correlation_times, 1e-9)

    def excess(n: float) -> float:
        spans = 2 * n / times
        shortfall = 1 + np.expm1(-spans) / spans  # of the variance of a short average
        return float(np.mean(error.variances * times / n * shortfall)) - room

    upper_bound = error.asymptotic_variance / room
    if upper_bound <= 1 or excess(1) <= 0:
        return 1.0
    return float(scipy.optimize.brentq(excess, 1, 1.001 * upper_bound))
