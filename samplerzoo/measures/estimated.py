"""The figures of a sampler whose K is only an estimate, from the chains behind it."""

import abc
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, PrecisionError
from samplerzoo.linalg.across_chains import chain_covariances, cross_products
from samplerzoo.measures import answers
from samplerzoo.measures.batch_means import simulated_variances
from samplerzoo.measures.error_curves import EstimationError
from samplerzoo.measures.evaluator import (
    LEVEL,
    NO_GRADIENTS,
    Evaluator,
    GradientCount,
    SamplerEvaluator,
)
from samplerzoo.measures.exact.moments import exceeds_tolerance
from samplerzoo.measures.observable import Observables
from samplerzoo.measures.quadrature import NO_DECAY
from samplerzoo.measures.slowing import slowing_cost
from samplerzoo.measures.trials import MOST_SIMULATED_DRAWS, Trials

# The test for bias is strict, because a sweep may run it thousands of times.
_FALSE_POSITIVE_RATE = 2e-4
_SIGN_FLIPS = 50_000  # enough to resolve a third of that rate
_BATCHES_IN_THE_RUN = 32  # so that each outlasts the slowest mode, of which a settled run spans 40
_CLEARLY_ABOVE = 1.15  # times the level, so that the noise in a curve is not taken for a rebound


class RecordedRun(Evaluator):
    """Chains of draws, and the figures that can be estimated from them."""

    is_estimated = True
    most_draws = MOST_SIMULATED_DRAWS

    @abc.abstractmethod
    def squared_norm_curve(self) -> tuple[Array, Array]:
        """Return some lags, and unbiased estimates of ‖K‖²_F at them."""

    def decorrelation_time(self) -> float:
        lags, norms = self._relative_norm_curve()
        if norms.min() > LEVEL:
            raise PrecisionError(NO_DECAY)
        after = int(np.argmax(norms <= LEVEL))
        return float(np.interp(LEVEL, norms[[after, after - 1]], lags[[after, after - 1]]))

    def relative_norms(self, lags: Array) -> Array:
        return np.interp(np.abs(lags), *self._relative_norm_curve())

    def rebound_time(self, decorrelation_time: float, slowing_cost: float) -> float | None:
        lags, norms = self._relative_norm_curve()
        above = lags[(lags > decorrelation_time) & (norms / _CLEARLY_ABOVE > LEVEL)]
        return float(above[-1]) if len(above) else None

    def _relative_norm_curve(self) -> tuple[Array, Array]:
        lags, squares = self.squared_norm_curve()
        return lags, np.sqrt(np.maximum(squares / squares[0], 0))


class SimulatedRun(RecordedRun, SamplerEvaluator):
    """The chains behind the estimates of a sampler that offers `IsEstimated`."""

    simulates_errors = True

    def __init__(self, sampler: Any) -> None:
        answers.check_range(sampler.target)
        self._sampler, self.target = sampler, sampler.target
        self.trials = Trials.of(sampler)
        self.step_duration = getattr(sampler, "step_duration", None)
        self._n_trials = self.trials.usual_count
        self._trial_seed = [getattr(sampler, "run_seed", 0), 1]  # which repeats none of its draws

    def squared_norm_curve(self) -> tuple[Array, Array]:
        lags, squares = self._sampler.squared_norm_curve()
        return lags, squares

    def slowing_cost(self) -> float:
        return slowing_cost(self._sampler)

    def estimation_error(self, durations: ArrayLike, dt: float) -> EstimationError:
        return self.trials.errors(durations, dt, self._n_trials, self._trial_seed)

    def variances_of_means(self, duration: float, dt: float) -> Array:
        return self.trials.variances_of_means(duration, dt, self._n_trials, self._trial_seed)

    def asymptotic_variances(self, observables: Observables) -> Sequence[float]:
        """Run further chains, since the recorded ones may be thinned. Those set the time scales."""
        dt = self.trials.step_duration or float(self.squared_norm_curve()[0][1])
        batch_duration = float(self._sampler.recorded_run().times[-1]) / _BATCHES_IN_THE_RUN
        mean, seed = answers.mean(self._sampler), self._trial_seed
        return simulated_variances(self.trials, observables, mean, dt, batch_duration, seed)

    def error_floors(self) -> tuple[float, float]:
        return 0.0, 0.0  # a floor that is only estimated rules no goal out

    def gradient_count(self) -> GradientCount:
        raise InvalidArgumentError(NO_GRADIENTS)

    def covariance_mismatch(self) -> float:
        """Take out the share that noise adds, by multiplying the errors of different chains."""
        wanted = self.target.covariance
        by_chain = chain_covariances(self._draws() - answers.mean(self._sampler), 0)
        squared = cross_products((by_chain - wanted) / np.linalg.norm(wanted))[0]
        return math.sqrt(max(0.0, squared))

    def is_biased(self, tolerance: float | None) -> bool:
        whitened = (self._draws() - self.target.mean) @ self.target.whitening
        is_significant = _chains_agree_on_an_error(whitened)
        return is_significant and (tolerance is None or exceeds_tolerance(self._sampler, tolerance))

    def _draws(self) -> Array:
        return np.asarray(self._sampler.recorded_run().draws)


def _chains_agree_on_an_error(whitened: Array) -> bool:
    """Run a sign-flip randomisation test on the errors of the independent chains.

    Without bias, a chain's error is about as likely to have either sign, so the chains' summed
    error should be no larger than it is under random signs. The mean, the covariance and the
    overall variance are each tested at a third of the false-positive rate (Bonferroni).
    """
    n_chains, _, dim = whitened.shape
    second = (chain_covariances(whitened, 0) - np.eye(dim)).reshape(n_chains, -1)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SIGN_FLIPS, n_chains))
    # The overall variance gets a test of its own: among N² entries, its signal would be diluted.
    overall_variance = second[:, :: dim + 1].sum(1, keepdims=True)
    for errors in (whitened.mean(axis=1), second, overall_variance):
        gram = errors @ errors.T
        by_chance = np.sum(signs @ gram * signs, axis=1)
        p_value = np.mean(by_chance >= gram.sum() * (1 - 1e-12))
        if p_value < _FALSE_POSITIVE_RATE / 3:
            return True
    return False
