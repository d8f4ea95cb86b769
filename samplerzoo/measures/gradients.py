"""What a program pays: the gradients that buy the accuracy of 100 independent draws."""

from samplerzoo.measures.choice import evaluator_of
from samplerzoo.sampler import Sampler


def gradients_to_precision(sampler: Sampler) -> float:
    """Return the gradients that make means and variances as good as 100 independent draws do.

    That is the least number of steps n, from a stationary start, at which both of::

        mean_i E(x̄_i − μ_i)² / σ_i²    and    mean_i E(v̄_i − σ_i²)² / (2σ_i⁴)

    are at most 0.01, times the gradients in a step. Here x̄ and v̄ are the averages of x and of
    (x − μ)². It has no units, and is infinite if the sampler's bias forbids it. Building and tuning
    are not counted. For a simulated sampler it is an :class:`~samplerzoo.Estimate`.
    """
    return evaluator_of(sampler).gradient_count().to_precision
