"""How slow a synapse, how long a delay and how coarse an Euler step a network can bear.

A network loses stability when a mode reaches an imaginary rate iω. With the synaptic time constant
τ and the delay d, that happens when an eigenvalue μ(ω) of (I + iωT)⁻¹W meets::

    μ(ω) = (1 + iωτ) exp(iωd)

If all cells have one time constant, each eigenvalue of W gives a closed form. Otherwise the
eigenvalues are followed over frequencies.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike, NDArray

from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.linalg.threads import blas_threads

_Complex = NDArray[np.complexfloating[Any, Any]]
# Takes μ and ω. Returns each eigenvalue's signed distance from the limit of stability, and the
# synaptic time constant or delay that would put it there if that distance were zero.
_Limit = Callable[[_Complex, float], tuple[Array, Array]]

_FREQUENCIES_PER_DECADE = 6  # at first; an interval in which a crossing may lie is then halved
_NARROW_INTERVAL = 1e-4  # in log ω; interpolation then leaves an error of about its square
_LOWEST_FREQUENCY = 1e-3  # of the slowest mode's; only a margin 1,000 times its period lies below
_ROUNDING = 1e-12


@attrs.frozen
class Margins:
    """The limits within which a network stays stable, in units of τ_m.

    Each is infinite if no value makes the network unstable. They say nothing of its covariance,
    which goes wrong well before they are reached.

    Attributes
    ----------
    synaptic_time_constant : float
        The first at which it is unstable, counting up from its own, or from zero.
    delay : float
        The same for a delay on every connection, behind its own synapse if it has one.
    euler_step : float
        The same for the step of the Euler-Maruyama method, which most simulators use.
    """

    synaptic_time_constant: float
    delay: float
    euler_step: float


def margins(network: LinearNetwork | ArrayLike) -> Margins:
    """Find the synaptic time constant, the delay and the Euler step that make a network unstable.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or a bare matrix of weights.

    Returns
    -------
    Margins

    Raises
    ------
    UnstableError
        If bare weights are unstable already.

    Notes
    -----
    With unequal time constants, this takes about 100 eigendecompositions of size M.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> limits = sz.analysis.margins([[1.5, -4], [3, -2]])
    >>> print(f"{20 * limits.synaptic_time_constant:.1f} ms, {20 * limits.delay:.1f} ms")
    4.0 ms, 3.0 ms
    """
    network = require_network(network)
    times, synapse = network.state_space.time_constants, network.synaptic_time_constant or 0.0
    with blas_threads(network.n_units):
        rates = network.mode_rates()
        euler_step = float(np.min(-2 * rates.real / np.abs(rates) ** 2))
        if np.all(times == times[0]):
            # This is λ − 1 for each eigenvalue of W, with no rounding of a slow mode to 1.
            shifted = times[0] * rates + synapse * rates * (1 + times[0] * rates)
            slowest_synapse = _synapse_in_closed_form(shifted, float(times[0]), synapse)
            delay = _delay_in_closed_form(1 + shifted, float(times[0]), synapse)
        else:
            search = _FrequencySearch(network.weights, times, float(np.abs(rates).min()))
            slowest_synapse = search.first(_synapse_limit, above=synapse)
            delay = search.first(functools.partial(_delay_limit, synapse=synapse), above=0.0)
    return Margins(slowest_synapse, delay, euler_step)


def _synapse_in_closed_form(shifted: _Complex, time: float, synapse: float) -> float:
    """Use that the eigenvalue 1 − a + iω is unstable where x ω² > a (1 + x)², for x = τ/T."""
    with np.errstate(divide="ignore", invalid="ignore"):
        middle = shifted.imag**2 / (-2 * shifted.real) - 1  # of the roots, whose product is 1
    middle = middle[middle > 1]
    onsets = time / (middle + np.sqrt(middle**2 - 1))
    return float(onsets[onsets > synapse].min(initial=math.inf))


def _delay_in_closed_form(eigenvalues: _Complex, time: float, synapse: float) -> float:
    """Solve |λ|² = (1 + ω²T²)(1 + ω²τ²) for ω, and find the delay that makes up the phase."""
    large = eigenvalues[np.abs(eigenvalues) > 1 + _ROUNDING]
    excess, linear = np.abs(large) ** 2 - 1, time**2 + synapse**2
    root = np.sqrt(linear**2 + 4 * (time * synapse) ** 2 * excess)
    frequencies = np.sqrt(2 * excess / (linear + root))
    phases = np.angle(large) - np.arctan(time * frequencies) - np.arctan(synapse * frequencies)
    return float((phases % (2 * np.pi) / frequencies).min(initial=math.inf))


def _synapse_limit(gains: _Complex, frequency: float) -> tuple[Array, Array]:
    return gains.real - 1, gains.imag / frequency


def _delay_limit(gains: _Complex, frequency: float, synapse: float) -> tuple[Array, Array]:
    low_pass = 1 + 1j * frequency * synapse
    return np.abs(gains) - abs(low_pass), np.angle(gains / low_pass) % (2 * np.pi) / frequency


class _FrequencySearch:
    """Branch and bound over intervals of log ω, for the least value at which a limit is met."""

    def __init__(self, weights: Array, times: Array, slowest: float) -> None:
        self._weights, self._times = weights, times
        self._known: dict[float, _Complex] = {}
        low = math.log(_LOWEST_FREQUENCY * min(slowest, 1 / times.max()))
        # Beyond this frequency every |μ| is below 1.
        high = math.log(max(float(np.linalg.norm(weights / times[:, None], 2)), slowest))
        n_intervals = math.ceil(_FREQUENCIES_PER_DECADE * (high - low) / math.log(10))
        self._grid: list[float] = np.linspace(low, high, n_intervals + 1).tolist()

    def first(self, limit: _Limit, above: float) -> float:
        """Return the least value over `above` at which an eigenvalue meets the limit."""
        intervals = itertools.pairwise(self._grid)
        heap = sorted((self._least(limit, above, *ends), *ends) for ends in intervals)
        while True:
            least, begin, end = heapq.heappop(heap)
            if math.isinf(least) or end - begin < _NARROW_INTERVAL:
                return least
            for half in itertools.pairwise((begin, (begin + end) / 2, end)):
                heapq.heappush(heap, (self._least(limit, above, *half), *half))

    def _least(self, limit: _Limit, above: float, begin: float, end: float) -> float:
        """Return a lower estimate for an interval, or the value itself for a narrow one."""
        before, after = self._gains(begin), self._gains(end)
        after = after[scipy.optimize.linear_sum_assignment(abs(before[:, None] - after) ** 2)[1]]
        distance_before, value_before = limit(before, math.exp(begin))
        distance_after, value_after = limit(after, math.exp(end))
        crosses = distance_before * distance_after <= 0
        if end - begin < _NARROW_INTERVAL:
            shares = distance_before[crosses] / (distance_before - distance_after)[crosses]
            values = value_before[crosses] + shares * (value_after - value_before)[crosses]
            return float(values[values > above].min(initial=math.inf))
        # A path may also bulge across the limit and come back, by a part of its own length.
        bulges = np.abs(after - before) * (end - begin)
        may_cross = crosses | (np.minimum(abs(distance_before), abs(distance_after)) < bulges)
        may_cross &= np.maximum(value_before, value_after) > above
        return float(np.minimum(value_before, value_after)[may_cross].min(initial=math.inf))

    def _gains(self, log_frequency: float) -> _Complex:
        if log_frequency not in self._known:
            low_pass = 1 + 1j * math.exp(log_frequency) * self._times
            gains = np.linalg.eigvals(self._weights / low_pass[:, None])
            self._known[log_frequency] = gains.astype(complex)
        return self._known[log_frequency]
