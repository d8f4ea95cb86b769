"""Figures that follow exactly from a sampler's stationary moments and its K."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasBounds
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.batch_means import simulated_variances
from samplerzoo.measures.error_curves import EstimationError, draw_counts
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.evaluator import LEVEL, NO_GRADIENTS, GradientCount, SamplerEvaluator
from samplerzoo.measures.exact.averages import variances_of_averages
from samplerzoo.measures.exact.crossing import crossing_on_a_grid
from samplerzoo.measures.exact.long_run import from_k
from samplerzoo.measures.exact.moments import exceeds_tolerance, moment_errors
from samplerzoo.measures.exact.shortcuts import lagged_norms, lags_that_may_exceed
from samplerzoo.measures.exact.steps import steps_to_precision
from samplerzoo.measures.gaussianity import follows_from_k
from samplerzoo.measures.observable import Observables
from samplerzoo.measures.quadrature import time_scales
from samplerzoo.measures.slowing import slowing_cost
from samplerzoo.measures.trials import Trials
from samplerzoo.sampler import Sampler
from samplerzoo.trace import count_draws

_NEARBY_DT_FACTORS = (0.97, 0.99, 1.01, 1.03)
# A knot costs more than a lag does. At four to an octave they rule out nearly every lag of a
# sampler that does not ring, and at two they leave a dozen.
_LAGS_PER_KNOT = 8


class Exact(SamplerEvaluator):
    """Uses a sampler's closed forms where it offers them, and otherwise its K."""

    is_estimated = False
    simulates_errors = False
    most_draws = 2**50

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self.target = sampler, sampler.target
        self.step_duration = getattr(sampler, "step_duration", None)
        self.trials = Trials.of(sampler)

    def slowing_cost(self) -> float:
        return slowing_cost(self._sampler)

    def decorrelation_time(self) -> float:
        answers.check_range(self.target)
        if isinstance(self._sampler, HasBounds):
            crossing = self._sampler.first_crossing(LEVEL)
            return float(answers.checked("first_crossing()", crossing, ()))
        with blas_threads(self.target.dim):
            return crossing_on_a_grid(self._sampler)

    def relative_norms(self, lags: Array) -> Array:
        return lagged_norms(self._sampler, lags) / self._covariance_norm()

    def rebound_time(self, decorrelation_time: float, slowing_cost: float) -> float | None:
        """Try lags until ringing that lasted so long would exceed ψ. A lone echo can be missed."""
        dim, size = self.target.dim, self._covariance_norm()
        if not (decorrelation_time and size):
            return None
        longest = 32 * dim**2 * (slowing_cost / size / size)
        octaves = math.log2(max(2, longest / decorrelation_time))
        per_octave = _lags_per_octave(dim)
        grid = decorrelation_time * 2 ** (np.arange(octaves * per_octave + 1) / per_octave)
        knots = grid[:: min(per_octave, _LAGS_PER_KNOT)]
        lags = lags_that_may_exceed(self._sampler, grid[1:], knots, LEVEL)
        above = lags[lagged_norms(self._sampler, lags) / size > LEVEL]
        return float(above[-1]) if len(above) else None

    def estimation_error(self, durations: ArrayLike, dt: float) -> EstimationError:
        times, counts = draw_counts(durations, dt)
        offset, excess = moment_errors(self._sampler)
        per_unit, products, along_offset = variances_of_averages(
            self._sampler, counts, dt, offset, summed=True
        )
        variance_of_mean, squared_bias, dim = per_unit.sum(axis=1), offset @ offset, self.target.dim
        # With an offset b, the estimate also holds the cross term δ̄bᵀ + bδ̄ᵀ.
        covariance_square = (
            np.sum(excess**2) + products + 2 * squared_bias * variance_of_mean + 2 * along_offset
        )
        mean_rmse = np.sqrt((variance_of_mean + squared_bias) / dim)
        return EstimationError(times, mean_rmse, np.sqrt(covariance_square) / dim)

    def dt_sensitivity(self, at_dt: EstimationError, dt: float) -> float:
        """Keep the number of draws as it is, so that only aliasing changes the errors."""
        count = count_draws(float(at_dt.durations[0]), dt)
        nearby = [
            self.estimation_error(count * factor * dt, factor * dt) for factor in _NEARBY_DT_FACTORS
        ]
        table = np.array([(one.mean_rmse[0], one.covariance_rmse[0]) for one in (at_dt, *nearby)])
        largest = table.max(axis=0)
        return float(np.max(largest / np.maximum(table.min(axis=0), 1e-8 * largest)))

    def variances_of_means(self, duration: float, dt: float) -> Array:
        counts, no_offset = [count_draws(duration, dt)], np.zeros(self.target.dim)
        return np.asarray(variances_of_averages(self._sampler, counts, dt, no_offset)[0][0])

    def asymptotic_variances(self, observables: Observables) -> Sequence[float]:
        sampler = self._sampler
        if observables.curvature is None or follows_from_k(sampler):
            return list(map(float, from_k(sampler, observables)))

        def as_if_gaussian(lag: float) -> float:
            return float(observables.autocovariances(answers.lagged(sampler, lag))[0] ** 2)

        # K gives the time scales with which to begin, so that no oscillation is stepped over.
        fastest, slowest = time_scales(as_if_gaussian)
        mean = answers.mean(sampler)
        return simulated_variances(self.trials, observables, mean, fastest / 2, slowest)

    def error_floors(self) -> tuple[float, float]:
        offset, excess = moment_errors(self._sampler)
        return float(np.sqrt(np.mean(offset**2))), float(np.sqrt(np.mean(excess**2)))

    def gradient_count(self) -> GradientCount:
        answers.check_range(self.target)
        per_step = getattr(self._sampler, "gradients_per_step", None)
        if per_step is None:
            raise InvalidArgumentError(NO_GRADIENTS)
        with blas_threads(self.target.dim):
            steps = steps_to_precision(self._sampler)
        count = steps.scaled(per_step) if isinstance(steps, Estimate) else per_step * steps
        return GradientCount(count, per_step)

    def covariance_mismatch(self) -> float:
        excess = answers.covariance(self._sampler) - self.target.covariance
        return float(np.linalg.norm(excess)) / float(np.linalg.norm(self.target.covariance))

    def is_biased(self, tolerance: float | None) -> bool:
        return exceeds_tolerance(self._sampler, tolerance)

    def _covariance_norm(self) -> float:
        return float(np.linalg.norm(answers.covariance(self._sampler)))


def _lags_per_octave(dim: int) -> int:
    """Try fewer lags on a large target, since each costs a matrix product."""
    if dim <= 128:
        return 32
    if dim < 300:
        return 8
    return 2
