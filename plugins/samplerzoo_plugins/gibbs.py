"""Gibbs sampling: draw each variable in turn, given all the others.

    G = I − (Δ + L)⁻¹ Σ⁻¹,    where Σ⁻¹ = Δ + L + Lᵀ

One sweep counts as one τ_m, as in Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521.
"""

from typing import Self

import attrs

import samplerzoo as sz
from samplerzoo_plugins._shared.gibbs_sweep import sweep
from samplerzoo_plugins._shared.guards import check_size


@attrs.frozen(eq=False, repr=False)
class Gibbs(sz.LinearChain):
    """Draws each variable in turn, given the others. One sweep counts as one tau_m."""

    name = "gibbs"
    exact = True

    @classmethod
    def build(cls, target: sz.Gaussian, *, rng: sz.Seed = None, max_dim: int = 3000) -> Self:
        """Build it. Targets above `max_dim` are skipped."""
        check_size(cls.name, target, max_dim)
        with sz.linalg.blas_threads(target.dim):
            return cls(target, *sweep(target))


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Gibbs]
