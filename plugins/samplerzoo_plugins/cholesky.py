"""A feedforward network, which filters white noise through the Cholesky factor of Σ.

    W = 0,    D = (1 + τ) Σ

Here τ is the synaptic time constant, which is zero in the paper.
Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, the grey line of figure 4.
"""

from functools import partial
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import checked_synapse, designed_for, synapse_fields


@attrs.frozen(eq=False, repr=False)
class Cholesky(sz.LinearNetwork):
    """A network with no connections, whose input noise already has the target's covariance."""

    name = "cholesky"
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
        """Build it. `noise_std` changes nothing, as the input weights scale any noise to Σ."""
        sz.noise_variance(target, noise_std)
        synapse, axes = checked_synapse(synaptic_time_constant), target.eigenvectors
        gain = 1 + synapse
        weights = sz.Blocks(axes, np.zeros(target.dim))
        dense_noise = partial(np.multiply, gain, target.covariance)
        noise = sz.Blocks(axes, gain * target.eigenvalues, dense_noise)
        fields = synapse_fields(synapse, {"noise_std": noise_std})
        return designed_for(synapse, cls(target, weights, noise, **fields))


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Cholesky]
