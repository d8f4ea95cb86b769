"""How slowly a sampler forgets: the slowing cost."""

import math

import numpy as np

from samplerzoo.capabilities import HasLagIntegral
from samplerzoo.errors import PluginError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.quadrature import integrate
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.targets.gaussian import Gaussian


def slowing_cost(sampler: Sampler, *, normalized: bool = False) -> float:
    """Return ψ = ∫₀^∞ ‖K(τ)‖²_F dτ / (2N²). Lower is faster.

    K(τ) is the covariance between samples that are a time τ apart, so ψ measures how long the
    samples stay correlated.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    normalized : bool
        Whether to divide each K_ij by the target's σ_i σ_j, so that every variable counts equally
        and the cost has no units of variance.

    Returns
    -------
    float
        For a simulated sampler it is an :class:`~samplerzoo.Estimate`, which has a standard error.

    Raises
    ------
    PrecisionError
        If K decays too slowly or is too rough to integrate, or the variances are too extreme.
    PluginError
        If the sampler's own integral is negative or not finite.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Notes
    -----
    This uses the sampler's closed form if it has one, at a cost of O(M³). Otherwise it integrates
    ``lagged_covariance`` adaptively, to a relative accuracy of about 1e-7. That can miss only a
    correlation that returns after a long stretch near zero.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014), "Fast sampling for Bayesian inference in neural
    circuits".

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sampler = sz.build("langevin", sz.Gaussian([[4.0, 0.0], [0.0, 1.0]]))
    >>> print(f"{sz.slowing_cost(sampler):.2f}")
    4.06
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


def langevin_damping(target: Gaussian) -> float:
    """Return σ_ξ² tr(Σ⁻¹) / N at the default noise, the damping of that baseline."""
    return float(np.mean(target.eigenvalues[0] / target.eigenvalues))
