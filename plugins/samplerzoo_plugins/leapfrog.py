"""Unadjusted Hamiltonian Monte Carlo: L leapfrog steps from a fresh momentum, all accepted.

A mode of variance λ turns through θ each step, where cos θ = 1 − h² / (2λ). So::

    x ← cos(Lθ) x + sin(Lθ) √λ' z,    with the biased variance λ' = λ / (1 − h² / (4λ))

A trajectory takes L gradients, and counts as L τ_m.
"""

from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._guards import check_size, stable_step
from samplerzoo_plugins._integrator import Integrator
from samplerzoo_plugins._mass import Modes, Response, Tuner, size_limit


@attrs.frozen(eq=False, repr=False)
class Leapfrog(Integrator):
    """HMC by leapfrog with no correction, so biased. A gradient counts as one tau_m."""

    name = "leapfrog"
    cautious_step = 0.5  # which also keeps the bias of every variance under 7%

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        step_size: float | None = None,
        n_steps: int | None = None,
        mass: Any = "identity",
        max_dim: int | None = None,
    ) -> Self:
        """Build it with h = `step_size` times the narrowest s.d. that the `mass` leaves.

        Whichever of `step_size` and `n_steps` is not given is tuned, for the fewest gradients.
        """
        check_size(cls.name, target, size_limit(mass, max_dim, 3000))
        modes = Modes.of(target, mass)
        steps = np.linspace(0.1, 1.9, 19) if step_size is None else [stable_step(step_size)]
        given = None if n_steps is None else sz.validation.count("n_steps", n_steps)
        h, length = _tuned(Tuner(modes), list(map(float, steps)), given)
        keep, inflation = _per_mode(modes.variances, h, length)
        return cls(
            target,
            modes.operator(keep),
            modes.covariance((1 - keep**2) * inflation * modes.variances),
            step_duration=length,
            gradients_per_step=length,
            options={"step_size": h, "n_steps": length, "mass": mass},
        )

    def _settings(self, narrowest: float) -> dict[str, Any]:
        step = self.options["step_size"] * narrowest
        return {"step_size": step, "n_steps": self.options["n_steps"]}


def _per_mode(variances: sz.Array, h: float, length: int) -> tuple[sz.Array, sz.Array]:
    half_sine = h / (2 * np.sqrt(variances))
    return np.cos(2 * length * np.arcsin(half_sine)), 1 / (1 - half_sine**2)


def _tuned(tuner: Tuner, steps: list[float], n_steps: int | None) -> tuple[float, int]:
    """Try trajectories of up to half a turn of the widest mode."""

    def respond(choice: tuple[float, int]) -> Response:
        keep, inflation = _per_mode(tuner.variances, *choice)
        return Response(inflation, keep[None], np.ones((1, len(keep))), choice[1])

    times = np.linspace(0.02, 1, 50) * np.pi * np.sqrt(tuner.variances[-1])
    choices = {(h, n_steps or int(np.ceil(time / h))) for h in steps for time in times}
    return tuner.best(sorted(choices), respond)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Leapfrog]
