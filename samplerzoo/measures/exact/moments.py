"""How far a sampler's stationary moments are from the target's."""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import EPSILON
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler

_DEFAULT_TOLERANCE = 1e-4  # far above the rounding of an exact sampler, and far below any real bias


def moment_errors(sampler: Sampler) -> tuple[Array, Array]:
    """Return the errors of the first and second moments about the target's mean."""
    offset = answers.mean(sampler) - sampler.target.mean
    second = answers.covariance(sampler) + np.outer(offset, offset)
    return offset, second - sampler.target.covariance


def whitened_excess(sampler: Sampler) -> Array:
    """Return Λ − Σ along axes where Σ = I. Its eigenvalues are relative errors of variances."""
    whiten = sampler.target.whitening
    return np.asarray(whiten.T @ (answers.covariance(sampler) - sampler.target.covariance) @ whiten)


def exceeds_tolerance(sampler: Sampler, tolerance: float | None) -> bool:
    """Tell whether the mean or the variance along some direction is off by more than this."""
    target = sampler.target
    offset = (answers.mean(sampler) - target.mean) @ target.whitening
    excess = whitened_excess(sampler)
    stretches = np.sum((target.whitening * target.std[:, None]) ** 2, axis=0)
    condition = stretches.max() / stretches.min()  # by which whitening magnifies rounding
    allowed = max(tolerance or _DEFAULT_TOLERANCE, 10 * EPSILON * condition)
    if max(np.abs(np.diag(excess)).max(), np.linalg.norm(offset)) > allowed:
        return True
    # The worst direction lies between the largest diagonal entry and the Frobenius norm.
    if np.linalg.norm(excess) <= allowed:
        return False
    return bool(np.abs(np.linalg.eigvalsh(excess)).max() > allowed)
