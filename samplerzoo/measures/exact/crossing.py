"""The decorrelation time of a sampler that offers nothing but its K."""

import numpy as np
import scipy.optimize

from samplerzoo.errors import PrecisionError
from samplerzoo.measures import answers
from samplerzoo.measures.evaluator import LEVEL
from samplerzoo.measures.quadrature import LONGEST_LAG, NO_DECAY, SHORTEST_LAG
from samplerzoo.sampler import Sampler

_GRID_RATIO = 1.02
_FIRST_LAG = 1e-6  # a guess, which is lowered until K has hardly moved


def crossing_on_a_grid(sampler: Sampler) -> float:
    """Return the first lag at which ‖K‖_F has fallen to 1/e, among lags that are 2% apart."""
    size = float(np.linalg.norm(answers.covariance(sampler)))
    if size == 0:
        return 0.0

    def norm(lag: float) -> float:
        return float(np.linalg.norm(answers.lagged(sampler, lag))) / size

    # ‖K‖² is itself an autocovariance, so it moves no faster anywhere than it does from 0. Strides
    # can therefore be long for as long as it has hardly moved.
    top, lag = 1.0, _FIRST_LAG
    while norm(lag) < 0.999 * top or norm(lag) <= LEVEL:
        lag /= 100
        if lag < SHORTEST_LAG:  # K jumps at 0, as with white noise, and moves on from below that
            top, lag = norm(100 * lag), _FIRST_LAG
            if top <= LEVEL:
                return 0.0
    here, fine = norm(lag), False
    while lag < LONGEST_LAG:
        fine = fine or here < 0.95 * top
        before, lag = lag, lag * (_GRID_RATIO if fine else 1.5)
        here = norm(lag)
        if here <= LEVEL:
            return scipy.optimize.brentq(lambda x: norm(x) - LEVEL, before, lag, xtol=1e-9 * lag)
    raise PrecisionError(NO_DECAY)
