"""The evaluator of a black box, which continues its chains for trials and to count gradients."""

import math
from typing import TYPE_CHECKING

import numpy as np

from samplerzoo import validation
from samplerzoo._progress import progress_bar
from samplerzoo.black_box.held_steps import HeldSteps
from samplerzoo.errors import InvalidArgumentError, PluginError
from samplerzoo.estimators.precision import StepAverages, estimate_gradients, powers_of
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.estimated import SimulatedRun
from samplerzoo.measures.evaluator import GradientCount
from samplerzoo.measures.trials import Trials
from samplerzoo.targets.gaussian import Gaussian

if TYPE_CHECKING:
    from samplerzoo.black_box.sampler import SimulatedSampler

_BLOCKS = 1024  # for each chain, however many steps it takes
_FEWEST_STEPS_PER_BLOCK = 2
# A bias matters once it raises the count by this factor. The count is then sensitive to the
# estimate of the bias, so a longer run is made.
_BIAS_MATTERS = 1.5
_PLANNED_WIDTH = 1.5  # the ratio of the ends of the confidence interval that the longer run aims at
_MOST_LENGTHENING = 16
_STEPS_AT_ONCE = 256


class BlackBoxRun(SimulatedRun):
    """Starts further chains where the settled run has been, so that they need no warm-up."""

    def __init__(self, sampler: "SimulatedSampler") -> None:
        super().__init__(sampler)
        self._run = run = sampler.settled_run()
        self.step_duration = step = run.step_duration
        self.trials = Trials(
            sampler.target, run.trials, streams=True, n_families=run.n_chains, step_duration=step
        )

    def gradient_count(self) -> GradientCount:
        """Continue the chains for as many steps as it took to trust them, or for more."""
        declared = self._sampler.gradients_per_step
        chains = self._run.counted_chains([self._sampler.run_seed, 2])
        if chains is None or declared is None:
            raise InvalidArgumentError(
                "The sampler has no step() whose gradients could be counted. Implement step() "
                "in place of simulate(), and set gradients_per_step to a number."
            )
        steps_per_block = max(_FEWEST_STEPS_PER_BLOCK, math.ceil(self._run.n_steps / _BLOCKS))
        with blas_threads(self.target.dim):
            averages = _record(chains, self.target, steps_per_block, declared)
            count = estimate_gradients(averages, may_be_biased=True)
            lengthening = _lengthening(count, averages)
            if lengthening:
                # The second run stands whatever it shows. To stop at the first narrow interval
                # would favour the runs that happened to understate the bias.
                averages = _record(chains, self.target, lengthening * steps_per_block, declared)
                count = estimate_gradients(averages, may_be_biased=True)
        return GradientCount(count, averages.gradients_per_step)


def _lengthening(count: float, averages: StepAverages) -> int:
    """Return how many times as long a second run must be, or 0 if the first will do."""
    without_bias = estimate_gradients(averages, may_be_biased=False)
    if not (isinstance(count, Estimate) and isinstance(without_bias, Estimate)):
        return 0
    low, high = count.interval()
    # Upper ends are compared, so that a run which understates the bias does not pass for that.
    if high < _BIAS_MATTERS * without_bias.interval()[1]:
        return 0
    # The logarithmic width of the interval falls as the square root of the run's length.
    needed = (math.log(high / low) / math.log(_PLANNED_WIDTH)) ** 2
    return math.ceil(min(max(2 * needed, 1), _MOST_LENGTHENING))


def _record(
    chains: HeldSteps, target: Gaussian, steps_per_block: int, declared_cost: float
) -> StepAverages:
    n_chains = len(chains.states)
    sums, costs = np.zeros((n_chains, _BLOCKS, 3, target.dim)), np.empty((n_chains, _BLOCKS))
    with progress_bar("counting gradients", _BLOCKS) as advance:
        for block in range(_BLOCKS):
            n_counted, spent = chains.n_counted, chains.gradients.copy()
            for done in range(0, steps_per_block, _STEPS_AT_ONCE):
                samples = chains.take(min(_STEPS_AT_ONCE, steps_per_block - done))
                sums[:, block] += powers_of((samples - target.mean) / target.std).sum(axis=0)
            if chains.n_counted > n_counted:  # the steps said what they cost
                costs[:, block] = (chains.gradients - spent) / (chains.n_counted - n_counted)
            else:
                costs[:, block] = validation.positive("gradients_per_step", declared_cost)
            advance()
    if not np.isfinite(sums).all():
        raise PluginError("step() gave draws that are not finite: the sampler diverges.")
    if not costs.any():
        raise PluginError("step() says that it took no gradients at all, so none can be counted.")
    return StepAverages(list(sums / steps_per_block), list(costs), steps_per_block)
