"""The eigenvalues of W, their mean decay, and the amplification that they do not account for."""

import heapq
import itertools
import math
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike, NDArray

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network, require_weights
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError, PrecisionError, warn
from samplerzoo.linalg.threads import blas_threads

_PEAK_TOLERANCE = 1.001
_MAX_LAGS = 3000


def spectrum(network: LinearNetwork | ArrayLike) -> NDArray[np.complexfloating[Any, Any]]:
    """Return the eigenvalues of W, the slowest mode (largest real part) first.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W, which need not be stable.

    Returns
    -------
    (M,) complex ndarray

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.
    """
    return np.sort_complex(np.linalg.eigvals(require_weights(network)))[::-1]


def damping(network: LinearNetwork | ArrayLike) -> float:
    """Return the mean of (1 − W_ii) / T_i over a network's cells, hidden ones included.

    Multiplying a network's drift and noise by a factor leaves what it samples alone, and makes it
    that much faster. The damping grows by the same factor, so speeds are comparable only at equal
    damping. Unlike tr D, it does not depend on the units of any cell.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W, which need not be stable.

    Returns
    -------
    float
        In units of 1/τ_m. It is 1 if no cell connects to itself and every time constant is τ_m.

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.

    See Also
    --------
    samplerzoo.compare : With ``equal_damping=True``, it gives every network a damping of 1.

    Notes
    -----
    With no synapse, this is the mean decay rate of the modes. It is then also tr(DΛ⁻¹) / M, the
    noise relative to the stationary covariance Λ.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.Gaussian([[4.0, 0.0], [0.0, 1.0]])
    >>> [sz.analysis.damping(sz.build(name, target)) for name in ("langevin", "cholesky")]
    [0.625, 1.0]
    """
    if isinstance(network, LinearNetwork):
        return network.mean_leak_rate()
    return float(np.mean(1 - require_weights(network).diagonal()))


def non_normality(network: LinearNetwork | ArrayLike) -> float:
    """Return the share of ‖W‖²_F that the squared moduli of the eigenvalues account for.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W, which need not be stable.

    Returns
    -------
    float
        1 for a normal W, such as a symmetric one or zero, and 0 for a purely feedforward one. So a
        lower value means a more non-normal network.

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.
    """
    total = np.sum(require_weights(network) ** 2)
    return min(1.0, float(np.sum(np.abs(spectrum(network)) ** 2) / total)) if total else 1.0


def transient_amplification(network: LinearNetwork | ArrayLike, lags: ArrayLike) -> Array:
    """Return ‖exp(Aτ)‖₂ at each lag τ ≥ 0: the most that any perturbation has grown.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    lags : array_like
        In units of τ_m.

    Returns
    -------
    ndarray
        The gain at each lag, in the shape of `lags`.

    Raises
    ------
    InvalidArgumentError
        If a lag is negative.
    UnstableError
        If bare weights are given, and they are unstable.
    """
    times = validation.real_array("lags", lags)
    gains, network = np.empty(times.shape), require_network(network)
    with blas_threads(network.n_units):
        for index, lag in np.ndenumerate(times):
            gains[index] = np.linalg.norm(network.propagator(float(lag)), 2)
    return gains


def peak_amplification(network: LinearNetwork | ArrayLike) -> tuple[float, float]:
    """Return the lag at which :func:`transient_amplification` is largest, and its value there.

    Lags are ruled out by a bound on how sharply the gain can bend, so no higher peak is missed by
    more than 0.1%. If a network oscillates too long for that to be settled, a warning gives the
    range.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.

    Returns
    -------
    lag : float
        In units of τ_m. It is 0 if every perturbation only shrinks.
    gain : float
        The largest factor by which a perturbation grows, which is at least 1.

    Raises
    ------
    InvalidArgumentError
        If the network has a synaptic time constant.
    PrecisionError
        If the gain overflows.
    UnstableError
        If bare weights are given, and they are unstable.
    """
    circuit = require_network(network)
    if circuit.synaptic_time_constant is not None:
        raise InvalidArgumentError(
            "peak_amplification has no bound for a network with a synapse. Take the largest of "
            "transient_amplification on a grid of lags."
        )
    drift = circuit.drift
    growth = float(np.linalg.eigvalsh(drift + drift.T)[-1] / 2)  # the steepest possible rise
    if growth <= 0:
        return 0.0, 1.0
    gains: dict[float, float] = {}
    bends: dict[float, float] = {}

    def gain(lag: float) -> float:
        if lag not in gains:
            propagator = circuit.propagator(lag)
            if not math.isfinite(lag * np.abs(propagator).max()):
                raise PrecisionError("The amplification overflows. Scale the weights down.")
            gains[lag] = float(np.linalg.norm(propagator, 2))
            bends[lag] = float(np.linalg.norm(drift @ (drift @ propagator), 2))
        return gains[lag]

    def interval(begin: float, end: float) -> tuple[float, float, float]:
        """Lead with minus the most that the gain can be here, if its peak is here."""
        ends, length = max(gain(begin), gain(end)), end - begin
        bulge, rise = bends[begin] * length**2 / 8, math.exp(min(growth * length, 700))
        most = min(ends + bulge * rise, ends / (1 - bulge) if bulge < 1 else math.inf)
        return -most, begin, end

    with blas_threads(circuit.n_units):
        # Once the gain is below 1, every later one is below an earlier one.
        lags = [0.0, 0.05 / float(np.linalg.norm(drift, 2))]
        while gain(lags[-1]) >= 1:
            lags.append(1.5 * lags[-1])
        heap = sorted(itertools.starmap(interval, itertools.pairwise(lags)))
        while -heap[0][0] > _PEAK_TOLERANCE * max(gains.values()) and len(gains) < _MAX_LAGS:
            _, begin, end = heapq.heappop(heap)
            middle = (begin + end) / 2
            heapq.heappush(heap, interval(begin, middle))
            heapq.heappush(heap, interval(middle, end))
        tried = sorted(gains)
        best = tried.index(max(tried, key=gain))
        bounds = tried[max(best - 1, 0)], tried[best + 1]
        scipy.optimize.minimize_scalar(
            lambda lag: -gain(lag),
            bounds=bounds,
            method="bounded",
            options={"xatol": 1e-7 * bounds[1]},
        )
    lag = max(gains, key=gain)
    if -heap[0][0] > _PEAK_TOLERANCE * gains[lag]:
        warn(
            f"The network rings too long for every peak to be checked. The highest found is "
            f"{gains[lag]:.4g}, and one of up to {-heap[0][0]:.4g} is not ruled out."
        )
    return float(lag), gains[lag]
