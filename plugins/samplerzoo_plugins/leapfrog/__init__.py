"""Unadjusted Hamiltonian Monte Carlo: L leapfrog steps from a fresh momentum, all accepted.

A mode of variance λ turns through θ each step, where cos θ = 1 − h² / (2λ). So::

    x ← cos(Lθ) x + sin(Lθ) √λ' z,    with the biased variance λ' = λ / (1 − h² / (4λ))

A trajectory takes L gradients, and counts as L τ_m.
"""

import functools
from typing import Any, Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import (
    TOO_STIFF,
    check_size,
    field_from_option,
    priced,
    stable_step,
)
from samplerzoo_plugins._shared.integrator import Integrator
from samplerzoo_plugins._shared.mass import Modes, size_limit
from samplerzoo_plugins.leapfrog._tuning import per_mode, tuned

_RESONANT = 0.999  # a correlation that takes 1,000 trajectories to decay
_NEVER_MIXES = 1 - 1e-9  # and one that rounding cannot tell from no decay


@attrs.frozen(eq=False, repr=False)
class Leapfrog(Integrator):
    """HMC by leapfrog with no correction, so biased. A gradient counts as one tau_m."""

    name = "leapfrog"
    exact = False
    cautious_step = 0.5  # which also keeps the bias of every variance under 7%
    step_duration: float = field_from_option("n_steps")
    gradients_per_step: float | None = field_from_option("n_steps")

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
        step = None if step_size is None else stable_step(step_size)
        given = None if n_steps is None else sz.validation.count("n_steps", n_steps)
        if step is None or given is None:
            with sz.linalg.blas_threads(target.dim):
                h, length = tuned(modes, step, given)
        else:
            h, length = step, given
        keep, inflation = per_mode(modes.variances, h, length)
        chain = functools.partial(
            cls,
            target,
            modes.operator(keep),
            modes.covariance((1 - keep**2) * inflation * modes.variances),
            options={"step_size": h, "n_steps": length, "mass": mass},
        )
        try:
            return priced(chain, step_duration=length, gradients_per_step=length)
        except TOO_STIFF:
            if not _resonates(modes.variances, h, length, _NEVER_MIXES):
                raise
            raise sz.SkipSampler(
                f"With step_size = {h:g} and n_steps = {length}, one direction turns through a "
                "multiple of pi and never mixes. Choose another step_size or n_steps."
            ) from None

    @property
    def remark(self) -> str:
        """Warn of a direction in which the trajectory comes back to where it began."""
        if "n_steps" not in self.options:
            return ""
        h, length = self.options["step_size"], self.options["n_steps"]
        variances = Modes.of(self.target, self.options["mass"]).variances
        if not _resonates(variances, h, length, _RESONANT):
            return ""
        return (
            "Its trajectory resonates with a direction of the target, which then barely mixes. "
            "Among many distinct variances that is hard to avoid, so vary the length in practice."
        )

    def _settings(self, narrowest: float) -> dict[str, Any]:
        step = self.options["step_size"] * narrowest
        return {"step_size": step, "n_steps": self.options["n_steps"]}


def _resonates(variances: sz.Array, h: float, length: int, correlation: float) -> bool:
    """Tell whether a mode that has turned is left this strongly correlated with its start."""
    has_turned = length * h > np.pi / 2 * np.sqrt(variances)
    return bool(np.any(np.abs(per_mode(variances, h, length)[0][has_turned]) >= correlation))


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Leapfrog]
