"""The lag at which a cell's inhibitory input best mirrors its excitatory input."""

from collections.abc import Iterator

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import warn
from samplerzoo.linalg.exponential import propagator
from samplerzoo.linalg.threads import blas_threads

_PHASE_PER_STEP = 0.2  # radians of the fastest mode; a parabola then finds a peak to about 1e-4
_FINER_START = 32  # the first steps are this much shorter, since K has a kink at lag zero
_STEPS_PER_CHECK = 8
_FADED = 12.0  # time constants, after which a mode is under 1e-5 of its start
_NEGLIGIBLE = 1e-5  # a correlation that it would take 1e10 independent draws to tell from zero
_MOST_STEPS = 20_000


def strongest_anticorrelation(
    network: LinearNetwork, excitation: Array, inhibition: Array
) -> tuple[Array, Array]:
    """Return the least Corr[e(t), i(t + lag)] of each cell, and that lag.

    Each row of `excitation` and of `inhibition` weighs the cells, and gives a unit variance.
    A correlation that is never negative falls towards zero, which it reaches at an infinite lag.
    """
    with blas_threads(network.n_units):
        lags, trailing, leading = zip(*_correlations(network, excitation, inhibition), strict=True)
    both_ways = np.concatenate([-np.array(lags[:0:-1]), lags])
    curves = np.array([*leading[:0:-1], *trailing])
    peaks = [_least(both_ways, curve) for curve in curves.T]
    correlation, lag = np.reshape(peaks, (-1, 2)).T
    # A reversible network has the same peak on both sides, and rounding must not choose the sign.
    is_even = np.abs(curves - curves[::-1]).max(axis=0) < _NEGLIGIBLE
    lag = np.where(is_even, np.abs(lag), lag)
    never = correlation > -_NEGLIGIBLE
    return np.where(never, 0.0, correlation), np.where(never, np.inf, lag)


def _correlations(
    network: LinearNetwork, excitation: Array, inhibition: Array
) -> Iterator[tuple[float, Array, Array]]:
    """Yield ascending lags, with the correlations where inhibition trails and where it leads."""
    drift, covariance, rates = network.state_drift, network.state_covariance(), network.mode_rates()
    n_cells, n_units = excitation.shape
    readers = np.vstack([inhibition, excitation])
    moved = covariance[:, :n_units] @ np.vstack([excitation, inhibition]).T
    stds = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    precision = np.linalg.pinv(covariance / stds / stds[:, None], hermitian=True)
    lag, step = 0.0, _PHASE_PER_STEP / float(np.abs(rates).max()) / _FINER_START
    advance, least = propagator(drift, step), np.full(n_cells, -_NEGLIGIBLE)
    for count in range(1, _MOST_STEPS + 1):
        trailing, leading = np.einsum("ij,ji->i", readers, moved[:n_units]).reshape(2, n_cells)
        yield lag, trailing, leading
        least = np.minimum(least, np.minimum(trailing, leading))
        if count % _STEPS_PER_CHECK == 0:
            # The variance that the past explains only falls, and bounds every later correlation.
            scaled = moved / stds[:, None]
            explained = np.einsum("ij,ij->j", scaled, precision @ scaled).reshape(2, n_cells)
            if np.all(explained < least**2):
                return
            # Along a chain of cells, activity outlives every mode. The step then stays as it is.
            alive = rates[-rates.real * lag < _FADED]
            if len(alive) and 2 * step * np.abs(alive).max() <= _PHASE_PER_STEP:
                step, advance = 2 * step, advance @ advance
        lag, moved = lag + step, advance @ moved
    warn(
        f"The network's oscillations decay so slowly that only lags up to {lag:.3g} were searched "
        "for the peak correlation. There may be a stronger one at a longer lag."
    )


def _least(lags: Array, curve: Array) -> tuple[float, float]:
    """Return the lowest value and its lag, from a parabola through the three nearest points."""
    at = int(curve.argmin())
    if lags[at] == 0 or at in (0, len(lags) - 1):
        return float(curve[at]), float(lags[at])
    scale = lags[at + 1] - lags[at]
    near = slice(at - 1, at + 2)
    bend, slope, value = np.polyfit((lags[near] - lags[at]) / scale, curve[near], 2)
    return float(value - slope**2 / (4 * bend)), float(lags[at] - scale * slope / (2 * bend))
