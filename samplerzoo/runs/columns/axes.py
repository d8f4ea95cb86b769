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
_MOST_PER_AXIS = 2000  # the most entries looked at along each axis, which bounds the time taken
_MOST_VALUES = 4_000_000  # and about the most in all
# The evidence needed, in standard errors. It is high because to swap axes wrongly spoils a run.
_SIGNIFICANT_Z = 5
_CLEAR_AUTOCORRELATION = 0.2  # neighbours that are this correlated are taken for successive draws
_MOST_WALKERS = 2048  # the most interleaved chains that are looked for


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
    sample = array[:_MOST_PER_AXIS, :_MOST_PER_AXIS, :_MOST_PER_AXIS]
    n_slices = 1 + _MOST_VALUES // sample[0].size
    sample = np.nan_to_num(sample[:n_slices].astype(np.float64))
    with np.errstate(all="ignore"):
        draws = _draw_axis(sample, array.shape)
        one, other = (axis for axis in range(3) if axis != draws)
        # The chains are taken to come before the variables, unless there is evidence of a swap.
        n_names = len(names) if names else None
        one_fits_names = array.shape[one] == n_names
        other_fits_names = array.shape[other] == n_names
        if one_fits_names != other_fits_names:
            swapped = one_fits_names
        elif draws == 1:
            swapped = False
        else:
            along_one = _heterogeneity(sample, draws, one)
            along_other = _heterogeneity(sample, draws, other)
            # Chains are alike, both in themselves and by comparison with variables.
            swapped = along_other < min(0.1, along_one / 10) and array.shape[other] > 1
    return (other, draws, one) if swapped else (one, draws, other)


def interleaved_chains(rows: Array) -> IntArray | None:
    """Number the chains of a table in which they take turns, as in emcee's flattened chain.

    Each row is then like those a whole number of turns away, and unlike all that lie between.
    """
    sample = rows[: 20 * _MOST_WALKERS, :8].astype(np.float64)
    most_chains = min(_MOST_WALKERS, len(sample) // FEWEST_DRAWS)
    if most_chains < 2 or not np.all(np.abs(sample) < 1e100) or not np.ptp(sample, axis=0).all():
        return None
    spectra = scipy.fft.rfft(sample - sample.mean(axis=0), 2 * len(sample), axis=0)
    covariances = scipy.fft.irfft(np.abs(spectra) ** 2, axis=0)[: 2 * most_chains + 1]
    correlations = np.median(covariances / np.maximum(covariances[0], 1e-300), axis=1)
    n_chains = 1 + int(correlations[1 : most_chains + 1].argmax())
    if n_chains < 2 or len(rows) % n_chains:
        return None
    between = correlations[1:n_chains]
    # Walkers that drift together lift all lags alike. Chains that sit apart lower them a little.
    first_peak = correlations[n_chains] - between.max()
    second_peak = correlations[2 * n_chains] - between.max()
    stands_out = first_peak > 2 * _CLEAR_AUTOCORRELATION + np.ptp(between)
    repeats = second_peak > 0.3 * first_peak
    if not (stands_out and repeats and between.min() > -2 * _CLEAR_AUTOCORRELATION):
        return None
    warn(
        f"The rows were taken to be {n_chains} chains that take turns, as in emcee's flattened "
        "chain. If they are one chain, give it the shape (1, draw, variable)."
    )
    return np.arange(len(rows)) % n_chains


def _draw_axis(sample: Array, shape: tuple[int, ...]) -> int:
    """Return the axis along which the draws follow one another."""
    first, second, last = shape
    if last > first * second and _draws_come_last(sample):
        return 2
    if first < FEWEST_DRAWS and first <= second:
        return 1
    along_first, along_second = _autocorrelation(sample, 0), _autocorrelation(sample, 1)
    if second < FEWEST_DRAWS:  # too short for a chain, unless it is plainly one
        return 1 if along_second > max(_CLEAR_AUTOCORRELATION, along_first) else 0
    noise = 2 * _SIGNIFICANT_Z / math.sqrt(sample[..., 0].size)  # a ratio of two mean squares
    return 0 if along_first > max(along_second, 0) + noise else 1


def _draws_come_last(sample: Array) -> bool:
    """Tell (chain, variable, draw) from a run with more variables than draws."""
    if sample.shape[1] < FEWEST_DRAWS and sample.shape[0] < FEWEST_DRAWS:
        return True
    if _differs_like_variables(sample, axis=2):
        return False
    before = max(_autocorrelation(sample, 0), _autocorrelation(sample, 1))
    along_last = _autocorrelation(sample.transpose(0, 2, 1), 1)
    if sample.shape[1] < FEWEST_DRAWS or _differs_like_variables(sample, axis=1):
        # The variables of a warm-up drift together too, but only for its opening.
        later = sample[:, sample.shape[1] // 2 :]
        is_only_an_opening = sample.shape[1] >= FEWEST_DRAWS and not _differs_like_variables(
            later, axis=1
        )
        return before < along_last + _CLEAR_AUTOCORRELATION and not is_only_an_opening
    return along_last > _CLEAR_AUTOCORRELATION > before


def _differs_like_variables(sample: Array, axis: int) -> bool:
    """Tell whether the means or spreads vary along an axis, alike in the first two chains."""
    if len(sample) < 2:
        return False
    across = 2 - axis  # the other axis of one chain
    means = [chain.mean(axis=across) for chain in sample[:2]]
    spreads = [np.log(chain.var(axis=across) + 1e-300) for chain in sample[:2]]
    agreement = np.nanmax([np.corrcoef(means)[0, 1], np.corrcoef(spreads)[0, 1], 0])
    # The correlation of n unrelated pairs has a standard error of about 1 / √n.
    beyond_chance = _SIGNIFICANT_Z / math.sqrt(sample.shape[axis])
    return bool(agreement > min(0.9, max(0.5, beyond_chance)))


def _autocorrelation(array: Array, axis: int) -> float:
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


def _heterogeneity(array: Array, draws: int, axis: int) -> float:
    """Measure how much the means and spreads differ along an axis."""
    means, spreads = array.mean(draws, keepdims=True), array.var(draws, keepdims=True)
    tiny = np.finfo(float).tiny
    shifts = means.var(axis=axis) / (spreads.mean(axis=axis) + tiny)
    return float(np.median(shifts + np.log(spreads + tiny).var(axis=axis) / 4))
