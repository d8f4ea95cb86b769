"""A feedforward network, which filters white noise through the Cholesky factor of Σ.

    W = 0,    D = Σ

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, the grey line of figure 4.
"""

from typing import Self

import attrs
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False, repr=False)
class Cholesky(sz.LinearNetwork):
    """A network with no connections, whose input noise already has the target's covariance."""

    name = "cholesky"

    @classmethod
    def build(
        cls, target: sz.Gaussian, *, rng: sz.Seed = None, noise_std: float | None = None
    ) -> Self:
        """Build it. `noise_std` changes nothing, as the input weights scale any noise to Σ."""
        sz.noise_variance(target, noise_std)
        weights = sz.Blocks(target.eigenvectors, np.zeros(target.dim))
        noise = sz.Blocks(target.eigenvectors, target.eigenvalues, target.covariance.copy)
        return cls(target, weights, noise, options={"noise_std": noise_std})


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Cholesky]
