"""The lag at which a sampler has first forgotten most of where it was."""

from samplerzoo.measures.choice import evaluator_of
from samplerzoo.sampler import Sampler


def decorrelation_time(sampler: Sampler) -> float:
    """Return the first lag at which ‖K(τ)‖_F has fallen to 1/e of ‖K(0)‖_F.

    For networks and chains no dip is passed over, however brief. A plain `Sampler` is tried at lags
    2% apart, and a simulated one at those of its curve, so a dip between two of them is missed.
    """
    return evaluator_of(sampler).decorrelation_time()
