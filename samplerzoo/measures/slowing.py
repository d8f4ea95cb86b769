"""How slowly a sampler forgets: the slowing cost and the decorrelation time."""

import math
from collections.abc import Callable

import numpy as np
import scipy.integrate
import scipy.optimize

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagIntegral, IsEstimated
from samplerzoo.errors import PluginError, PrecisionError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler
from samplerzoo.scoring.estimate import Estimate
from samplerzoo.targets.gaussian import Gaussian

_SHORTEST_LAG, _LONGEST_LAG = 2.0**-200, 2.0**200
_QUADRATURE_ACCURACY = 1e-7
_NO_DECAY = "K(τ) does not decay, so the sampler does not mix. Check its lagged_covariance."


def slowing_cost(sampler: Sampler, *, normalized: bool = False) -> float:
    """Return ψ = ∫₀^∞ ‖K(τ)‖²_F dτ / (2N²). Lower is faster.

    This uses the sampler's closed form if it has one, at a cost of O(M³). Otherwise it integrates
    ``lagged_covariance`` adaptively, to a relative accuracy of about 1e-7. For a simulated
    sampler the result is an :class:`~samplerzoo.Estimate`, which has a standard error.

    With `normalized`, each K_ij is divided by the target's σ_i σ_j, so that every variable counts
    alike and the cost has no units of variance.
    """
    target = sampler.target
    answers.check_range(target)
    scale = target.std if normalized else np.ones(target.dim)
    with blas_threads(target.dim):
        if isinstance(sampler, HasLagIntegral):
            integral = sampler.lag_integral(scale)
        else:
            units = np.outer(scale, scale)
            integral = integrate(lambda lag: np.sum((answers.lagged(sampler, lag) / units) ** 2))
    if not 0 <= integral < math.inf:
        raise PluginError(f"The integral of ‖K‖² must be finite and not negative: {integral}.")
    factor = 1 / (2 * target.dim**2)
    return integral.scaled(factor) if isinstance(integral, Estimate) else float(integral * factor)


def langevin_slowing_cost(target: Gaussian) -> float:
    """Return tr Σ³ / (4N² σ_ξ²) at the default noise: the baseline of every speed-up."""
    answers.check_range(target)
    values = target.eigenvalues
    return float(np.sum(values**2 * (values / values[0])) / (4 * target.dim**2))


def relative_norm_curve(sampler: IsEstimated) -> tuple[Array, Array]:
    """Return some lags, and a simulated sampler's ‖K(τ)‖_F / ‖K(0)‖_F at them."""
    lags, squares = sampler.squared_norm_curve()
    return lags, np.sqrt(np.maximum(squares / squares[0], 0))


def decorrelation_time(sampler: Sampler) -> float:
    """Return the first lag at which ‖K(τ)‖_F has fallen to 1/e of ‖K(0)‖_F."""
    if isinstance(sampler, IsEstimated):
        lags, norms = relative_norm_curve(sampler)
        if norms.min() > 1 / math.e:
            raise PrecisionError(_NO_DECAY)
        after = int(np.argmax(norms <= 1 / math.e))
        return float(np.interp(1 / math.e, norms[[after, after - 1]], lags[[after, after - 1]]))
    start = answers.covariance(sampler)
    size = float(np.linalg.norm(start))
    if size == 0:
        return 0.0

    def probe(lag: float) -> tuple[float, float]:
        """Return how far ‖K‖ is above the threshold, and how far K has moved."""
        K = answers.lagged(sampler, lag)
        return float(np.linalg.norm(K)) / size - 1 / math.e, float(np.linalg.norm(K - start)) / size

    with blas_threads(sampler.target.dim):
        # Begin where K has barely moved, and go up in steps too small to cross a dip unseen.
        lag = 1e-6
        while (moved := probe(lag)[1]) > 1e-2:
            lag /= 100
            if lag < _SHORTEST_LAG:
                return 0.0
        while lag < _LONGEST_LAG:
            before, lag = lag, lag * max(1.3, math.sqrt(0.3 / max(moved, 1e-5)))
            excess, moved = probe(lag)
            if excess <= 0:
                return scipy.optimize.brentq(lambda x: probe(x)[0], before, lag, xtol=1e-9 * lag)
    raise PrecisionError(_NO_DECAY)


def integrate(function: Callable[[float], float]) -> float:
    """Integrate a decaying, non-negative function of unknown time scale from 0 to ∞.

    The panels double in length and end on powers of two, where a chain's K has its kinks.
    """
    peak = function(0.0)
    end = 1.0
    while function(end) < peak / 2 and end > _SHORTEST_LAG:
        end /= 2
    begin = total = 0.0
    while end < _LONGEST_LAG:
        part = _panel(function, begin, end, total)
        total += part
        # Stop only at rounding level: a faint mode can last long enough to matter.
        if part <= 1e-28 * peak * (end - begin):
            return total
        begin, end = end, 2 * end
    raise PrecisionError(_NO_DECAY)


def _panel(function: Callable[[float], float], begin: float, end: float, so_far: float) -> float:
    goal = _QUADRATURE_ACCURACY / 100
    for limit in (100, 5000):
        part, error, *_ = scipy.integrate.quad(
            function, begin, end, epsabs=goal * so_far, epsrel=goal, limit=limit, full_output=1
        )
        if error <= _QUADRATURE_ACCURACY * (so_far + part):
            return float(part)
    raise PrecisionError(
        f"K(τ) oscillates too fast or is too rough to integrate between the lags {begin:g} and "
        f"{end:g}. Give the sampler a lag_integral method, or subclass LinearNetwork."
    )
