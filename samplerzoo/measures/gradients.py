"""What a program pays: the gradients that buy the accuracy of 100 independent draws."""

from samplerzoo.measures.choice import evaluator_of
from samplerzoo.sampler import Sampler


def gradients_to_precision(sampler: Sampler) -> float:
    """Return the gradients that make means and variances as good as 100 independent draws do.

    That is the least number of steps n, from a stationary start, at which both of::

        mean_i E(x̄_i − μ_i)² / σ_i²    and    mean_i E(v̄_i − σ_i²)² / (2σ_i⁴)

    are at most 0.01, times the gradients in a step. Here x̄ and v̄ are the averages of x and of
    (x − μ)². The cost of building and tuning the sampler is not counted.

    Parameters
    ----------
    sampler : Sampler
        One that takes discrete steps, and says how many gradients each step costs.

    Returns
    -------
    float
        The number of gradient evaluations. It is infinite if the sampler's bias alone exceeds the
        goal. It is an :class:`~samplerzoo.Estimate` for a simulated sampler, and where it rests on
        the variances of one that is not jointly Gaussian.

    Raises
    ------
    InvalidArgumentError
        If the sampler takes no gradients, as is the case for networks and exact flows.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Examples
    --------
    Successive draws of this chain have a correlation of 0.5, so it needs about three times as
    many steps as independent draws would.

    >>> import samplerzoo as sz
    >>> chain = sz.LinearChain(sz.Gaussian([[1.0]]), [[0.5]], [[0.75]])
    >>> round(sz.gradients_to_precision(chain), -1)
    300.0
    """
    return evaluator_of(sampler).gradient_count().to_precision
