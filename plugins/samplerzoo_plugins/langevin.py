"""Langevin sampling: noisy gradient ascent on the log posterior.

    W = I − σ_ξ² Σ⁻¹,    D = σ_ξ² I

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 3.
"""

from functools import partial
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False, repr=False)
class Langevin(sz.LinearNetwork):
    """The simplest network: it drifts towards likely states, with noise. It is the baseline."""

    name = "langevin"

    @classmethod
    def build(
        cls, target: sz.Gaussian, *, rng: sz.Seed = None, noise_std: float | None = None
    ) -> Self:
        """Build it with noise σ_ξ = `noise_std`, which is √λ_min(Σ) by default."""
        level, axes = sz.noise_variance(target, noise_std), target.eigenvectors
        drift = sz.Blocks(axes, -level / target.eigenvalues, partial(_drift, target, level))
        diffusion = sz.Blocks(axes, np.full(target.dim, level))
        return cls.from_drift(target, drift, diffusion, options={"noise_std": noise_std})


def _drift(target: sz.Gaussian, level: float) -> sz.Array:
    return -level * target.precision


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Langevin]
