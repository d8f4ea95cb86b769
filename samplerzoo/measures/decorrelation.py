"""The lag at which a sampler has first forgotten most of where it was."""

import math

import numpy as np
import scipy.integrate
import scipy.optimize

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasBounds, IsEstimated
from samplerzoo.errors import PrecisionError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.quadrature import LONGEST_LAG, NO_DECAY, SHORTEST_LAG
from samplerzoo.sampler import Sampler, require_sampler

LEVEL = 1 / math.e
_GRID_RATIO = 1.02


def decorrelation_time(sampler: Sampler) -> float:
    """Return the first lag at which ‖K(τ)‖_F has fallen to 1/e of ‖K(0)‖_F.

    For networks and chains no dip is passed over, however brief. A plain `Sampler` is tried at lags
    2% apart, and a simulated one at those of its curve, so a dip between two of them is missed.
    """
    require_sampler(sampler)
    if isinstance(sampler, IsEstimated):
        return crossing_of_curve(*sampler.squared_norm_curve())
    answers.check_range(sampler.target)
    if isinstance(sampler, HasBounds):
        return float(answers.checked("first_crossing()", sampler.first_crossing(LEVEL), ()))
    with blas_threads(sampler.target.dim):
        return _search_on_a_grid(sampler)


def crossing_of_curve(lags: Array, squared_norms: Array) -> float:
    """Interpolate the decorrelation time between estimates of ‖K‖²_F."""
    norms = np.sqrt(np.maximum(squared_norms / squared_norms[0], 0))
    if norms.min() > LEVEL:
        raise PrecisionError(NO_DECAY)
    after = int(np.argmax(norms <= LEVEL))
    return float(np.interp(LEVEL, norms[[after, after - 1]], lags[[after, after - 1]]))


def relative_norm_curve(sampler: IsEstimated) -> tuple[Array, Array]:
    """Return some lags, and a simulated sampler's ‖K(τ)‖_F / ‖K(0)‖_F at them."""
    lags, squares = sampler.squared_norm_curve()
    return lags, np.sqrt(np.maximum(squares / squares[0], 0))


def _search_on_a_grid(sampler: Sampler) -> float:
    size = float(np.linalg.norm(answers.covariance(sampler)))
    if size == 0:
        return 0.0

    def norm(lag: float) -> float:
        return float(np.linalg.norm(answers.lagged(sampler, lag))) / size

    # ‖K‖² is itself an autocovariance, so it moves no faster anywhere than it does from 0. Strides
    # can therefore be long for as long as it has hardly moved.
    lag = 1e-6
    while (here := norm(lag)) < 0.999:
        lag /= 100
        if lag < SHORTEST_LAG:
            return 0.0
    fine = False
    while lag < LONGEST_LAG:
        fine = fine or here < 0.95
        before, lag = lag, lag * (_GRID_RATIO if fine else 1.5)
        if (here := norm(lag)) <= LEVEL:
            return scipy.optimize.brentq(lambda x: norm(x) - LEVEL, before, lag, xtol=1e-9 * lag)
    raise PrecisionError(NO_DECAY)
