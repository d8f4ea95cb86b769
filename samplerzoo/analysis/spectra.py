"""The eigenvalues of W, and the amplification that they do not account for."""

import math
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike, NDArray

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.dynamics.network import LinearNetwork, require_network
from samplerzoo.errors import PrecisionError
from samplerzoo.linalg.threads import blas_threads


def spectrum(network: LinearNetwork) -> NDArray[np.complexfloating[Any, Any]]:
    """Return the eigenvalues of W, the slowest mode (largest real part) first."""
    return np.sort_complex(np.linalg.eigvals(require_network(network).weights))[::-1]


def non_normality(network: LinearNetwork) -> float:
    """Return Σ|λ|² / ‖W‖²_F, the share of the weights that their eigenvalues account for.

    It is 1 for a normal W, such as a symmetric one or zero, and 0 for a purely feedforward one.
    """
    total = np.sum(require_network(network).weights ** 2)
    return min(1.0, float(np.sum(np.abs(spectrum(network)) ** 2) / total)) if total else 1.0


def transient_amplification(network: LinearNetwork, lags: ArrayLike) -> Array:
    """Return ‖exp((W − I)τ)‖₂ at each lag τ ≥ 0: the most that any perturbation has grown."""
    times = validation.real_array("lags", lags)
    gains = np.empty(times.shape)
    with blas_threads(require_network(network).n_units):
        for index, lag in np.ndenumerate(times):
            gains[index] = np.linalg.norm(network.propagator(float(lag)), 2)
    return gains


def peak_amplification(network: LinearNetwork) -> tuple[float, float]:
    """Return the lag at which :func:`transient_amplification` is largest, and its value there.

    That is (0, 1) if every perturbation only shrinks. The peak is found on a grid whose lags
    grow by a tenth each, and then refined.
    """
    drift = require_network(network).drift
    growth = float(np.linalg.eigvalsh(drift + drift.T)[-1] / 2)  # the steepest possible rise
    if growth <= 0:
        return 0.0, 1.0

    def gain(lag: float) -> float:
        return float(transient_amplification(network, lag))

    # Once the gain is below 1, every later one is below an earlier one.
    lags, gains = [0.0, 0.05 / float(np.linalg.norm(drift, 2))], [1.0]
    while (latest := gain(lags[-1])) >= 1:
        if not math.isfinite(latest * lags[-1]):
            raise PrecisionError("The amplification overflows. Scale the weights down.")
        gains.append(latest)
        lags.append(1.1 * lags[-1])
    best = int(np.argmax(gains))
    found = scipy.optimize.minimize_scalar(
        lambda lag: -gain(lag),
        bounds=(lags[max(best - 1, 0)], lags[best + 1]),
        method="bounded",
        options={"xatol": 1e-7 * lags[best + 1]},
    )
    return (
        (float(found.x), -float(found.fun))
        if -found.fun > gains[best]
        else (lags[best], gains[best])
    )
