"""Whether a sampler has the right stationary distribution."""

import numpy as np

from samplerzoo import validation
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.exact.moments import whitened_excess
from samplerzoo.sampler import Sampler, require_sampler


def covariance_mismatch(sampler: Sampler) -> float:
    """Return ‖Λ − Σ‖_F / ‖Σ‖_F, where Λ is the sampler's stationary covariance.

    For a simulated sampler, the share that sampling noise adds is taken out.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.

    Returns
    -------
    float
        The relative error of the covariance. It is zero, up to rounding, for an exact sampler.

    Raises
    ------
    PrecisionError
        If the figure cannot be computed reliably in double precision.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    See Also
    --------
    worst_direction_error, is_biased

    Examples
    --------
    This chain has a stationary variance of 1 / (1 − 0.5²) = 4/3, where the target's is 1.

    >>> import samplerzoo as sz
    >>> chain = sz.LinearChain(sz.Gaussian([[1.0]]), [[0.5]], [[1.0]])
    >>> print(f"{sz.covariance_mismatch(chain):.3f}")
    0.333
    """
    return evaluator_of(sampler).covariance_mismatch()


def worst_direction_error(sampler: Sampler) -> float:
    """Return the largest relative error of the stationary variance, over all directions.

    The widest directions dominate :func:`covariance_mismatch`, whereas this gives every direction
    the same weight. For a simulated sampler it includes sampling noise.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.

    Returns
    -------
    float
        For example, 0.1 if the variance along the worst direction is 10% too high or too low.

    Raises
    ------
    PrecisionError
        If the figure cannot be computed reliably in double precision.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.
    """
    require_sampler(sampler)
    return float(np.abs(np.linalg.eigvalsh(whitened_excess(sampler))).max())


def is_biased(sampler: Sampler, tolerance: float | None = None) -> bool:
    """Tell whether the sampler's stationary mean or covariance differs from the target's.

    A simulated sampler is called biased only if its chains agree on an error more closely than
    chance would allow once in 5,000 runs.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    tolerance : float, optional
        The error allowed along any direction: relative for the variance, and in standard deviations
        for the mean. The default is 1e-4 for a sampler with exact figures. For a simulated one, the
        default is to count any error that is statistically significant.

    Returns
    -------
    bool

    Raises
    ------
    InvalidArgumentError
        If `tolerance` is not positive.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Examples
    --------
    This chain has a stationary variance of 4/3, where the target's is 1.

    >>> import samplerzoo as sz
    >>> chain = sz.LinearChain(sz.Gaussian([[1.0]]), [[0.5]], [[1.0]])
    >>> sz.is_biased(chain), sz.is_biased(chain, tolerance=0.5)
    (True, False)
    """
    if tolerance is not None:
        tolerance = validation.positive("tolerance", tolerance)
    return evaluator_of(sampler).is_biased(tolerance)
