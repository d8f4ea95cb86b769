"""The one place that chooses between exact and estimated figures."""

from samplerzoo.capabilities import IsEstimated
from samplerzoo.measures.evaluator import SamplerEvaluator
from samplerzoo.measures.exact import Exact
from samplerzoo.measures.recorded.simulated import SimulatedRun
from samplerzoo.sampler import Sampler, require_sampler


def is_estimated(sampler: Sampler) -> bool:
    """Tell whether a sampler's figures have to come from a run of it."""
    return isinstance(sampler, IsEstimated)


def evaluator_of(sampler: Sampler) -> SamplerEvaluator:
    """Return a sampler's evaluator. A black box is run here, unless it has been already."""
    return SimulatedRun(sampler) if is_estimated(require_sampler(sampler)) else Exact(sampler)
