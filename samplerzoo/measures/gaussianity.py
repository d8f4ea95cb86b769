"""Whether a sampler's fourth moments follow from its K, as Isserlis' theorem has it.

They do for a jointly Gaussian process. Randomised HMC and random-scan Gibbs are Gaussian at each
time, but not jointly, and their squares can stay correlated for far longer than K suggests.
"""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics, IsEstimated
from samplerzoo.errors import PluginError, warn
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler

_AGREEMENT = 1e-6  # of g(0): far above rounding, and far below anything that shows in a figure
_OCTAVES = 40  # of lags on either side of one τ_m, which covers any sampler's time scale


def claim_of(sampler: Sampler) -> bool | None:
    """Return what the sampler says as `jointly_gaussian`."""
    claim: object = sampler.jointly_gaussian
    if claim is None:
        return None
    if not isinstance(claim, bool | np.bool_):
        raise PluginError(f"jointly_gaussian must be True, False or None, not {claim!r}.")
    return bool(claim)


def is_only_assumed(sampler: Sampler) -> bool:
    """Tell whether its covariance error comes from K, though nothing says that it may."""
    return claim_of(sampler) is None and not isinstance(sampler, HasLagStatistics | IsEstimated)


def warn_if_only_assumed(sampler: Sampler, figure: str) -> None:
    """Warn about a figure that is returned alone, with no row to say what it assumes."""
    if is_only_assumed(sampler):
        warn(
            f"The {figure} assumes that {type(sampler).__name__} is jointly Gaussian, which a "
            "process that jumps at random times is not. If it is, set jointly_gaussian = True on "
            "its class. If not, set it to False, and the figure is simulated."
        )


def follows_from_k(sampler: Sampler) -> bool:
    """Take the class at its word, or else its own ``lag_statistics``, or else assume so."""
    claim = claim_of(sampler)
    if claim is not None or not isinstance(sampler, HasLagStatistics):
        return claim is not False
    # A chain is asked at whole steps, since between them it is a mixture of Gaussian processes.
    step = getattr(sampler, "step_duration", None) or 2.0**-_OCTAVES
    tolerance = _AGREEMENT * isserlis(answers.covariance(sampler))
    for lag in step * 2.0 ** np.arange(2 * _OCTAVES):
        stated = sampler.lag_statistics(lag, lag, 1)[1][0]
        if abs(stated - isserlis(answers.lagged(sampler, lag))) > tolerance:
            return False
        if abs(stated) < tolerance:
            break
    return True


def isserlis(K: Array) -> float:
    """Return g = (tr K)² + tr(KK), the summed autocovariance of a Gaussian's products δr_i δr_j."""
    return float(np.trace(K) ** 2 + np.sum(K * K.T))
