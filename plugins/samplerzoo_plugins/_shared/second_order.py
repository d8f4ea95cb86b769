"""Lag integrals behind a synapse, from one eigendecomposition of the cells' own drift.

If all cells have one time constant, the whitened lagged covariance obeys::

    τK″ + γK′ = ÃK,    K(0) = I,    K′(0) = S,    γ = 1 + τ

Integrating the derivatives of KZKᵀ, K′ZKᵀ and K′ZK′ᵀ gives three linear equations. Eliminating all
but X = ∫ KZKᵀ dt leaves one, in which B = ÃX + τSZ and c = τ/γ²::

    sym(2B − 2c Ã skew(B) − (τ/γ) ÃZ) + γZ + (τ²/γ) SZSᵀ = 0

Along the eigenvectors of Ã, it multiplies X_ij by μ_i + μ̄_j − c (μ_i − μ̄_j)² / 2. That takes the
place of a Lyapunov equation of twice the size. It serves the searches only: a finished network is
always judged by the Lyapunov equation, which needs no eigenvectors.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

import samplerzoo as sz


class Integral(NamedTuple):
    """The value of tr(ZX), and its gradients."""

    value: float
    by_drift: sz.Array
    by_skew: sz.Array


class SecondOrder:
    """The equation above for one Ã and S, in their precision."""

    def __init__(self, drift: sz.Array, skew: sz.Array, synapse: float) -> None:
        self._A, self._S, self._tau = drift, skew, synapse
        self._c = synapse / (1 + synapse) ** 2
        rates, vectors = scipy.linalg.eig(drift)
        # Re v + Im v makes a real basis of the eigenvectors, in which products cost a quarter.
        self._V = vectors.real + vectors.imag
        self._inverse = np.linalg.inv(self._V)
        self._conjugates = np.arange(len(rates)) + np.sign(rates.imag).astype(int)
        left, right = rates[:, None], rates.conj()
        self._factors = left + right - self._c / 2 * (left - right) ** 2

    @classmethod
    def if_accurate(cls, drift: sz.Array, skew: sz.Array, synapse: float) -> "SecondOrder | None":
        """Return None if the eigenvectors would cost half the digits, or a mode seems to grow."""
        try:
            equation = cls(drift, skew, synapse)
        except ValueError:  # the drift is not finite, or lacks an eigenvector
            return None
        # The eigenvectors have unit length, so this is about the worst condition of an eigenvalue.
        condition = np.linalg.norm(equation._inverse, axis=1).max()
        is_accurate = condition**2 < np.finfo(drift.dtype).eps ** -0.5
        decays = equation._factors.diagonal().real.max() < 0
        return equation if is_accurate and decays else None

    def lag_integral(self, Z: sz.Array) -> Integral:
        """Solve for X, and solve the adjoint equation for the Q that gives the gradients."""
        A, V, inverse, tau, c = self._A, self._V, self._inverse, self._tau, self._c
        gamma, kick = 1 + tau, tau * self._S @ Z
        source = 2 * kick - A @ (2 * c * _skew(kick) + tau / gamma * Z)
        source += gamma * Z + tau / gamma * kick @ self._S.T
        source -= _skew(source)
        X = -V @ self._divided(inverse @ source @ inverse.T, self._factors) @ V.T
        Q = -inverse.T @ self._divided(V.T @ Z @ V, self._factors.conj()) @ inverse
        by_B = 2 * Q - 2 * c * _skew(A.T @ Q)
        return Integral(
            value=float(np.vdot(Z, X)),
            by_drift=by_B @ X + Q @ (2 * c * _skew(A @ X + kick) - tau / gamma * Z),
            by_skew=tau * by_B @ Z + 2 * tau / gamma * Q @ kick,
        )

    def _divided(self, matrix: sz.Array, factors: sz.Array) -> sz.Array:
        """Take a symmetric matrix from the real basis to the eigenvectors, divide, and go back."""
        swapped = matrix[self._conjugates]
        real, imaginary = matrix + swapped[:, self._conjugates], swapped - swapped.T
        quotient = (real + 1j * imaginary) / (2 * factors)
        return np.asarray(quotient.real - quotient.imag[:, self._conjugates])


def _skew(matrix: sz.Array) -> sz.Array:
    return (matrix - matrix.T) / 2
