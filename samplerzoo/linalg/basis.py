"""Orthonormal axes along which a computation is more accurate than along the units' own.

When variables are nearly collinear, a non-reversible sampler's matrices are far from normal, and
their products cancel badly. Along the covariance's principal axes the same matrices are merely
unevenly scaled, which costs a matrix product no accuracy.
"""

import attrs

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import symmetrized


@attrs.frozen(eq=False)
class Basis:
    """The columns of an orthogonal matrix V, or by default the units' own axes."""

    vectors: Array | None = None

    def into(self, matrix: Array) -> Array:
        """Return VᵀXV."""
        return matrix if self.vectors is None else self.vectors.T @ matrix @ self.vectors

    def back(self, matrix: Array) -> Array:
        """Return VXVᵀ."""
        return matrix if self.vectors is None else self.vectors @ matrix @ self.vectors.T

    def symmetric_into(self, matrix: Array) -> Array:
        """Return VᵀXV for a symmetric X, exactly symmetric."""
        return matrix if self.vectors is None else symmetrized(self.into(matrix))
