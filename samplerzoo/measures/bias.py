"""Whether a sampler has the right stationary distribution."""

import numpy as np

from samplerzoo import validation
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.exact.moments import whitened_excess
from samplerzoo.sampler import Sampler, require_sampler


def covariance_mismatch(sampler: Sampler) -> float:
    """Return ‖Λ − Σ‖_F / ‖Σ‖_F, where Λ is the sampler's stationary covariance.

    For a simulated sampler, the share that sampling noise adds is taken out.
    """
    return evaluator_of(sampler).covariance_mismatch()


def worst_direction_error(sampler: Sampler) -> float:
    """Return the largest relative error of the stationary variance, over all directions.

    The widest directions dominate :func:`covariance_mismatch`, and this weighs all alike. For a
    simulated sampler it includes sampling noise.
    """
    require_sampler(sampler)
    return float(np.abs(np.linalg.eigvalsh(whitened_excess(sampler))).max())


def is_biased(sampler: Sampler, tolerance: float | None = None) -> bool:
    """Tell whether the sampler's stationary mean or covariance is not the target's.

    Along every direction, the variance must be within 1 part in 10⁴, and the mean within as much
    of a standard deviation, or both within `tolerance`. A simulated sampler is biased only if its
    chains also agree on an error more than chance would allow once in 5,000 runs.
    """
    if tolerance is not None:
        tolerance = validation.positive("tolerance", tolerance)
    return evaluator_of(sampler).is_biased(tolerance)
