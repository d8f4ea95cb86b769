"""The one place that chooses between exact and estimated figures."""

from samplerzoo.capabilities import IsEstimated
from samplerzoo.measures.estimated import SimulatedRun
from samplerzoo.measures.evaluator import SamplerEvaluator
from samplerzoo.measures.exact import Exact
from samplerzoo.measures.gaussianity import claim_of
from samplerzoo.measures.partly_exact import PartlyExact
from samplerzoo.sampler import Sampler, require_sampler


def is_estimated(sampler: Sampler) -> bool:
    """Tell whether a sampler's figures have to come from a run of it."""
    return isinstance(sampler, IsEstimated)


def evaluator_of(sampler: Sampler, means_only: bool = False) -> SamplerEvaluator:
    """Return a sampler's evaluator. A black box is run here, unless it has been already.

    A caller that will read no covariance error says `means_only`, so that none is simulated.
    """
    if not is_estimated(require_sampler(sampler)):
        k_is_enough = means_only or claim_of(sampler) is not False
        return Exact(sampler) if k_is_enough else PartlyExact(sampler)
    # A black box brings its own, so that nothing here has to import it.
    own = getattr(sampler, "samplerzoo_evaluator", None)
    return own() if own else SimulatedRun(sampler)
