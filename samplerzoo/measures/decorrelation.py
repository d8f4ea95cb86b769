"""The lag at which a sampler has first forgotten most of where it was."""

from samplerzoo.measures.choice import evaluator_of
from samplerzoo.sampler import Sampler


def decorrelation_time(sampler: Sampler) -> float:
    """Return the first lag at which ‖K(τ)‖_F has fallen to 1/e of ‖K(0)‖_F.

    For networks and chains no dip is passed over, however brief. A plain `Sampler` is tried at lags
    2% apart, and a simulated one at those of its curve, so a dip between two of them is missed.
    White noise makes K jump at lag 0, and the time is 0 only if that jump alone reaches 1/e.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.

    Returns
    -------
    float
        The lag, in units of τ_m.

    Raises
    ------
    PrecisionError
        If K does not decay, or oscillates too many times for its first crossing to be found.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Examples
    --------
    In one dimension, Langevin's correlation is exp(−τ σ_ξ² / σ²).

    >>> import samplerzoo as sz
    >>> sampler = sz.build("langevin", sz.Gaussian([[4.0]]), noise_std=1.0)
    >>> print(f"{sz.decorrelation_time(sampler):.2f}")
    4.00
    """
    return evaluator_of(sampler).decorrelation_time()
