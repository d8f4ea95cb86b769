"""The run of a black box, which can also be asked for further trials."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.dynamics.black_box import SimulatedSampler
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.measures import answers
from samplerzoo.measures.error_curves import EstimationError
from samplerzoo.measures.evaluator import NO_GRADIENTS, GradientCount, SamplerEvaluator
from samplerzoo.measures.exact.moments import exceeds_tolerance
from samplerzoo.measures.recorded.counting import count_gradients
from samplerzoo.measures.recorded.run import RecordedRun
from samplerzoo.measures.slowing import slowing_cost
from samplerzoo.measures.trials import Trials
from samplerzoo.scoring.lag_estimates import chain_covariances, cross_products

# The test for bias is strict, because a sweep may run it thousands of times.
_FALSE_POSITIVE_RATE = 2e-4
_SIGN_FLIPS = 50_000  # enough to resolve a third of that rate


class SimulatedRun(RecordedRun, SamplerEvaluator):
    """The chains behind the estimates of a sampler that offers `IsEstimated`."""

    def __init__(self, sampler: Any) -> None:
        answers.check_range(sampler.target)
        self._sampler, self.target = sampler, sampler.target
        self._simulation = sampler.settled_run() if isinstance(sampler, SimulatedSampler) else None
        if self._simulation is None:
            self.trials = Trials.of(sampler)
            self.step_duration = getattr(sampler, "step_duration", None)
        else:
            self.trials = Trials(
                sampler.target, self._simulation.trials, True, self._simulation.n_chains
            )
            self.step_duration = self._simulation.step_duration
        # A trial's squared error has a heavy tail in few dimensions, so there are more of them.
        self._n_trials = max(200, min(2000, 20_000 // self.target.dim))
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

    def error_floors(self) -> tuple[float, float]:
        return 0.0, 0.0  # a floor that is only estimated rules no goal out

    def gradient_count(self) -> GradientCount:
        if self._simulation is None:
            raise InvalidArgumentError(NO_GRADIENTS)
        declared = self._sampler.gradients_per_step
        chains = self._simulation.counted_chains([self._sampler.run_seed, 2])
        if chains is None or declared is None:
            raise InvalidArgumentError(
                "The sampler has no step() whose gradients could be counted. Implement step() "
                "in place of simulate(), and set gradients_per_step to a number."
            )
        return count_gradients(chains, self.target, self._simulation.n_steps, declared)

    def covariance_mismatch(self) -> float:
        """Take out the share that noise adds, by multiplying the errors of different chains."""
        wanted = self.target.covariance
        by_chain = chain_covariances(self._draws() - answers.mean(self._sampler), 0)
        squared = cross_products((by_chain - wanted) / np.linalg.norm(wanted))[0]
        return math.sqrt(max(0.0, squared))

    def is_biased(self, tolerance: float | None) -> bool:
        whitened = (self._draws() - self.target.mean) @ self.target.whitening
        if not _chains_agree_on_an_error(whitened):
            return False
        return tolerance is None or exceeds_tolerance(self._sampler, tolerance)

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
