"""Linear and quadratic functions of a sample, and the autocovariance that K gives them."""

from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array


class Observables(NamedTuple):
    """Functions cᵀδ + δᵀMδ of the deviation δ from the sampler's mean.

    Attributes
    ----------
    slopes : (count, N) ndarray
        The c of each.
    curvature : (N, N) ndarray or None
        The symmetric M that they share, if they have one.
    """

    slopes: Array
    curvature: Array | None

    def at(self, deviations: Array) -> Array:
        """Return their values, along the last axis."""
        values = deviations @ self.slopes.T
        if self.curvature is not None:
            values += np.sum(deviations @ self.curvature * deviations, axis=-1, keepdims=True)
        return values

    def autocovariances(self, K: Array) -> Array:
        """Return cᵀKc + 2 tr(MKMKᵀ), whose second term needs a jointly Gaussian process."""
        linear = np.sum(self.slopes @ K * self.slopes, axis=1)
        if self.curvature is None:
            return np.asarray(linear)
        return np.asarray(linear + 2 * np.sum((self.curvature @ K) * (K @ self.curvature)))
