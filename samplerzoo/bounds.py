"""The paper's lower bounds on the time constant of Langevin's slowest mode.

Both take the variances to be about σ₀², and the correlations to have mean zero and spread σ_r.
They are in units of τ_m, and their negative reciprocals bound the top eigenvalue of W − I.
"""

import math

from samplerzoo import validation

__all__ = ["generic", "wishart"]


def generic(
    dim: int, correlation_std: float, *, mean_variance: float = 1.0, noise_std: float = 1.0
) -> float:
    """Return (σ₀/σ_ξ)² √(1 + Nσ_r²), which follows from N λ_max² ≥ ‖Σ‖²_F.

    Parameters
    ----------
    dim : int
        N, the number of variables.
    correlation_std : float
        σ_r, the standard deviation of the pairwise correlations.
    mean_variance : float
        σ₀², the average variance.
    noise_std : float
        σ_ξ, the strength of the input noise.

    Returns
    -------
    float
        A lower bound on the slowest time constant, in units of τ_m.

    Raises
    ------
    InvalidArgumentError
        If an argument is out of range.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014), "Fast sampling for Bayesian inference in neural
    circuits".
    """
    spread = validation.non_negative("correlation_std", correlation_std)
    gain = validation.positive("mean_variance", mean_variance)
    gain /= validation.positive("noise_std", noise_std) ** 2
    return gain * math.sqrt(1 + validation.count("dim", dim) * spread**2)


def wishart(
    dim: int, correlation_std: float, *, mean_variance: float = 1.0, noise_std: float = 1.0
) -> float:
    """Return the sharper bound for a Wishart covariance, whose rank is at most n = 1/σ_r².

    It is :func:`generic` times √(N / min(n, N)), and so grows as N rather than as √N.

    Parameters
    ----------
    dim : int
        N, the number of variables.
    correlation_std : float
        σ_r, the standard deviation of the pairwise correlations.
    mean_variance : float
        σ₀², the average variance.
    noise_std : float
        σ_ξ, the strength of the input noise.

    Returns
    -------
    float
        A lower bound on the slowest time constant, in units of τ_m.

    Raises
    ------
    InvalidArgumentError
        If an argument is out of range.
    """
    bound = generic(dim, correlation_std, mean_variance=mean_variance, noise_std=noise_std)
    return bound * math.sqrt(max(1.0, dim * correlation_std**2))
