"""One systematic Gibbs sweep as a linear map."""

import numpy as np
import scipy.linalg

import samplerzoo as sz


def sweep(target: sz.Gaussian, relaxation: float = 1.0) -> tuple[sz.Array, sz.Array]:
    """Return the transition matrix and noise covariance of a sweep, first coordinate first.

    With Σ⁻¹ = Δ + L + Lᵀ and B = Δ/ω + L, they are I − B⁻¹Σ⁻¹ and (2/ω − 1) B⁻¹ Δ B⁻ᵀ.
    """
    inverse, rest = _split(target, relaxation)
    return inverse @ rest, (2 / relaxation - 1) * (inverse @ inverse.T)


def transition(target: sz.Gaussian, relaxation: float) -> sz.Array:
    """Return the first of those alone."""
    inverse, rest = _split(target, relaxation)
    return inverse @ rest


def _split(target: sz.Gaussian, relaxation: float) -> tuple[sz.Array, sz.Array]:
    """Return B⁻¹ Δ^½ and Δ^−½ (B − Σ⁻¹)."""
    scale = np.sqrt(np.diag(target.precision))
    lower = np.tril(target.precision / scale / scale[:, None], -1)  # L in units where Δ = I
    identity = np.eye(target.dim)
    inverse = _lower_inverse(identity / relaxation + lower) / scale[:, None]
    return inverse, ((1 / relaxation - 1) * identity - lower.T) * scale


def _lower_inverse(lower: sz.Array) -> sz.Array:
    """Invert by halves, since SciPy's threads would compete with those of NumPy's products."""
    if (half := len(lower) // 2) < 32:
        return np.asarray(scipy.linalg.lapack.dtrtri(lower, lower=True)[0])
    top, bottom = _lower_inverse(lower[:half, :half]), _lower_inverse(lower[half:, half:])
    corner = -bottom @ lower[half:, :half] @ top
    return np.block([[top, np.zeros(corner.T.shape)], [corner, bottom]])
