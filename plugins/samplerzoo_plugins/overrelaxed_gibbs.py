"""Adler's over-relaxed Gibbs sampling, in which each variable overshoots its conditional mean.

    G = I − (Δ/ω + L)⁻¹ Σ⁻¹,    where Σ⁻¹ = Δ + L + Lᵀ and 0 < ω < 2

One sweep counts as one τ_m.
"""

import math
from typing import Self

import attrs
import scipy.optimize

import samplerzoo as sz
from samplerzoo_plugins._gibbs_sweep import sweep
from samplerzoo_plugins._guards import check_size


@attrs.frozen(eq=False, repr=False)
class OverrelaxedGibbs(sz.LinearChain):
    """Gibbs sampling that overshoots. One sweep counts as one tau_m."""

    name = "overrelaxed-gibbs"

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        relaxation: float | None = None,
        max_dim: int = 2000,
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
    """Search on log(2 − ω), since the best ω nears 2 as the correlations near 1."""
    with sz.progress_bar("overrelaxed-gibbs") as advance:

        def log_cost(log_margin: float) -> float:
            advance()
            try:
                chain = sz.LinearChain(target, *sweep(target, 2 - math.exp(log_margin)))
                return math.log(sz.slowing_cost(chain))
            except (sz.PrecisionError, sz.UnstableError):  # too near 2 to measure
                return 1e4 - log_margin

        found = scipy.optimize.minimize_scalar(
            log_cost, bounds=(math.log(1e-6), 0.4), method="bounded", options={"xatol": 0.01}
        )
    return 2 - math.exp(found.x)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OverrelaxedGibbs]
