"""The networks that sample a Gaussian exactly, one for each skew-symmetric S.

For the noise σ_ξ² I and a synaptic time constant τ, with γ = 1 + τ::

    W = I + (S − U − (τ/γ²) SΣ⁻¹Sᵀ) Σ⁻¹,    GU + UGᵀ = 2σ_ξ² I,    G = γI + (τ/γ) SΣ⁻¹

At τ = 0 this is the paper's W = I + (S − σ_ξ² I) Σ⁻¹. To see that it holds for any τ, give the
rates the covariance Σ, their velocities the covariance S/γ with them, and the part of the
velocities that the rates do not explain the covariance U/τ. Those three solve the Lyapunov equation
of the whole state. U is positive definite because G is similar to γI plus a skew-symmetric matrix,
and so the network is stable.
"""

import numpy as np

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.lyapunov import lyapunov_solver
from samplerzoo.linalg.symmetric import symmetrized
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.targets.gaussian import Gaussian


def weights_less_identity(target: Gaussian, skew: Array, noise: float, synapse: float) -> Array:
    """Return W − I for this S, the noise variance σ_ξ², and τ, which may be zero."""
    dim, variances, gain = target.dim, target.eigenvalues, 1 + synapse
    if skew.shape != (dim, dim):
        raise InvalidArgumentError(f"skew must have shape {(dim, dim)}, not {skew.shape}.")
    excess = np.abs(symmetrized(skew)).max()
    if excess > 1e-10 * max(np.abs(skew).max(), noise):
        raise InvalidArgumentError(
            f"skew must be skew-symmetric, but its symmetric part reaches {excess:.3g}, "
            "which would change the covariance. Use (S - S.T) / 2."
        )
    if not skew.any():
        return -noise / gain * target.precision
    # Dividing along the principal axes keeps the rounding error in W at the scale of W.
    axes = target.eigenvectors
    with blas_threads(dim):
        rotated = axes.T @ skew @ axes
        rotated = (rotated - rotated.T) / 2
        if not synapse:
            return np.asarray(axes @ ((rotated - noise * np.eye(dim)) / variances) @ axes.T)
        stds = np.sqrt(variances)
        S = rotated / stds / stds[:, None] / gain  # whitened
        solver = lyapunov_solver(-gain * np.eye(dim) - synapse * S)
        whitened = gain * S - solver.solve(np.diag(2 * noise / variances)) + synapse * S @ S
        return np.asarray(axes @ (stds[:, None] * whitened / stds) @ axes.T)


def as_synapse(value: float | None) -> float | None:
    """Check a synaptic time constant. Zero means that there is no synapse, as None does."""
    if value is None:
        return None
    return validation.non_negative("synaptic_time_constant", value) or None
