"""The fastest network with white noise: the rotation S is optimised.

    W = I + (S − σ_ξ² I) Σ⁻¹,    S = −Sᵀ minimises ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2N²)

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 4.
"""

import warnings
from typing import Any, Self

import attrs

import samplerzoo as sz
from samplerzoo_plugins._guards import check_size
from samplerzoo_plugins._skew import SkewLoss
from samplerzoo_plugins._skew_search import SkewSearch

_DEFAULT_L2 = 0.1


@attrs.frozen(eq=False, repr=False)
class OptimalSkew(sz.LinearNetwork):
    """Langevin plus the rotation that minimises the regularised slowing cost."""

    name = "optimal-skew"

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        l2: float = _DEFAULT_L2,
        weight_budget: float | None = None,
        noise_std: float | None = None,
        tolerance: float = 5e-6,
        max_iterations: int = 5000,
        max_dim: int = 1000,
        warm_start: sz.LinearNetwork | None = None,
    ) -> Self:
        """Build it, and keep the optimiser's record as ``convergence``.

        Every S samples the target exactly, so running out of iterations costs only speed, and is
        a warning rather than an error.

        Parameters
        ----------
        l2 : float
            The price of the weights.
        weight_budget : float, optional
            In place of `l2`: minimise ψ alone, with ‖W‖_F at most this.
        noise_std : float, optional
            σ_ξ.
        tolerance : float
            Stop once iterations lower the loss by less than this fraction each.
        max_iterations : int
        max_dim : int
            Larger targets are skipped.
        warm_start : LinearNetwork, optional
            A network for the same target, whose rotation is the starting point.
        """
        if weight_budget is not None and l2 != _DEFAULT_L2:
            raise sz.InvalidArgumentError("Give l2 or weight_budget, not both.")
        options: dict[str, Any] = {
            "l2": sz.validation.positive("l2", l2) if weight_budget is None else None,
            "weight_budget": weight_budget,
            "noise_std": noise_std,
            "tolerance": sz.validation.positive("tolerance", tolerance),
            "max_iterations": sz.validation.count("max_iterations", max_iterations),
        }
        check_size(cls.name, target, max_dim)
        with sz.linalg.blas_threads(target.dim):
            loss = SkewLoss(target, noise_std, options["l2"] or 0.0)
            search = SkewSearch(loss, weight_budget)
            start = search.start(rng, warm_start)
            skew, record = search.run(start, tolerance, options["max_iterations"])
            if not record.converged:
                warnings.warn(f"optimal-skew: {record.message}", sz.SamplerZooWarning, stacklevel=3)
            return cls.from_skew(
                target,
                loss.to_target(skew),
                noise_std=noise_std,
                options=options,
                convergence=record,
            )


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OptimalSkew]
