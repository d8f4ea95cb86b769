"""Langevin's network with a random rotation added, which leaves its covariance exact.

    W = I + (S − σ_ξ² I) Σ⁻¹,    S_ij = −S_ji ~ N(0, (scale · σ_ξ²)²)

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 4.
"""

import functools
from typing import Any, Self

import attrs

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import (
    check_size,
    checked_synapse,
    designed_for,
    synapse_fields,
)
from samplerzoo_plugins._shared.skew import SkewLoss, random_skew, strongest_measurable


@attrs.frozen(eq=False, repr=False)
class RandomSkew(sz.LinearNetwork):
    """A Langevin network whose activity also circles the mean, in random directions."""

    name = "random-skew"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        scale: float | None = None,
        l2: float = 0.1,
        noise_std: float | None = None,
        max_dim: int = 3000,
        synaptic_time_constant: float | None = None,
    ) -> Self:
        """Build it.

        Parameters
        ----------
        scale : float, optional
            The standard deviation of S's entries, in units of σ_ξ². The default minimises the
            regularised loss along the random direction, and is kept in ``options``. If that is too
            stiff to measure in double precision, it is halved until it is not.
        l2 : float
            The price of the weights in that loss.
        noise_std : float, optional
            σ_ξ.
        max_dim : int
            Larger targets are skipped.
        synaptic_time_constant : float, optional
            Design it for this synapse, in units of τ_m.
        """
        check_size(cls.name, target, max_dim)
        synapse = checked_synapse(synaptic_time_constant)
        direction = random_skew(target.dim, rng)
        options = {"l2": l2, "noise_std": noise_std}
        network = functools.partial(cls._at_scale, target, direction, synapse, options)
        if scale is not None:
            return network(scale)
        loss = SkewLoss.of(target, noise_std, sz.validation.positive("l2", l2), synapse)
        with sz.linalg.blas_threads(target.dim):
            best = loss.best_multiple(loss.axes.T @ direction @ loss.axes)
        return strongest_measurable(lambda share: network(share * best))

    @classmethod
    def _at_scale(
        cls,
        target: sz.Gaussian,
        direction: sz.Array,
        synapse: float,
        options: dict[str, Any],
        scale: float,
    ) -> Self:
        noise_std = options["noise_std"]
        size = sz.validation.non_negative("scale", scale) * sz.noise_variance(target, noise_std)
        fields = synapse_fields(synapse, {"scale": scale} | options)
        network = cls.from_skew(target, size * direction, noise_std=noise_std, **fields)
        return designed_for(synapse, network)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [RandomSkew]
