"""The figures of one sampler or run, whether they are exact or estimated.

`choice.evaluator_of` decides which they are. Nothing that uses an evaluator needs to ask again.
"""

import abc
import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.measures.error_curves import EstimationError
from samplerzoo.measures.observable import Observables
from samplerzoo.measures.trials import Trials
from samplerzoo.targets.gaussian import Gaussian

LEVEL = 1 / math.e  # of ‖K‖, at which a sampler counts as decorrelated
PRECISION_GOAL = 0.01  # the mean squared error of 100 independent draws, in their own variance
NO_GRADIENTS = "Networks and exact flows take no gradients, so there is nothing to count."


class GradientCount(NamedTuple):
    """The gradients that match 100 independent draws, and those in one step."""

    to_precision: float
    per_step: float


class Evaluator(abc.ABC):
    """Each method that shares its name with a public function returns what that one documents."""

    is_estimated: ClassVar[bool]
    most_draws: ClassVar[int]  # over which an estimation error can be evaluated
    target: Gaussian
    step_duration: float | None = None  # the time that one step is charged, if it takes steps
    remark: str = ""  # a caveat for its row

    @abc.abstractmethod
    def slowing_cost(self) -> float: ...

    @abc.abstractmethod
    def decorrelation_time(self) -> float: ...

    @abc.abstractmethod
    def relative_norms(self, lags: Array) -> Array:
        """Return ‖K(τ)‖_F / ‖K(0)‖_F at some lags."""

    @abc.abstractmethod
    def rebound_time(self, decorrelation_time: float, slowing_cost: float) -> float | None:
        """Return the last lag at which ‖K‖_F is seen to be back above 1/e of its start, if any."""

    @abc.abstractmethod
    def gradient_count(self) -> GradientCount: ...

    @abc.abstractmethod
    def covariance_mismatch(self) -> float | None: ...

    @abc.abstractmethod
    def is_biased(self, tolerance: float | None) -> bool: ...

    @abc.abstractmethod
    def errors_of_the_row(self, duration: float, dt: float) -> EstimationError | None:
        """Return the errors after one duration, or None if they cannot be measured."""

    def dt_sensitivity(self, at_dt: EstimationError, dt: float) -> float | None:
        """Return the greatest factor between these errors and those at a dt nearby, if known."""
        return None


class SamplerEvaluator(Evaluator):
    """That of a sampler, which unlike a finished run can be asked for further trials."""

    simulates_errors: ClassVar[bool]  # so that `estimation_error` gives a `SimulatedError`
    trials: Trials

    def errors_of_the_row(self, duration: float, dt: float) -> EstimationError:
        return self.estimation_error(duration, dt)

    @abc.abstractmethod
    def estimation_error(self, durations: ArrayLike, dt: float) -> EstimationError: ...

    @abc.abstractmethod
    def covariance_mismatch(self) -> float: ...

    @abc.abstractmethod
    def variances_of_means(self, duration: float, dt: float) -> Array:
        """Return the variance of each variable's average over a stationary stretch."""

    @abc.abstractmethod
    def asymptotic_variances(self, observables: Observables) -> Sequence[float]: ...

    @abc.abstractmethod
    def error_floors(self) -> tuple[float, float]:
        """Return the least errors of the mean and the covariance that are known to remain."""
