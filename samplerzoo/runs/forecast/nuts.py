"""What the No-U-Turn sampler costs on a Gaussian, by simulating single transitions.

Once the metric has whitened the target as far as it can, each principal axis is an oscillator of
some frequency ω. A leapfrog step of size h turns it through an angle θ with sin(θ/2) = hω/2, so a
whole trajectory is known in closed form. The trees are built as Stan builds them: Hoffman and
Gelman (2014), with the multinomial sampling of Betancourt, arXiv:1701.02434.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.special

from samplerzoo._typing import Array, BoolArray, IntArray
from samplerzoo.measures.evaluator import PRECISION_GOAL

# Adaptation ends at a different step in each chain. Those of real runs of Stan scatter this much,
# which also smooths over the jumps in cost wherever a tree needs one more doubling.
_LOG_STEP_STD = 0.12
_LARGEST_STABLE_STEP = 1.98  # as hω, which must stay below 2
_ACCEPTANCE_TRIALS = 400  # which give a mean probability a standard error of at most 0.025
# The count of transitions is chosen to touch about this many numbers, which takes 0.05 s.
_NUMBERS_PER_SIMULATION = 1.5e6
_FEWEST_TRANSITIONS, _MOST_TRANSITIONS = 24, 1000


class Cost(NamedTuple):
    """The gradients that a draw takes, and those that match 100 independent draws."""

    gradients_per_draw: float
    gradients_to_precision: float


class _Orbits(NamedTuple):
    """Trajectories x_k = amplitude · cos(phase + k · angle), with x in standard deviations.

    The arrays have a row for each trajectory, and a column for each principal axis.
    """

    amplitude: Array
    phase: Array
    angle: Array
    squeeze: Array  # the ratio of the orbit's extent in momentum to that in position

    @classmethod
    def start(cls, scaled_steps: Array, generator: np.random.Generator) -> "_Orbits":
        """Draw stationary positions and fresh momenta. The argument is hω."""
        position, momentum = generator.standard_normal((2, *scaled_steps.shape))
        squeeze = np.sqrt(1 - scaled_steps**2 / 4)
        amplitude = np.hypot(position, momentum / squeeze)
        phase = np.arctan2(-momentum / squeeze, position)
        angle = 2 * np.arcsin(scaled_steps / 2)
        # Sines are ten times as fast in single precision, which is ample for a few thousand steps.
        return cls(*(part.astype(np.float32) for part in (amplitude, phase, angle, squeeze)))

    def only(self, rows: IntArray) -> "_Orbits":
        """Keep some of the trajectories."""
        return _Orbits(*(part[rows] for part in self))

    def at(self, steps: Array) -> tuple[Array, Array]:
        """Return positions and momenta of shape (trajectory, k, axis), after these steps."""
        amplitude, phase, angle, squeeze = (part[:, None] for part in self)
        turned = phase + steps[:, :, None].astype(np.float32) * angle
        return amplitude * np.cos(turned), -amplitude * squeeze * np.sin(turned)


def cost_of_nuts(
    covariance: Array,
    inverse_metric: Array,
    acceptance: float,
    max_depth: int,
    generator: np.random.Generator,
) -> Cost:
    """Simulate one chain's metric, at the step that gives this mean acceptance probability."""
    variances, vectors = scipy.linalg.eigh(covariance, inverse_metric)
    frequencies = 1 / np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
    step = _adapted_step(frequencies, acceptance, generator)

    longest = min(2**max_depth, math.pi / (step * frequencies[-1]) + 1)
    affordable = round(_NUMBERS_PER_SIMULATION / (longest * len(frequencies)))
    count = min(max(affordable, _FEWEST_TRANSITIONS), _MOST_TRANSITIONS)
    steps = step * np.exp(_LOG_STEP_STD * generator.standard_normal(count))
    steps = np.minimum(steps, _LARGEST_STABLE_STEP / frequencies[0])
    orbits = _Orbits.start(np.outer(steps, frequencies), generator)
    chosen, gradients = _transitions(orbits, max_depth, generator)

    before, after = orbits.at(np.column_stack([0 * chosen, chosen]))[0].transpose(1, 0, 2)
    shares = (inverse_metric @ vectors / frequencies) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    draws = _correlation_time(before.astype(float), after.astype(float), shares) / PRECISION_GOAL
    return Cost(float(gradients.mean()), float(gradients.mean() * draws))


def _energy(position: Array, momentum: Array) -> Array:
    return np.asarray(np.sum(position**2 + momentum**2, axis=-1) / 2)


def _adapted_step(frequencies: Array, acceptance: float, generator: np.random.Generator) -> float:
    """Find the step at which points of the trajectories have this mean acceptance probability."""
    seed = generator.integers(2**63)

    def excess(scaled_step: float) -> float:
        same_trials = np.random.default_rng(seed)
        scaled_steps = np.tile(scaled_step * frequencies / frequencies[0], (_ACCEPTANCE_TRIALS, 1))
        orbits = _Orbits.start(scaled_steps, same_trials)
        half_turn = math.pi / orbits.angle[0, -1]
        somewhere = np.ceil(same_trials.random(_ACCEPTANCE_TRIALS) * min(half_turn, 1000))
        start, end = _energy(*orbits.at(np.column_stack([0 * somewhere, somewhere]))).T
        return float(np.mean(np.exp(np.minimum(start - end, 0)))) - acceptance

    smallest = 0.01
    if excess(_LARGEST_STABLE_STEP) > 0:
        return float(_LARGEST_STABLE_STEP / frequencies[0])
    if excess(smallest) < 0:
        return float(smallest / frequencies[0])
    scaled_step = scipy.optimize.brentq(excess, smallest, _LARGEST_STABLE_STEP, rtol=0.01)
    return float(scaled_step / frequencies[0])


def _transitions(
    orbits: _Orbits, max_depth: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Double each trajectory until it turns. Return the step chosen, and the gradients taken."""
    count = len(orbits.angle)
    earliest, latest, chosen, gradients = np.zeros((4, count))
    position, momentum = orbits.at(np.zeros((count, 1)))
    log_weight, momentum_sum = -_energy(position, momentum)[:, 0], momentum[:, 0]
    growing = np.arange(count)
    for depth in range(max_depth):
        rows, growing_orbits = np.arange(len(growing)), orbits.only(growing)
        direction = generator.choice([-1, 1], len(growing))
        near_end = np.where(direction > 0, latest[growing], earliest[growing])
        far_end = np.where(direction > 0, earliest[growing], latest[growing])
        steps = near_end[:, None] + np.outer(direction, np.arange(1, 2**depth + 1))
        position, momentum = growing_orbits.at(steps)
        steps_taken, is_valid, new_tree = _build_subtree(momentum)
        gradients[growing] += steps_taken

        # A valid subtree replaces the draw with a probability that favours the new half.
        log_weights = -_energy(position, momentum)
        new_log_weight = scipy.special.logsumexp(log_weights, axis=1)
        candidate = np.argmax(log_weights + generator.gumbel(size=steps.shape), axis=1)
        threshold = log_weight[growing] - generator.exponential(size=len(growing))
        moves = is_valid & (new_log_weight > threshold)
        chosen[growing[moves]] = steps[rows, candidate][moves]

        ends = growing_orbits.at(np.column_stack([far_end, near_end]))[1]
        old_tree = _Tree(ends[:, :1], ends[:, 1:], momentum_sum[growing, None])
        has_turned = _makes_a_u_turn(old_tree, new_tree)[:, 0]
        log_weight[growing] = np.logaddexp(log_weight[growing], new_log_weight)
        momentum_sum[growing] += new_tree.total[:, 0]
        earliest[growing] = np.minimum(earliest[growing], steps[:, -1])
        latest[growing] = np.maximum(latest[growing], steps[:, -1])
        growing = growing[is_valid & ~has_turned]
        if not len(growing):
            break
    return chosen, gradients


class _Tree(NamedTuple):
    """The momenta at the two ends of each stretch of a trajectory, and their sum along it."""

    first: Array
    last: Array
    total: Array


def _build_subtree(momentum: Array) -> tuple[Array, BoolArray, _Tree]:
    """Merge steps in pairs, and stop at the first stretch that turns back on itself.

    The results are the steps taken, whether no stretch turned, and the merged tree.
    """
    count, length, _ = momentum.shape
    first_turn = np.full(count, np.inf)
    trees, size = _Tree(momentum, momentum, momentum), 1
    while size < length:
        size *= 2
        left, right = (_Tree(*(part[:, side::2] for part in trees)) for side in (0, 1))
        turns = _makes_a_u_turn(left, right)
        ends_at = np.where(turns.any(axis=1), size * (turns.argmax(axis=1) + 1), np.inf)
        first_turn = np.minimum(first_turn, ends_at)
        trees = _Tree(left.first, right.last, left.total + right.total)
    return np.minimum(first_turn, length), np.isinf(first_turn), trees


def _makes_a_u_turn(left: _Tree, right: _Tree) -> BoolArray:
    """Test two adjacent stretches together, and each with the nearest point of the other."""
    spans = (
        (left.first, right.last, left.total + right.total),
        (left.first, right.first, left.total + right.first),
        (left.last, right.last, left.last + right.total),
    )
    alignments = [np.vecdot(end, total) for *ends, total in spans for end in ends]
    return np.asarray(np.min(alignments, axis=0) <= 0)


def _correlation_time(before: Array, after: Array, shares: Array) -> float:
    """Return the variables' mean correlation time in draws, for means or squares if it is longer.

    Each axis, and each product of two, is taken to forget geometrically. Its correlation time is
    then 4 · variance / (mean squared jump) − 1. `shares` is each axis's part in each variable.
    """
    spread = np.sum(before**2 + after**2, axis=0) / 2
    jumps = np.sum((after - before) ** 2, axis=0)
    of_means = shares.mean(axis=0) @ (4 * spread / jumps - 1)

    sizes = (before**2).T @ before**2 + (after**2).T @ after**2
    overlaps = before * after
    product_jumps = sizes - 2 * overlaps.T @ overlaps
    product_spread = sizes / 2
    product_spread[np.diag_indices_from(sizes)] *= 2 / 3  # a square has variance 2, and size 3
    pair_shares = shares.T @ shares / len(shares)
    of_squares = np.sum(pair_shares * (4 * product_spread / product_jumps - 1))
    return float(max(of_means, of_squares))
