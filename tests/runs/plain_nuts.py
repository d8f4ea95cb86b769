"""The No-U-Turn sampler as a plain recursion over real leapfrog steps, with no closed form."""

import math
from typing import NamedTuple

import numpy as np

import samplerzoo as sz


class Stretch(NamedTuple):
    first: tuple
    last: tuple
    momentum_sum: np.ndarray
    log_weight: float
    draw: tuple


def nuts(precision, step, n_draws, seed=0, max_depth=10):
    """Return a Trace of four chains on a Gaussian, with a unit metric."""
    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(np.linalg.inv(precision))
    records = []
    for _ in range(4):
        x = root @ rng.standard_normal(len(root))
        for _ in range(n_draws):
            x, *recorded = transition(x, precision, step * rng.uniform(0.85, 1.15), max_depth, rng)
            records.append([*recorded, -x @ precision @ x / 2, *x])
    table = np.reshape(records, (4, n_draws, -1))
    gradients, acceptance, energy, lp = np.moveaxis(table[..., :4], 2, 0)
    statistics = {"acceptance_rate": acceptance, "energy": energy, "lp": lp}
    return sz.Trace(np.arange(n_draws), table[..., 4:], gradients=gradients, statistics=statistics)


def transition(x, precision, step, max_depth, rng):
    def energy(x, p):
        return (x @ precision @ x + p @ p) / 2

    def extend(end, h, depth):
        """Return the next 2^depth points after `end`, or None if they turn among themselves."""
        if depth == 0:
            x, p = end
            p = p - h / 2 * precision @ x
            x = x + h * p
            p = p - h / 2 * precision @ x
            log_weight = initial - energy(x, p)
            acceptances.append(math.exp(min(log_weight, 0)))
            return Stretch((x, p), (x, p), p, log_weight, (x, p))
        near = extend(end, h, depth - 1)
        far = near and extend(near.last, h, depth - 1)
        if not far or turns(near, far):
            return None
        both = joined(near, far)
        return both._replace(draw=(far if happens(far.log_weight - both.log_weight) else near).draw)

    def happens(log_probability):
        return math.log(rng.random()) < log_probability

    start = (x, rng.standard_normal(len(x)))
    initial, acceptances, h = energy(*start), [], step
    tree = Stretch(start, start, start[1], 0.0, start)
    for depth in range(max_depth):
        if rng.random() < 0.5:
            tree, h = tree._replace(first=tree.last, last=tree.first), -h
        new = extend(tree.last, h, depth)
        if new is None:
            break
        draw = new.draw if happens(new.log_weight - tree.log_weight) else tree.draw
        has_turned, tree = turns(tree, new), joined(tree, new)._replace(draw=draw)
        if has_turned:
            break
    return tree.draw[0], len(acceptances), np.mean(acceptances), energy(*tree.draw)


def joined(near, far):
    log_weight = np.logaddexp(near.log_weight, far.log_weight)
    return Stretch(near.first, far.last, near.momentum_sum + far.momentum_sum, log_weight, None)


def turns(near, far):
    def backwards(one, other, total):
        return one[1] @ total <= 0 or other[1] @ total <= 0

    return (
        backwards(near.first, far.last, near.momentum_sum + far.momentum_sum)
        or backwards(near.first, far.first, near.momentum_sum + far.first[1])
        or backwards(near.last, far.last, near.last[1] + far.momentum_sum)
    )
