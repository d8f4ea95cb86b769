"""Estimate ∫‖K‖² from independent chains.

The squared norm of an estimate K̂ exceeds ‖K‖² by the variance of K̂, at every lag. The inner
product of the estimates from two different chains does not, so the average over all such pairs is
used. Its standard error comes from leaving out one chain at a time.
"""

import math

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import RunTooShortError
from samplerzoo.scoring.estimate import Estimate

_INTERVALS = 16  # of Simpson's rule, in each doubling of the lag
_SIMPSON = np.array([1, *[4, 2] * (_INTERVALS // 2 - 1), 4, 1]) / 3
_TRAPEZOID = np.array([0.5, *[1] * (_INTERVALS - 1), 0.5])
_WORST_RELATIVE_ERROR = 0.25


@attrs.frozen(eq=False)
class LagCurve:
    """Unbiased estimates of ‖K‖²_F until it is lost in noise, and their integral."""

    lags: Array
    squared_norms: Array
    integral: Estimate


def chain_covariances(centred: Array, shift: int) -> Array:
    """Return each chain's estimate of K at a lag of `shift` draws."""
    length = centred.shape[1] - shift
    return np.asarray(centred[:, shift:].transpose(0, 2, 1) @ centred[:, :length] / length)


def cross_products(by_chain: Array) -> Array:
    """Return the mean inner product over pairs of chains, and then the same without each chain."""
    n_chains = len(by_chain)
    flat = by_chain.reshape(n_chains, -1)
    with_others = flat @ flat.sum(axis=0) - np.einsum("ij,ij->i", flat, flat)
    total = with_others.sum()
    left_out = (total - 2 * with_others) / ((n_chains - 1) * (n_chains - 2))
    return np.append(total / (n_chains * (n_chains - 1)), left_out)


def estimate_lag_curve(centred: Array, dt: float) -> LagCurve:
    """Integrate over doubling stretches of lags, until one adds nothing beyond its own noise.

    Raises
    ------
    RunTooShortError
        If that does not happen within half of the run, or the result is very uncertain.
    """
    n_chains, n_draws, _ = centred.shape
    shifts, products = [0], [cross_products(chain_covariances(centred, 0))]
    total, rule_error = np.zeros(n_chains + 1), 0.0
    while True:
        stride = max(1, shifts[-1] // _INTERVALS)
        if shifts[-1] + stride * _INTERVALS > n_draws // 2:
            raise RunTooShortError(
                f"The run is too short to tell: after a lag of {shifts[-1] * dt:g} the chains are "
                f"still correlated. Raise run_duration well above {n_draws * dt:g}."
            )
        for _ in range(_INTERVALS):
            shifts.append(shifts[-1] + stride)
            products.append(cross_products(chain_covariances(centred, shifts[-1])))
        stretch = np.array(products[-_INTERVALS - 1 :]) * stride * dt
        part = _SIMPSON @ stretch
        total += part
        if stride > 1:  # lags are skipped, which an oscillation can exploit
            rule_error += abs(part[0] - _TRAPEZOID @ stretch[:, 0])
        if part[0] <= 2 * _jackknife_error(part):
            break
    error = math.hypot(_jackknife_error(total), rule_error)
    if error >= _WORST_RELATIVE_ERROR * total[0]:
        raise RunTooShortError(
            "The run is too short to tell: the slowing cost is uncertain by over a quarter. "
            f"Raise run_duration above {n_draws * dt:g}, or run_chains above {n_chains}."
        )
    integral = Estimate(total[0], error, n_chains - 1)
    return LagCurve(dt * np.array(shifts, dtype=float), np.array(products)[:, 0], integral)


def _jackknife_error(values: Array) -> float:
    return math.sqrt((len(values) - 2) * values[1:].var())
