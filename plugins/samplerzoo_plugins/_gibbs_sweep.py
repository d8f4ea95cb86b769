"""One systematic Gibbs sweep as a linear map."""

import numpy as np
import scipy.linalg

import samplerzoo as sz


def sweep(target: sz.Gaussian, relaxation: float = 1.0) -> tuple[sz.Array, sz.Array]:
    """Return the transition matrix and noise covariance of a sweep, first coordinate first.

    With Σ⁻¹ = Δ + L + Lᵀ and B = Δ/ω + L, they are I − B⁻¹Σ⁻¹ and (2/ω − 1) B⁻¹ Δ B⁻ᵀ.
    """
    scale = np.sqrt(np.diag(target.precision))
    lower = np.tril(target.precision / scale / scale[:, None], -1)  # L in units where Δ = I
    identity = np.eye(target.dim)
    inverse = scipy.linalg.solve_triangular(identity / relaxation + lower, identity, lower=True)
    inverse /= scale[:, None]
    transition = inverse @ ((1 / relaxation - 1) * identity - lower.T) * scale
    return transition, (2 / relaxation - 1) * inverse @ inverse.T
