"""Hamiltonian Monte Carlo with exact flow, and a fresh momentum for each trajectory.

    x ← cos(tΩ) x + sin(tΩ) Σ^½ z,    Ω = σ_ξ Σ^−½

A trajectory of length t counts as t τ_m, which is the clock of underdamped Langevin.
"""

import functools
import math
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_size, field_from_option, priced

_NEXT_TO_NOTHING = 1e-3  # the rise in ψ that is worth paying to halve the slowest mode


@attrs.frozen(eq=False, repr=False)
class HamiltonianMonteCarlo(sz.LinearChain):
    """Hamiltonian Monte Carlo: a random kick, then exact motion, which is charged its time."""

    name = "hmc"
    exact = True
    gradients_per_step: float | None = attrs.field(default=None, kw_only=True)  # the flow is exact
    step_duration: float = field_from_option("flow_time")

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        flow_time: float | None = None,
        noise_std: float | None = None,
        max_dim: int = 5000,
    ) -> Self:
        """Build it.

        Parameters
        ----------
        flow_time : float, optional
            The time t. The default has the lowest slowing cost on a fine grid, or is beside that
            time if some direction nearly stalls there.
        noise_std : float, optional
            σ_ξ, the standard deviation of the momentum.
        max_dim : int
            Larger targets are skipped.
        """
        check_size(cls.name, target, max_dim)
        variances, axes = target.eigenvalues, target.eigenvectors
        frequencies = np.sqrt(sz.noise_variance(target, noise_std) / variances)
        if flow_time is None:
            flow_time = _best_flow_time(variances / variances[-1], frequencies)
        flow_time = sz.validation.positive("flow_time", flow_time)
        angles = flow_time * frequencies
        if np.abs(np.sin(angles)).min() < 1e-5:
            raise sz.SkipSampler(
                f"With flow_time = {flow_time:g}, one direction turns through a multiple of pi "
                "and never mixes. Choose another flow_time."
            )
        chain = functools.partial(
            cls,
            target,
            sz.Blocks(axes, np.cos(angles)),
            sz.Blocks(axes, variances * np.sin(angles) ** 2),
            options={"flow_time": flow_time, "noise_std": noise_std},
        )
        return priced(chain, step_duration=flow_time)


def _best_flow_time(variances: sz.Array, frequencies: sz.Array) -> float:
    """Search up to half a turn of the widest direction, passing over times at which any stalls."""
    times = np.linspace(0.05, 0.95, 500) * math.pi / frequencies.min()
    costs, renewals = _costs(times, variances, frequencies)
    mixing = renewals >= min(1e-3, float(np.median(renewals)))
    best = int(np.argmin(np.where(mixing, costs, np.inf)))
    beside = times[best] * (1 + 0.05 * np.linspace(-1, 1, 500) ** 3)
    other_costs, others = _costs(beside, variances, frequencies)
    others[other_costs > (1 + _NEXT_TO_NOTHING) * costs[best]] = 0
    return float(beside[others.argmax()] if others.max() > 2 * renewals[best] else times[best])


def _costs(
    times: sz.Array, variances: sz.Array, frequencies: sz.Array
) -> tuple[sz.Array, sz.Array]:
    """Return a multiple of ψ for each time, and the least share of a variance that it renews."""
    keeps = np.cos(np.outer(times, frequencies))
    renews = np.maximum(1 - keeps**2, 1e-300)
    return times * ((1 + keeps + keeps**2) / renews @ variances**2), renews.min(axis=1)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [HamiltonianMonteCarlo]
