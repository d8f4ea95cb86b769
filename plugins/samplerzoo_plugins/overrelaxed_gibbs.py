"""Adler's over-relaxed Gibbs sampling, in which each variable overshoots its conditional mean.

    G = I − (Δ/ω + L)⁻¹ Σ⁻¹,    where Σ⁻¹ = Δ + L + Lᵀ and 0 < ω < 2

One sweep counts as one τ_m.
"""

import math
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.gibbs_sweep import sweep, transition
from samplerzoo_plugins._shared.guards import TOO_STIFF, check_size
from samplerzoo_plugins._shared.line_search import minimum_near


@attrs.frozen(eq=False, repr=False)
class OverrelaxedGibbs(sz.LinearChain):
    """Gibbs sampling that overshoots. One sweep counts as one tau_m."""

    name = "overrelaxed-gibbs"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        relaxation: float | None = None,
        max_dim: int = 3000,
    ) -> Self:
        """Build it.

        Parameters
        ----------
        relaxation : float, optional
            ω, which is 1 for plain Gibbs sampling. The default minimises the slowing cost.
        max_dim : int
            Larger targets are skipped, unless `relaxation` is given.
        """
        with sz.linalg.blas_threads(target.dim):
            if relaxation is None:
                check_size(cls.name, target, max_dim)
                relaxation = _best_relaxation(target)
            if sz.validation.positive("relaxation", relaxation) >= 2:
                raise sz.InvalidArgumentError(f"relaxation must be below 2, not {relaxation}.")
            return cls(target, *sweep(target, relaxation), options={"relaxation": relaxation})


def _best_relaxation(target: sz.Gaussian) -> float:
    """Search on log(2 − ω), from Young's estimate of the ω with the fastest slowest mode."""
    variances, axes = target.eigenvalues / target.eigenvalues[-1], target.eigenvectors
    whiten, color = (axes / np.sqrt(variances)).T, axes * np.sqrt(variances)
    with sz.progress_bar("overrelaxed-gibbs: tuning") as advance:

        def log_cost(log_margin: float) -> float:
            """Work along whitened axes, where the sweep's covariance is I and it only contracts."""
            advance()
            G = whiten @ transition(target, 2 - math.exp(log_margin)) @ color
            try:
                gramian = sz.linalg.stein_solver(G).solve(np.diag(variances))
            except TOO_STIFF:  # too near 2 to measure
                return math.inf
            return math.log(variances @ (2 * np.diag(gramian) - variances + (G * gramian).sum(1)))

        stiffest = np.max(np.diag(target.precision) @ axes**2 * target.eigenvalues)
        guess = math.log(2 - 2 / (1 + math.sqrt(2 / stiffest)))
        return 2 - math.exp(minimum_near(log_cost, guess, -0.5, (math.log(1e-6), 0.4))[0])


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OverrelaxedGibbs]
