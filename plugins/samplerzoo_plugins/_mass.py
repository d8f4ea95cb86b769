"""A mass matrix M, and the independent modes into which it splits a gradient-based sampler.

With x = M^−½ y, the covariance of y has principal axes. Along each, the sampler is a scalar problem
of its own, and x is a fixed linear mix of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import samplerzoo as sz

GOAL = 0.01  # of gradients_to_precision
_MOST_MODES_TUNED = 200


class Modes(NamedTuple):
    """x − μ = mix @ modes, whose variances are in units of the narrowest one's, which is first."""

    variances: sz.Array
    mix: sz.Array
    unmix: sz.Array

    @classmethod
    def of(cls, target: sz.Gaussian, mass: Any) -> "Modes":
        """Take "identity", "diagonal" or "dense", which fit the target, or a vector or matrix M."""
        if isinstance(mass, str) and mass not in ("identity", "diagonal", "dense"):
            raise sz.InvalidArgumentError(
                f"mass must be 'identity', 'diagonal', 'dense' or an array, not {mass!r}."
            )
        if isinstance(mass, str) and mass != "diagonal":
            variances = (
                target.eigenvalues / target.eigenvalues[0]
                if mass == "identity"
                else np.ones(target.dim)
            )
            scales = np.sqrt(target.eigenvalues / variances)
            return cls(variances, target.eigenvectors * scales, (target.eigenvectors / scales).T)
        root = np.diag(1 / target.std) if isinstance(mass, str) else _root(mass, target.dim)
        seen = root @ target.covariance @ root.T
        inner = cls.of(sz.Gaussian((seen + seen.T) / 2), "identity")
        return cls(inner.variances, np.linalg.solve(root, inner.mix), inner.unmix @ root)

    def operator(self, per_mode: sz.Array) -> sz.Array:
        """Return the matrix that multiplies each mode by a number."""
        return np.asarray(self.mix * per_mode @ self.unmix)

    def covariance(self, per_mode: sz.Array) -> sz.Array:
        """Return the covariance of x when each mode has this variance."""
        scaled = self.mix * np.sqrt(per_mode)
        return np.asarray(scaled @ scaled.T)


class Tuner:
    """The steps to precision in the long run, from each mode's autocorrelation alone."""

    def __init__(self, modes: Modes) -> None:
        shares = modes.mix**2 * modes.variances
        shares /= shares.sum(axis=1, keepdims=True)
        # Modes of nearly one variance behave alike. The widest matter most, and are kept apart.
        dim = len(shares)
        starts = np.unique(
            dim - np.geomspace(dim, 1, min(dim, _MOST_MODES_TUNED) * 3).round().astype(int)
        )
        starts = starts if dim > _MOST_MODES_TUNED else np.arange(dim)
        shares = np.add.reduceat(shares, starts, axis=1)
        self.variances: sz.Array = modes.variances[starts]
        self._of_means, self._of_variances = shares.mean(axis=0), shares.T @ shares / dim

    def steps(self, inflation: sz.Array, roots: sz.Array, parts: sz.Array) -> float:
        """Take each mode's variance over the true one, and its autocorrelation Σ parts · rootsᵏ.

        `roots` and `parts` have a row for each term, and a column for each of `variances`.
        """
        room = GOAL - (inflation - 1) @ self._of_variances @ (inflation - 1) / 2
        if room <= 0 or np.abs(roots).max() > 1 - 1e-14:
            return math.inf
        weights = parts * inflation
        of_means = np.sum(weights * (1 + roots) / (1 - roots), axis=0).real @ self._of_means
        pairs = roots[:, None, :, None] * roots[None, :, None, :]
        times = weights[:, None, :, None] * weights[None, :, None, :] * (1 + pairs) / (1 - pairs)
        return float(max(of_means / GOAL, np.sum(times.real * self._of_variances) / room))


def _root(mass: Any, dim: int) -> sz.Array:
    try:
        matrix = np.asarray(mass, dtype=float)
        valid = sz.Gaussian(np.diag(matrix) if matrix.ndim == 1 else matrix).covariance
        return np.linalg.cholesky(valid.reshape(dim, dim)).T
    except (TypeError, ValueError) as error:
        raise sz.InvalidArgumentError(
            f"mass must be {dim} positive numbers, or a positive-definite matrix of that size."
        ) from error
