"""Signs that a sampler rings, so that two of its figures flatter it."""

import math

import numpy as np

from samplerzoo.capabilities import IsEstimated
from samplerzoo.measures import answers
from samplerzoo.measures.decorrelation import LEVEL, relative_norm_curve
from samplerzoo.measures.error_curves import EstimationError
from samplerzoo.measures.estimation import estimation_error
from samplerzoo.sampler import Sampler
from samplerzoo.trace import count_draws

_NEARBY = (0.97, 0.99, 1.01, 1.03)  # times dt
_CLEARLY = 1.15  # above the level, for a curve that has noise in it


def rebound_time(sampler: Sampler, decorrelation_time: float, slowing_cost: float) -> float | None:
    """Return the last lag at which ‖K‖_F is seen to be back above 1/e of its start, if any.

    Ringing that lasts adds to ψ, which so limits the lags worth trying. A lone late echo is missed.
    """
    if isinstance(sampler, IsEstimated):
        lags, norms = relative_norm_curve(sampler)
        norms = norms / _CLEARLY
    else:
        dim, size = sampler.target.dim, float(np.linalg.norm(answers.covariance(sampler)))
        if not (decorrelation_time and size):
            return None
        octaves = math.log2(max(2, 32 * dim**2 * (slowing_cost / size / size) / decorrelation_time))
        density = 32 if dim <= 128 else 8 if dim < 300 else 2
        lags = decorrelation_time * 2 ** (np.arange(1, octaves * density + 1) / density)
        norms = answers.lagged_norms(sampler, lags) / size
    above = lags[(lags > decorrelation_time) & (norms > LEVEL)]
    return float(above[-1]) if len(above) else None


def dt_sensitivity(sampler: Sampler, at_dt: EstimationError, dt: float) -> float:
    """Return the greatest factor between these errors and those of as many draws at a dt nearby."""
    count = count_draws(float(at_dt.durations[0]), dt)
    nearby = [estimation_error(sampler, count * factor * dt, factor * dt) for factor in _NEARBY]
    table = np.array([(one.mean_rmse[0], one.covariance_rmse[0]) for one in (at_dt, *nearby)])
    largest = table.max(axis=0)
    return float(np.max(largest / np.maximum(table.min(axis=0), 1e-8 * largest)))
