"""The unadjusted Langevin algorithm: Euler steps with no correction, and so a bias.

    x ← (I − hΣ⁻¹) x + √(2h) z,    whose covariance is (Σ⁻¹ (I − hΣ⁻¹/2))⁻¹

One step, which is one gradient, counts as one τ_m.
"""

from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._guards import check_size


@attrs.frozen(eq=False, repr=False)
class UnadjustedLangevin(sz.LinearChain):
    """Euler steps of Langevin, which are biased. One step counts as one tau_m."""

    name = "ula"

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        step_size: float = 0.5,
        max_dim: int = 3000,
    ) -> Self:
        """Build it with h = `step_size` · λ_min(Σ). It is stable for a `step_size` below 2.

        Targets above `max_dim` are skipped.
        """
        check_size(cls.name, target, max_dim)
        if sz.validation.positive("step_size", step_size) >= 2:
            raise sz.InvalidArgumentError(
                f"step_size must be below 2 for the chain to be stable, not {step_size}."
            )
        h, identity = step_size * sz.noise_variance(target), np.eye(target.dim)
        options = {"step_size": step_size}
        return cls(target, identity - h * target.precision, 2 * h * identity, options=options)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [UnadjustedLangevin]
