"""A balanced network that obeys Dale's law, in closed form, with an inhibitory cell per variable.

With Q = σ_ξ² Σ⁻¹ and a = ½ √(λ_min / λ_max)::

    W = I + g [[(1 − a)M − aQ, −(1 − a)M], [(1 + a)M + Q, −(1 + a)M]],    D = g a σ_ξ² I

The inhibitory cells track the excitatory ones, and their lag acts as a momentum. Any positive
definite M samples the target. Ours is just large enough to give every weight its sign. Cells also
connect to themselves.
After Aitchison and Lengyel (2016), "The Hamiltonian brain", PLoS Comput Biol 12(12): e1005186.
"""

from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_condition, check_size

_LEAST_COUPLING = 0.1  # the smallest eigenvalue of M, which keeps the inhibitory variances modest


@attrs.frozen(eq=False, repr=False)
class HamiltonianEI(sz.LinearNetwork):
    """A balanced network of excitatory and inhibitory cells that needs no search."""

    name = "hamiltonian-ei"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        noise_std: float | None = None,
        max_dim: int = 1500,
    ) -> Self:
        """Build it with σ_ξ = `noise_std`. Targets above `max_dim` are skipped."""
        check_size(cls.name, target, max_dim)
        check_condition(target)
        level, identity = sz.noise_variance(target, noise_std), np.eye(target.dim)
        Q = level * target.precision
        a = np.sqrt(target.eigenvalues[0] / target.eigenvalues[-1]) / 2
        M = np.maximum(a * Q / (1 - a), -Q / (1 + a))
        M += max(0, _LEAST_COUPLING - np.linalg.eigvalsh(M)[0]) * identity
        gain = max(1 / a, 1 / ((1 + a) * M.diagonal().min()))
        # Clipping removes only the rounding error of weights that are exactly zero.
        from_excitatory = np.maximum(gain * np.vstack([(1 - a) * M - a * Q, (1 + a) * M + Q]), 0)
        weights = np.hstack([from_excitatory, -gain * np.vstack([(1 - a) * M, (1 + a) * M])])
        weights += np.eye(2 * target.dim)
        weights[:, target.dim :] = np.minimum(weights[:, target.dim :], 0)
        diffusion = gain * a * level * np.eye(2 * target.dim)
        return cls(target, weights, diffusion, options={"noise_std": noise_std})


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [HamiltonianEI]
