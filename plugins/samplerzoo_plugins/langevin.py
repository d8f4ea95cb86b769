"""Langevin sampling: noisy gradient ascent on the log posterior.

    W = I − σ_ξ² Σ⁻¹ / (1 + τ),    D = σ_ξ² I

Here τ is the synaptic time constant, which is zero in the paper.
Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 3.
"""

from functools import partial
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import checked_synapse, designed_for, synapse_fields


@attrs.frozen(eq=False, repr=False)
class Langevin(sz.LinearNetwork):
    """The simplest network: it drifts towards likely states, with noise. It is the baseline."""

    name = "langevin"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        noise_std: float | None = None,
        synaptic_time_constant: float | None = None,
    ) -> Self:
        """Build it with noise σ_ξ = `noise_std`, which is √λ_min(Σ) by default."""
        level, axes = sz.noise_variance(target, noise_std), target.eigenvectors
        synapse = checked_synapse(synaptic_time_constant)
        pull = level / (1 + synapse)
        drift = sz.Blocks(axes, -pull / target.eigenvalues, partial(_drift, target, pull))
        diffusion = sz.Blocks(axes, np.full(target.dim, level))
        fields = synapse_fields(synapse, {"noise_std": noise_std})
        return designed_for(synapse, cls.from_drift(target, drift, diffusion, **fields))


def _drift(target: sz.Gaussian, level: float) -> sz.Array:
    return -level * target.precision


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Langevin]
