"""Underdamped Langevin dynamics, with a hidden momentum for each variable.

    dx = p dt,    dp = −(σ_ξ² Σ⁻¹ x + γp) dt + σ_ξ √(2γ) dξ

At the default noise, one τ_m is the time in which the stiffest direction turns through a radian.
"""

import math
from functools import partial
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_size


@attrs.frozen(eq=False, repr=False)
class Underdamped(sz.LinearNetwork):
    """Langevin with momentum. In one tau_m the stiffest direction turns a radian."""

    name = "underdamped"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        friction: float | None = None,
        noise_std: float | None = None,
        max_dim: int = 5000,
    ) -> Self:
        """Build it.

        Parameters
        ----------
        friction : float, optional
            γ. The default, 2 σ_ξ / √λ_max(Σ), damps the widest direction critically.
        noise_std : float, optional
            σ_ξ.
        max_dim : int
            Larger targets are skipped.
        """
        check_size(cls.name, target, max_dim)
        variance = sz.noise_variance(target, noise_std)
        if friction is None:
            friction = 2 * math.sqrt(variance / target.eigenvalues[-1])
        friction = sz.validation.positive("friction", friction)
        modes = np.tile([[0.0, 1.0], [0.0, -friction]], (target.dim, 1, 1))
        modes[:, 1, 0] = -variance / target.eigenvalues
        noise = np.tile(np.diag([0, friction * variance]), (target.dim, 1, 1))
        drift = sz.Blocks(target.eigenvectors, modes, partial(_drift, target, variance, friction))
        options = {"friction": friction, "noise_std": noise_std}
        return cls.from_drift(target, drift, sz.Blocks(target.eigenvectors, noise), options=options)


def _drift(target: sz.Gaussian, variance: float, friction: float) -> sz.Array:
    identity = np.eye(target.dim)
    return np.block(
        [[0 * identity, identity], [-variance * target.precision, -friction * identity]]
    )


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Underdamped]
