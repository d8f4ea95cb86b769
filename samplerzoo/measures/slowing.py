"""How slowly a sampler forgets: the slowing cost."""

import math

import numpy as np

from samplerzoo.capabilities import HasLagIntegral
from samplerzoo.errors import PluginError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.quadrature import integrate
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.scoring.estimate import Estimate
from samplerzoo.targets.gaussian import Gaussian


def slowing_cost(sampler: Sampler, *, normalized: bool = False) -> float:
    """Return ψ = ∫₀^∞ ‖K(τ)‖²_F dτ / (2N²). Lower is faster.

    This uses the sampler's closed form if it has one, at a cost of O(M³). Otherwise it integrates
    ``lagged_covariance`` adaptively, to a relative accuracy of about 1e-7, and can miss only
    an echo that comes after a long silence. For a simulated sampler the result is an
    :class:`~samplerzoo.Estimate`, which has a standard error.

    With `normalized`, each K_ij is divided by the target's σ_i σ_j, so that every variable counts
    alike and the cost has no units of variance.
    """
    require_sampler(sampler)
    target = sampler.target
    answers.check_range(target)
    scale = target.std if normalized else np.ones(target.dim)
    with blas_threads(target.dim):
        if isinstance(sampler, HasLagIntegral):
            integral = sampler.lag_integral(scale)
        else:
            units = np.outer(scale, scale)
            integral = integrate(lambda lag: np.sum((answers.lagged(sampler, lag) / units) ** 2))
    if not 0 <= integral < math.inf:
        raise PluginError(f"The integral of ‖K‖² must be finite and not negative: {integral}.")
    factor = 1 / (2 * target.dim**2)
    return integral.scaled(factor) if isinstance(integral, Estimate) else float(integral * factor)


def langevin_slowing_cost(target: Gaussian) -> float:
    """Return tr Σ³ / (4N² σ_ξ²) at the default noise: the baseline of every speed-up."""
    answers.check_range(target)
    values = target.eigenvalues
    return float(np.sum(values**2 * (values / values[0])) / (4 * target.dim**2))
