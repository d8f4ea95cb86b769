"""Choose leapfrog's step and trajectory length for the fewest gradients to precision.

A mode whose trajectory is close to a whole number of half turns barely moves. Among many modes one
such resonance costs the count little, since the count averages over variables. It would still ruin
any estimate along that direction. So of the settings that are nearly the cheapest, we take the one
whose slowest mode is fastest.
"""

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.mass import Modes, Tuner

_COARSE_STEPS = np.linspace(0.05, 1.95, 39)
_COARSE_LENGTHS = 40
_LEADERS = 12
_FINE_RANGE, _FINE_STEPS, _KEPT_STEPS = 0.049, 491, 35  # around each leader's step
_NEARLY_CHEAPEST = 1.04
_HARMLESS_STALL = 0.1  # a mode that decays ten times within the count is sampled well enough
# Two different modes seldom stay correlated for longer, so the first pass counts no further.
_SCREENED_LAGS = 16
_FINALISTS = 24
_ITERATIONS = 12  # of n ← n · error(n) / goal, which closes most of its gap each time
_STALLED = 1 - 1e-6  # a correlation that is treated as 1, to avoid dividing zero by zero


def per_mode(
    variances: sz.Array, h: sz.Array | float, length: sz.Array | int
) -> tuple[sz.Array, sz.Array]:
    """Return each mode's correlation over one trajectory, and its variance over the true one."""
    half_sine = h / (2 * np.sqrt(variances))
    return np.cos(2 * length * np.arcsin(half_sine)), 1 / (1 - half_sine**2)


def tuned(modes: Modes, step_size: float | None, n_steps: int | None) -> tuple[float, int]:
    """Return the step and the number of steps, keeping whichever of them is given."""
    tuner, steps = Tuner(modes), _COARSE_STEPS if step_size is None else np.array([step_size])
    # Trajectories run for up to half a turn of the widest mode.
    n_lengths = _COARSE_LENGTHS if step_size is None else 10 * _COARSE_LENGTHS
    times = np.linspace(0, np.pi * np.sqrt(modes.variances[-1]), n_lengths + 1)[1:]
    grid = {(h, n_steps or int(np.ceil(time / h))) for h in steps for time in times}
    settings = np.array(sorted(grid))
    counts = _gradients(tuner, settings, exact=False)
    if step_size is None:
        leaders = settings[np.argsort(counts)[:_LEADERS]]
        settings = np.vstack([_neighbours(modes, *leader) for leader in leaders])
        counts = _gradients(tuner, settings, exact=False)

    preferred = _by_preference(modes, settings, counts)[: _FINALISTS // 2]
    finalists = np.vstack([preferred, settings[np.argsort(counts)[: _FINALISTS // 2]]])
    h, length = _by_preference(modes, finalists, _gradients(tuner, finalists, exact=True))[0]
    return float(h), int(length)


def _neighbours(modes: Modes, h: float, length: float) -> sz.Array:
    """Return nearby steps: some evenly spaced, and those that best avoid resonance."""
    steps = (h + np.linspace(-_FINE_RANGE, _FINE_RANGE, _FINE_STEPS)).round(6)
    settings = np.column_stack([steps, np.full(len(steps), length)])
    evenly = settings[:: _FINE_STEPS // _KEPT_STEPS]
    return np.vstack([evenly, settings[np.argsort(_slowest(modes, settings))[:_KEPT_STEPS]]])


def _by_preference(modes: Modes, settings: sz.Array, counts: sz.Array) -> sz.Array:
    """Return the nearly cheapest settings: first the least stalled, and of those the cheapest."""
    is_cheap = counts <= _NEARLY_CHEAPEST * counts.min()
    settings, counts = settings[is_cheap], counts[is_cheap]
    stall = np.maximum(_slowest(modes, settings) / counts, _HARMLESS_STALL)
    return np.asarray(settings[np.lexsort([counts, stall])])


def _slowest(modes: Modes, settings: sz.Array) -> sz.Array:
    """Return about how many gradients the slowest mode takes to decay."""
    distinct = np.unique(modes.variances.round(9))
    keep = per_mode(distinct, settings[:, :1], settings[:, 1:])[0]
    return np.asarray(settings[:, 1] / np.maximum(1 - np.abs(keep).max(axis=1), 1e-16))


def _gradients(tuner: Tuner, settings: sz.Array, exact: bool) -> sz.Array:
    """Return `gradients_to_precision` for each row of (step, length), or a close estimate of it."""
    keep, inflation = per_mode(tuner.variances, settings[:, :1], settings[:, 1:])
    shares = tuner.variance_shares
    room = sz.PRECISION_GOAL - np.sum((inflation - 1) @ shares * (inflation - 1), axis=1) / 2
    is_possible = room > 0
    keep, inflation, room = keep[is_possible], inflation[is_possible], room[is_possible]

    between_modes = np.zeros(len(keep))
    if exact:
        shape = len(keep), shares.size
        pairs = (keep[:, :, None] * keep[:, None]).reshape(shape)
        pair_shares = (inflation[:, :, None] * inflation[:, None] * shares).reshape(shape)
    else:
        pairs, pair_shares = keep**2, inflation**2 * shares.diagonal()
        off_diagonal, lagged = shares - np.diag(shares.diagonal()), inflation
        for lag in range(_SCREENED_LAGS):
            # Lags count twice, for their two signs, except where the sum begins and is cut off.
            multiplicity = 2 if 0 < lag < _SCREENED_LAGS - 1 else 1
            between_modes += multiplicity * np.einsum("ij,ij->i", lagged @ off_diagonal, lagged)
            lagged = lagged * keep

    for_means = _draws_needed(keep, inflation * tuner.mean_shares, 0.0, sz.PRECISION_GOAL)
    for_variances = _draws_needed(pairs, pair_shares, between_modes, room)
    counts = np.full(len(settings), np.inf)
    counts[is_possible] = np.maximum(for_means, for_variances) * settings[is_possible, 1]
    return counts


def _draws_needed(
    correlations: sz.Array, shares: sz.Array, rest: sz.Array | float, goal: sz.Array | float
) -> sz.Array:
    """Return the n at which a sum of autoregressions, plus rest / n, has an average this precise.

    The average of n draws with the correlation ρ has the variance
    [(1 + ρ) / (1 − ρ) − 2ρ (1 − ρⁿ) / (n (1 − ρ)²)] / n.
    """
    rho = np.minimum(correlations, _STALLED)
    long_run = rest + np.sum(shares * (1 + rho) / (1 - rho), axis=1)
    corrections = 2 * shares * rho / (1 - rho) ** 2
    decay = np.log(np.maximum(rho, 1e-3))  # ρⁿ matters only where ρ is close to 1
    n = np.full(len(rho), 1 / sz.PRECISION_GOAL)
    for _ in range(_ITERATIONS):
        relief = -np.sum(corrections * np.expm1(n[:, None] * decay), axis=1)
        n = np.maximum((long_run - relief / n) / goal, 1)
    return n
