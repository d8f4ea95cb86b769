"""Underdamped Langevin by the BAOAB splitting, whose positions are exact on a Gaussian.

    B: p ← p − h Σ⁻¹x / 2,    A: x ← x + h M⁻¹p / 2,    O: p ← e^−γh p + √(1 − e^−2γh) M^½ z

A step is B A O A B. It takes one gradient, and counts as one τ_m. The momenta are hidden units.
Leimkuhler and Matthews (2013), arXiv:1203.5428.
"""

import itertools
from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_size, stable_step
from samplerzoo_plugins._shared.integrator import Integrator
from samplerzoo_plugins._shared.mass import Modes, Response, Tuner, size_limit


@attrs.frozen(eq=False, repr=False)
class Baoab(Integrator):
    """Langevin with momentum, in steps that keep the target. One counts as one tau_m."""

    name = "baoab"
    exact = True
    cautious_step = 1.0

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        step_size: float | None = None,
        friction: float | None = None,
        mass: Any = "identity",
        max_dim: int | None = None,
    ) -> Self:
        """Build it with h = `step_size` · s and γ = `friction` / s.

        Here s is the narrowest s.d. that the `mass` leaves. Whichever is not given is tuned, for
        the fewest gradients.
        """
        check_size(cls.name, target, size_limit(mass, max_dim, 2000))
        modes = Modes.of(target, mass)
        steps = np.linspace(1, 1.95, 20) if step_size is None else [stable_step(step_size)]
        frictions = np.geomspace(0.1 / np.sqrt(modes.variances[-1]), 10, 40).tolist()
        frictions = (
            frictions if friction is None else [sz.validation.positive("friction", friction)]
        )
        tuner = Tuner(modes)
        choices = itertools.product(map(float, steps), frictions)
        h, gamma = tuner.best(choices, lambda choice: _response(tuner.variances, *choice))
        move, kick = _per_mode(modes.variances, h, gamma)
        noise = modes.covariance(kick[:, :, None] * kick[:, None])
        options = {"step_size": h, "friction": gamma, "mass": mass}
        return cls(target, modes.operator(move), noise, options=options)

    def _settings(self, narrowest: float) -> dict[str, Any]:
        return {
            "step_size": self.options["step_size"] * narrowest,
            "friction": self.options["friction"] / narrowest,
        }


def _per_mode(variances: sz.Array, h: float, friction: float) -> tuple[sz.Array, sz.Array]:
    """Return each mode's (2, 2) map of position and momentum, and what a unit of noise adds."""
    B = np.eye(2) + np.multiply.outer(-h / (2 * variances), [[0, 0], [1, 0]])
    A, O = np.array([[1, h / 2], [0, 1]]), np.diag([1, np.exp(-friction * h)])
    return B @ A @ O @ A @ B, (B @ A)[:, :, 1] * np.sqrt(-np.expm1(-2 * friction * h))


def _response(variances: sz.Array, h: float, friction: float) -> Response:
    move = _per_mode(variances, h, friction)[0]
    middle = (move[:, 0, 0] + move[:, 1, 1]) / 2
    # The determinant is e^−γh. The roots are kept apart, even at critical damping.
    roots = middle + np.outer([1, -1], np.sqrt(middle**2 - np.exp(-friction * h) + 1e-24j))
    first = (move[:, 0, 0] - roots[1]) / (roots[0] - roots[1])
    return Response(np.ones(len(move)), roots, np.array([first, 1 - first]))


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Baoab]
