"""Whether a sampler has the right stationary distribution."""

import math

import numpy as np

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.capabilities import IsEstimated
from samplerzoo.linalg.symmetric import EPSILON
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.scoring.lag_estimates import chain_covariances, cross_products

_TOLERANCE = 1e-4
_FALSE_ALARMS = 2e-4
_SIGN_FLIPS = 50_000


def covariance_mismatch(sampler: Sampler) -> float:
    """Return ‖Λ − Σ‖_F / ‖Σ‖_F, where Λ is the sampler's stationary covariance.

    For a simulated sampler, the share that sampling noise adds is taken out.
    """
    require_sampler(sampler)
    wanted = sampler.target.covariance
    size = float(np.linalg.norm(wanted))
    excess = answers.covariance(sampler) - wanted
    if not isinstance(sampler, IsEstimated):
        return float(np.linalg.norm(excess)) / size
    by_chain = chain_covariances(sampler.recorded_run().draws - answers.mean(sampler), 0)
    return math.sqrt(max(0.0, cross_products((by_chain - wanted) / size)[0]))


def worst_direction_error(sampler: Sampler) -> float:
    """Return the largest relative error of the stationary variance, over all directions.

    The widest directions dominate :func:`covariance_mismatch`, and this weighs all alike. For a
    simulated sampler it includes sampling noise.
    """
    require_sampler(sampler)
    return float(np.abs(np.linalg.eigvalsh(_whitened_excess(sampler))).max())


def is_biased(sampler: Sampler, tolerance: float | None = None) -> bool:
    """Tell whether the sampler's stationary mean or covariance is not the target's.

    Along every direction, the variance must be within 1 part in 10⁴, and the mean within as much
    of a standard deviation, or both within `tolerance`. A simulated sampler is biased only if its
    chains also agree on an error more than chance would allow once in 5,000 runs.
    """
    require_sampler(sampler)
    allowed = _TOLERANCE if tolerance is None else validation.positive("tolerance", tolerance)
    target = sampler.target
    whiten = target._whitening
    offset = (answers.mean(sampler) - target.mean) @ whiten  # which refuses chains that are unmixed
    if isinstance(sampler, IsEstimated):
        seen = _chains_agree_on_an_error((sampler.recorded_run().draws - target.mean) @ whiten)
        if tolerance is None or not seen:
            return seen
    excess = _whitened_excess(sampler)
    stretches = np.sum((whiten * target.std[:, None]) ** 2, axis=0)
    condition = stretches.max() / stretches.min()  # by which whitening magnifies rounding
    tolerance = max(allowed, 10 * EPSILON * condition)
    if max(np.abs(np.diag(excess)).max(), np.linalg.norm(offset)) > tolerance:
        return True
    # The worst direction lies between the largest diagonal entry and the Frobenius norm.
    return bool(np.linalg.norm(excess) > tolerance < np.abs(np.linalg.eigvalsh(excess)).max())


def _whitened_excess(sampler: Sampler) -> Array:
    """Return Λ − Σ along axes where Σ = I. Its eigenvalues are relative errors of variances."""
    whiten = sampler.target._whitening
    return np.asarray(whiten.T @ (answers.covariance(sampler) - sampler.target.covariance) @ whiten)


def _chains_agree_on_an_error(whitened: Array) -> bool:
    """Compare the size of the chains' summed error with its size under random signs."""
    n_chains, _, dim = whitened.shape
    second = (chain_covariances(whitened, 0) - np.eye(dim)).reshape(n_chains, -1)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SIGN_FLIPS, n_chains))
    # The overall variance gets a test of its own: among N² entries, its signal would be diluted.
    for errors in (whitened.mean(axis=1), second, second[:, :: dim + 1].sum(1, keepdims=True)):
        gram = errors @ errors.T
        by_chance = np.sum(signs @ gram * signs, axis=1)
        if np.mean(by_chance >= gram.sum() * (1 - 1e-12)) < _FALSE_ALARMS / 3:
            return True
    return False
