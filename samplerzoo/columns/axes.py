"""Which axis of an array of draws is which, when nothing but the numbers can tell.

Draws follow one another, and so are correlated. Chains are independent and alike. Variables differ
in mean or spread, in the same way in every chain. Without evidence, the usual order stands.
"""

import math

import numpy as np
import scipy.fft

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import warn

FEWEST_DRAWS = 20  # in a chain that can be scored
_SAMPLE = 2000  # along each axis
_SIGNIFICANT = 5  # standard errors
_PLAIN_MEMORY = 0.2  # a correlation between neighbours
_MOST_WALKERS = 2048


def in_usual_order(array: Array, names: tuple[str, ...] | None = None) -> Array:
    """Return an array of three axes as (chain, draw, variable), with a warning if it was not."""
    order = axis_order(array, names)
    if order != (0, 1, 2):
        axes = ", ".join(("chain", "draw", "variable")[order.index(axis)] for axis in range(3))
        warn(
            f"The axes of the {array.shape} array were taken to be ({axes}). If they are not, "
            "transpose it to (chain, draw, variable), and make a samplerzoo.Trace of it."
        )
    return array.transpose(order)


def axis_order(array: Array, names: tuple[str, ...] | None = None) -> tuple[int, int, int]:
    """Return the axes of the chains, the draws and the variables."""
    sample = array[:_SAMPLE, :_SAMPLE, :_SAMPLE]
    sample = np.nan_to_num(sample[: 1 + 4_000_000 // sample[0].size].astype(np.float64))
    with np.errstate(all="ignore"):
        draws = _draw_axis(sample, array.shape)
        one, other = (axis for axis in range(3) if axis != draws)
        if draws == 1:
            swapped = bool(names) and array.shape[one] == len(names or ()) != array.shape[other]
        elif names and (array.shape[one] == len(names)) != (array.shape[other] == len(names)):
            swapped = array.shape[one] == len(names)
        else:
            unlike_one, unlike_other = (_unlikeness(sample, draws, axis) for axis in (one, other))
            swapped = unlike_other < min(0.1, unlike_one / 10) and array.shape[other] > 1
    return (other, draws, one) if swapped else (one, draws, other)


def interleaved_chains(rows: Array) -> IntArray | None:
    """Number the chains of a table in which they take turns, as in emcee's flattened chain.

    Each row is then like those a whole number of turns away, and unlike all that lie between.
    """
    sample = rows[: 20 * _MOST_WALKERS, :8].astype(np.float64)
    most = min(_MOST_WALKERS, len(sample) // FEWEST_DRAWS)
    if most < 2 or not np.all(np.abs(sample) < 1e100) or not np.ptp(sample, axis=0).all():
        return None
    spectra = scipy.fft.rfft(sample - sample.mean(axis=0), 2 * len(sample), axis=0)
    covariances = scipy.fft.irfft(np.abs(spectra) ** 2, axis=0)[: 2 * most + 1]
    correlations = np.median(covariances / np.maximum(covariances[0], 1e-300), axis=1)
    turn = 1 + int(correlations[1 : most + 1].argmax())
    if turn < 2 or len(rows) % turn:
        return None
    between = correlations[1:turn]
    # Walkers that drift together lift all lags alike. Chains that sit apart lower them a little.
    stands_out = correlations[turn] - between.max() > 2 * _PLAIN_MEMORY + np.ptp(between)
    repeats = correlations[2 * turn] - between.max() > 0.3 * (correlations[turn] - between.max())
    if not (stands_out and repeats and between.min() > -2 * _PLAIN_MEMORY):
        return None
    warn(
        f"The rows were taken to be {turn} chains that take turns, as in emcee's flattened chain. "
        "If they are one chain, give it the shape (1, draw, variable)."
    )
    return np.arange(len(rows)) % turn


def _draw_axis(sample: Array, shape: tuple[int, ...]) -> int:
    first, second, last = shape
    if last > first * second and _draws_come_last(sample):
        return 2
    if first < FEWEST_DRAWS and first <= second:
        return 1
    along_first, along_second = _memory(sample, 0), _memory(sample, 1)
    if second < FEWEST_DRAWS:  # too short for a chain, unless it is plainly one
        return 1 if along_second > max(_PLAIN_MEMORY, along_first) else 0
    noise = 2 * _SIGNIFICANT / math.sqrt(sample[..., 0].size)  # a ratio of two mean squares
    return 0 if along_first > max(along_second, 0) + noise else 1


def _draws_come_last(sample: Array) -> bool:
    """Tell (chain, variable, draw) from a run with more variables than draws."""
    if sample.shape[1] < FEWEST_DRAWS and sample.shape[0] < FEWEST_DRAWS:
        return True
    if _has_a_profile(sample, axis=2):
        return False
    before = max(_memory(sample, 0), _memory(sample, 1))
    along_last = _memory(sample.transpose(0, 2, 1), 1)
    if sample.shape[1] < FEWEST_DRAWS or _has_a_profile(sample, axis=1):
        # The variables of a warm-up drift together too, but only for its opening.
        later = sample[:, sample.shape[1] // 2 :]
        is_only_an_opening = sample.shape[1] >= FEWEST_DRAWS and not _has_a_profile(later, axis=1)
        return before < along_last + _PLAIN_MEMORY and not is_only_an_opening
    return along_last > _PLAIN_MEMORY > before


def _has_a_profile(sample: Array, axis: int) -> bool:
    """Tell whether the means or spreads vary along an axis, alike in the first two chains."""
    if len(sample) < 2:
        return False
    across = 2 - axis  # the other axis of one chain
    means = [chain.mean(axis=across) for chain in sample[:2]]
    spreads = [np.log(chain.var(axis=across) + 1e-300) for chain in sample[:2]]
    agreement = np.nanmax([np.corrcoef(means)[0, 1], np.corrcoef(spreads)[0, 1], 0])
    return bool(agreement > min(0.9, max(0.5, _SIGNIFICANT / math.sqrt(sample.shape[axis]))))


def _memory(array: Array, axis: int) -> float:
    """Return how much more alike neighbours are along one of the first two axes, than far pairs.

    For the draws of a chain that is their correlation. For chains it is zero, even if they drift.
    """
    along = np.moveaxis(array, axis, 0)
    if len(along) < 4:
        return 0.0
    half = len(along) // 2
    near, far = (np.mean((along[lag:] - along[:-lag]) ** 2, axis=(0, 1)) for lag in (1, half))
    varies = (far > 0) & np.isfinite(far)
    return float(np.median(1 - near[varies] / far[varies])) if varies.any() else 0.0


def _unlikeness(array: Array, draws: int, axis: int) -> float:
    """Measure how much the means and spreads differ along an axis."""
    means, spreads = array.mean(draws, keepdims=True), array.var(draws, keepdims=True)
    tiny = np.finfo(float).tiny
    shifts = means.var(axis=axis) / (spreads.mean(axis=axis) + tiny)
    return float(np.median(shifts + np.log(spreads + tiny).var(axis=axis) / 4))
