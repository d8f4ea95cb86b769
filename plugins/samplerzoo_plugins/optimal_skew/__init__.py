"""The fastest network with white noise: the rotation S is optimised.

    W = I + (S − σ_ξ² I) Σ⁻¹,    S = −Sᵀ minimises ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2N²)

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 4.
"""

import warnings
from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import (
    check_size,
    checked_synapse,
    designed_for,
    synapse_fields,
)
from samplerzoo_plugins._shared.skew import SkewLoss, SynapticSkewLoss
from samplerzoo_plugins._shared.weight_budget import DEFAULT_L2, price_or_budget
from samplerzoo_plugins.optimal_skew._blocks import BlockRotation, search_by_blocks
from samplerzoo_plugins.optimal_skew._budget import search_behind_a_synapse
from samplerzoo_plugins.optimal_skew._ring import Ring
from samplerzoo_plugins.optimal_skew._search import SkewSearch

_BLOCKS_ABOVE = 250
_MAX_DIM_WITH_A_SYNAPSE = 1000
_NEARLY_OPTIMAL = 1.01
_MAX_DIM = {True: 1000, False: 5000}  # by whether the search is dense


@attrs.frozen(eq=False, repr=False)
class OptimalSkew(sz.LinearNetwork):
    """A Langevin network that also circles the mean, in the way that is fastest for its weights."""

    name = "optimal-skew"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        l2: float = DEFAULT_L2,
        weight_budget: float | None = None,
        noise_std: float | None = None,
        tolerance: float = 5e-6,
        max_iterations: int = 5000,
        max_dim: int | None = None,
        dense: bool = False,
        warm_start: sz.LinearNetwork | None = None,
        synaptic_time_constant: float | None = None,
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
        max_dim : int, optional
            Larger targets are skipped. The default is 5,000, or 1,000 for a dense search or
            with a synapse.
        dense : bool
            Search over all S. Otherwise, above N = 250, it is the better of two designs: one
            optimised within groups of about 100 axes, and a ring of all axes in closed form.
            A `weight_budget` or a `warm_start` makes the search dense too.
        warm_start : LinearNetwork, optional
            A network for the same target, whose rotation is the starting point.
        synaptic_time_constant : float, optional
            Design it for this synapse, in units of τ_m.
        """
        price, weight_budget = price_or_budget(l2, weight_budget)
        synapse = checked_synapse(synaptic_time_constant)
        if not isinstance(dense, bool | np.bool_):
            raise sz.InvalidArgumentError(f"dense must be True or False, not {dense!r}.")
        dense |= target.dim <= _BLOCKS_ABOVE or weight_budget is not None or warm_start is not None
        options: dict[str, Any] = {
            "l2": price,
            "weight_budget": weight_budget,
            "noise_std": noise_std,
            "tolerance": sz.validation.positive("tolerance", tolerance),
            "max_iterations": sz.validation.count("max_iterations", max_iterations),
            "dense": dense,
        }
        default_limit = _MAX_DIM_WITH_A_SYNAPSE if synapse else _MAX_DIM[dense]
        check_size(cls.name, target, default_limit if max_dim is None else max_dim)
        level, stop = sz.noise_variance(target, noise_std), (tolerance, options["max_iterations"])
        with sz.linalg.blas_threads(target.dim):
            loss = SkewLoss.of(target, noise_std, price or 0.0, synapse)
            rotation: sz.Array | BlockRotation
            if weight_budget and isinstance(loss, SynapticSkewLoss):
                start = SkewSearch(loss, None).start(rng, warm_start)
                rotation, record = search_behind_a_synapse(loss, weight_budget, start, *stop)
            elif dense:
                search = SkewSearch(loss, weight_budget)
                rotation, record = search.run(search.start(rng, warm_start), *stop)
            elif synapse:  # which would filter out the noise that a fast ring is there to share
                rotation, record = search_by_blocks(loss, rng, *stop)
            else:
                rotation, record = _large_design(loss, rng, *stop)
            if not record.converged:
                warnings.warn(f"optimal-skew: {record.message}", sz.SamplerZooWarning, stacklevel=3)
            fields = synapse_fields(synapse, options) | {"convergence": record}
            if isinstance(rotation, BlockRotation):
                drift, noise = rotation.drift_and_noise(level)
                return designed_for(synapse, cls.from_drift(target, drift, noise, **fields))
            skew = level * loss.to_target(rotation)
            return designed_for(synapse, cls.from_skew(target, skew, noise_std=noise_std, **fields))

    @property
    def remark(self) -> str:
        """What its row in a comparison should say."""
        if self.options.get("dense", True) or self.convergence is None:
            return ""
        return (
            f"{self.convergence.message} For a search over all rotations, which is far slower, "
            "use --set optimal-skew.dense=true, or dense=True in Python."
        )


def _large_design(
    loss: SkewLoss, rng: sz.Seed, tolerance: float, max_iterations: int
) -> tuple[sz.Array | BlockRotation, sz.Convergence]:
    """Return the better of blocks and a ring, without making either where it cannot win.

    Blocks suit a target whose weights are dear. They cannot share out the damping of a few very
    narrow axes, and the ring can.
    """
    ring = Ring(loss)
    designs: list[tuple[sz.Array | BlockRotation, sz.Convergence]] = []
    if ring.is_cheap:
        designs.append(ring.fastest())
    if not designs or designs[0][1].loss > _NEARLY_OPTIMAL * loss.floor:
        designs.append(search_by_blocks(loss, rng, tolerance, max_iterations))
        if not ring.is_cheap and ring.could_beat(designs[0][1].loss):
            designs.append(ring.fastest())
    return min(designs, key=lambda design: design[1].loss)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OptimalSkew]
