"""Ask a sampler for something, and refuse an answer that could turn into a wrong number."""

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.errors import PluginError, PrecisionError
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.validation import real_array

# The measures hold up to the third power of a variance, times a ratio of time scales.
_VARIANCE_RANGE = (1e-90, 1e90)


def check_range(target: Gaussian) -> None:
    """Refuse variances whose powers would overflow or underflow."""
    variances = np.diag(target.covariance)
    if variances.min() < _VARIANCE_RANGE[0] or variances.max() > _VARIANCE_RANGE[1]:
        raise PrecisionError(
            f"The variances run from {variances.min():.3g} to {variances.max():.3g}, and their "
            "powers do not fit in double precision. Change the units, or use --standardize."
        )


def mean(sampler: Sampler) -> Array:
    """Return the sampler's stationary mean."""
    return checked("stationary_mean()", sampler.stationary_mean(), (sampler.target.dim,))


def covariance(sampler: Sampler) -> Array:
    """Return the sampler's stationary covariance."""
    check_range(sampler.target)
    shape = sampler.target.covariance.shape
    return checked("stationary_covariance()", sampler.stationary_covariance(), shape)


def lagged(sampler: Sampler, lag: float) -> Array:
    """Return the sampler's K at one lag."""
    shape = sampler.target.covariance.shape
    return checked(f"lagged_covariance({lag:g})", sampler.lagged_covariance(lag), shape)


def checked(call: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return what a call gave, if it is finite and of the right shape."""
    array = real_array(f"The result of {call}", value, PluginError)
    if array.shape != shape:
        raise PluginError(f"{call} must give shape {shape}, but gave {array.shape}.")
    return array
