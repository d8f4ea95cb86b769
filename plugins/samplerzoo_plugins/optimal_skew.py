"""The fastest network with white noise: the rotation S is optimised.

    W = I + (S − σ_ξ² I) Σ⁻¹,    S = −Sᵀ minimises ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2N²)

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 4.
"""

import math
import warnings
from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._guards import check_size
from samplerzoo_plugins._lbfgs import Descent, has_stalled
from samplerzoo_plugins._skew import SkewLoss, random_skew_along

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
            objective = _Objective(loss, weight_budget)
            start = objective.start(rng, warm_start)
            skew, record = _optimize(objective, start, tolerance, options["max_iterations"])
            if not record.converged:
                warnings.warn(f"optimal-skew: {record.message}", sz.SamplerZooWarning, stacklevel=3)
            return cls.from_skew(
                target,
                loss.to_target(skew),
                noise_std=noise_std,
                options=options,
                convergence=record,
            )


class _Objective:
    """log(loss), in variables X for which ‖W‖²_F is Langevin's plus ‖X‖²_F / 2.

    A weight budget is then a sphere, onto which X is projected.
    """

    def __init__(self, loss: SkewLoss, weight_budget: float | None) -> None:
        self.loss = loss
        inverse_squares = loss.variances**-2.0
        self.units: sz.Array = (inverse_squares + inverse_squares[:, None]) ** -0.5
        self.radius = None if weight_budget is None else self._radius(weight_budget)

    def __call__(self, position: sz.Array) -> tuple[float, sz.Array]:
        value, gradient = self.loss.value_and_gradient(self.skew(position).astype(position.dtype))
        gradient *= self.units / value
        if self.radius is not None and (length := float(np.linalg.norm(position))):
            gradient -= position * (np.vdot(position, gradient) / length**2)
            gradient *= self.radius / length
        return math.log(value), gradient.astype(position.dtype, copy=False)

    def skew(self, position: sz.Array) -> sz.Array:
        """Return S."""
        if self.radius is not None and position.any():
            position = position * (self.radius / np.linalg.norm(position))
        return position * self.units

    def start(self, rng: sz.Seed, warm_start: sz.LinearNetwork | None) -> sz.Array:
        """Begin from a strong rotation, since the paper's weak one is near a stationary point."""
        fresh = 3 / math.sqrt(self.loss.dim) * random_skew_along(self.loss.axes, rng)
        if warm_start is None:
            return fresh
        # A little noise frees any part of the old rotation that has shrunk to that point.
        return self.loss.from_network(warm_start) / self.units + fresh / 100

    def _radius(self, weight_budget: float) -> float:
        least = self.loss.weight_norm_squared(np.zeros_like(self.units))
        spare = sz.validation.positive("weight_budget", weight_budget) ** 2 - least
        if spare < -1e-12 * least:
            raise sz.InvalidArgumentError(
                f"weight_budget must be at least {math.sqrt(least):.6g}, the norm of Langevin's "
                f"weights, which are the smallest that sample this target. It is {weight_budget}."
            )
        return math.sqrt(2 * max(spare, 0)) * (1 - 1e-12)  # the margin is for rounding in W


def _optimize(
    objective: _Objective, start: sz.Array, tolerance: float, max_iterations: int
) -> tuple[sz.Array, sz.Convergence]:
    """Descend in single precision where that is faster and safe, and in double once it fails."""
    loss = objective.loss
    mild = loss.dim >= 64 and loss.variances[-1] < 1e4 * loss.variances[0] and tolerance >= 1e-6
    position, n_evaluations = start, 0
    history: list[float] = []
    with sz.progress_bar("optimal-skew") as advance:
        for dtype in [np.float32, np.float64] if mild else [np.float64]:
            descent = Descent(objective, position.astype(dtype))
            del history[-1:]  # a second descent repeats the last point of the first
            for point in descent:
                history.append(point.value)
                advance()
                if finished := has_stalled(history, tolerance) or len(history) > max_iterations:
                    break
            position, n_evaluations = descent.point.position, n_evaluations + descent.n_evaluations
            if finished:
                break
    skew = objective.skew(position.astype(np.float64))
    value = loss.value(skew)  # raises if not even the start could be evaluated
    converged = len(history) <= max_iterations or has_stalled(history, tolerance)
    unfinished = (
        f"The loss was still falling after {max_iterations} iterations. The network is exact, "
        "but a larger max_iterations would make it faster."
    )
    return skew, sz.Convergence(
        converged=converged,
        message="The loss stopped falling." if converged else unfinished,
        loss=value,
        n_iterations=len(history) - 1,
        n_evaluations=n_evaluations,
        history=np.exp(history),
    )


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OptimalSkew]
