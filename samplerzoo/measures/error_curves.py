"""Estimation errors as functions of the duration, however they were found."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.trace import count_draws


@attrs.frozen(eq=False)
class EstimationError(KeepsArraysLocked):
    """Root-mean-square errors per entry, one for each duration.

    Attributes
    ----------
    durations : (L,) ndarray
        The lengths of time over which draws were averaged, in units of τ_m.
    mean_rmse, covariance_rmse : (L,) ndarray
        The errors of the estimated mean and of the estimated covariance.
    """

    durations: Array = attrs.field(converter=validation.read_only)
    mean_rmse: Array = attrs.field(converter=validation.read_only)
    covariance_rmse: Array = attrs.field(converter=validation.read_only)


@attrs.frozen(eq=False)
class SimulatedError(EstimationError):
    """Estimates of the errors in :class:`EstimationError`, from independent trials.

    Attributes
    ----------
    mean_spread, covariance_spread : (L,) ndarray
        The standard deviation over trials of one trial's error: the paper's error bars.
    mean_standard_error, covariance_standard_error : (L,) ndarray
        The standard errors of `mean_rmse` and `covariance_rmse`.
    n_trials : int
    """

    mean_spread: Array = attrs.field(converter=validation.read_only)
    covariance_spread: Array = attrs.field(converter=validation.read_only)
    mean_standard_error: Array = attrs.field(converter=validation.read_only)
    covariance_standard_error: Array = attrs.field(converter=validation.read_only)
    n_trials: int


def draw_counts(durations: ArrayLike, dt: float) -> tuple[Array, list[int]]:
    """Return the durations as a vector, and the number of draws in each."""
    times = np.atleast_1d(validation.real_array("durations", durations))
    if times.ndim != 1 or not times.size:
        raise InvalidArgumentError(
            f"durations must be a number or a non-empty list of them, not shape {times.shape}."
        )
    return times, [count_draws(time, dt) for time in times.tolist()]
