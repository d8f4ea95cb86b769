"""The unadjusted Langevin algorithm: Euler steps with no correction, and so a bias.

    x ← (I − hΣ⁻¹) x + √(2h) z,    whose covariance is (Σ⁻¹ (I − hΣ⁻¹/2))⁻¹

One step, which is one gradient, counts as one τ_m.
"""

from functools import partial
from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_size, stable_step
from samplerzoo_plugins._shared.integrator import Integrator
from samplerzoo_plugins._shared.mass import Modes, size_limit


@attrs.frozen(eq=False, repr=False)
class UnadjustedLangevin(Integrator):
    """Euler steps of Langevin, which are biased. One step counts as one tau_m."""

    name = "ula"
    exact = False
    cautious_step = 0.2  # from 0.25, the bias can forbid the accuracy of 100 independent draws

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        step_size: float = 0.5,
        mass: Any = "identity",
        max_dim: int | None = None,
    ) -> Self:
        """Build it with h = `step_size` · λ_min(Σ). It is stable for a `step_size` below 2.

        A `mass` M preconditions the step by M⁻¹, and λ_min is then that of MΣ.
        """
        check_size(cls.name, target, size_limit(mass, max_dim, 3000))
        h, modes = stable_step(step_size), Modes.of(target, mass)
        transition = modes.operator(1 - h / modes.variances)
        if isinstance(mass, str) and mass == "identity":  # keep the zeros of a sparse precision
            transition = sz.Blocks(modes.axes, 1 - h / modes.variances, partial(_step, target, h))
        noise = modes.covariance(np.full(target.dim, 2 * h))
        return cls(target, transition, noise, options={"step_size": step_size, "mass": mass})

    def _settings(self, narrowest: float) -> dict[str, Any]:
        return {"step_size": self.options["step_size"] * narrowest**2}


def _step(target: sz.Gaussian, h: float) -> sz.Array:
    return np.eye(target.dim) - h * sz.noise_variance(target) * target.precision


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [UnadjustedLangevin]
