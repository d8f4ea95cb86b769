"""The fastest network with white noise: the rotation S is optimised.

    W = I + (S − σ_ξ² I) Σ⁻¹,    S = −Sᵀ minimises ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2N²)

Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 4.
"""

import math
import warnings
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._lbfgs import Descent, has_stalled
from samplerzoo_plugins._skew import SkewLoss, random_skew_along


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
        l2: float = 0.1,
        noise_std: float | None = None,
        tolerance: float = 5e-6,
        max_iterations: int = 5000,
    ) -> Self:
        """Build it, and keep the optimiser's record as ``convergence``.

        Every S samples the target exactly, so running out of iterations costs only speed, and is
        a warning rather than an error.

        Parameters
        ----------
        l2 : float
            The price of the weights.
        noise_std : float, optional
            σ_ξ.
        tolerance : float
            Stop once iterations lower the loss by less than this fraction each.
        max_iterations : int
        """
        options = {
            "l2": sz.validation.positive("l2", l2),
            "noise_std": noise_std,
            "tolerance": sz.validation.positive("tolerance", tolerance),
            "max_iterations": sz.validation.count("max_iterations", max_iterations),
        }
        with sz.linalg.blas_threads(target.dim):
            loss = SkewLoss(target, noise_std, l2)
            skew, record = _optimize(loss, rng, tolerance, max_iterations)
            if not record.converged:
                warnings.warn(f"optimal-skew: {record.message}", sz.SamplerZooWarning, stacklevel=3)
            return cls.from_skew(
                target,
                loss.to_target(skew),
                noise_std=noise_std,
                options=options,
                convergence=record,
            )


def _optimize(
    loss: SkewLoss, rng: sz.Seed, tolerance: float, max_iterations: int
) -> tuple[sz.Array, sz.Convergence]:
    """Run L-BFGS on log(loss), in variables in which the weight penalty is a plain sum of squares.

    S = 0 is a stationary point, so the start is a strong rotation and not the paper's weak one.
    """
    inverse_squares = loss.variances**-2.0
    units = (inverse_squares + inverse_squares[:, None]) ** -0.5

    def objective(position: sz.Array) -> tuple[float, sz.Array]:
        value, gradient = loss.value_and_gradient(position * units)
        return math.log(value), gradient * units / value

    descent = Descent(objective, 3 / math.sqrt(loss.dim) * random_skew_along(loss.axes, rng))
    history: list[float] = []
    converged, message = True, "No step lowers the loss further."
    with sz.progress_bar("optimal-skew") as advance:
        for point in descent:
            history.append(point.value)
            advance()
            if has_stalled(history, tolerance):
                message = "The loss stopped falling."
                break
            if len(history) > max_iterations:
                converged = False
                message = (
                    f"The loss was still falling after {max_iterations} iterations. The network "
                    "is exact, but a larger max_iterations would make it faster."
                )
                break
    skew = descent.point.position * units
    return skew, sz.Convergence(
        converged=converged,
        message=message,
        loss=loss.value(skew),
        n_iterations=len(history) - 1,
        n_evaluations=descent.n_evaluations,
        history=np.exp(history),
    )


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OptimalSkew]
