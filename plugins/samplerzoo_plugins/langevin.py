"""Langevin sampling: noisy gradient ascent on the log posterior.

    W = I − σ_ξ² Σ⁻¹,    D = σ_ξ² I

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 3.
"""

from typing import Self

import attrs
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False, repr=False)
class Langevin(sz.LinearNetwork):
    """Noisy gradient ascent: symmetric weights, and the baseline for speed-ups."""

    name = "langevin"

    @classmethod
    def build(
        cls, target: sz.Gaussian, *, rng: sz.Seed = None, noise_std: float | None = None
    ) -> Self:
        """Build it with noise σ_ξ = `noise_std`, which is √λ_min(Σ) by default."""
        no_rotation = np.zeros((target.dim, target.dim))
        options = {"noise_std": noise_std}
        return cls.from_skew(target, no_rotation, noise_std=noise_std, options=options)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Langevin]
