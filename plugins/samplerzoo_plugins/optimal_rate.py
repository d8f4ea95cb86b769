"""The rotation with the largest spectral gap, σ_ξ² tr(Σ⁻¹) / N, in closed form.

    T = VᵀΣ⁻¹V has a constant diagonal,    J_jk = T_jk (l_j + l_k) / (l_j − l_k),    l_k = N + k
    S = σ_ξ² Σ^½ V J Vᵀ Σ^½,               W = I + (S − σ_ξ² I) Σ⁻¹

It is a network in continuous time, so τ_m is its membrane time constant.
Lelièvre, Nier and Pavliotis (2012), arXiv:1212.0876.
"""

import math
from typing import Self

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import check_condition, check_size


@attrs.frozen(eq=False, repr=False)
class OptimalRate(sz.LinearNetwork):
    """A network that circles so that its slowest mode is fastest, whatever weights that takes."""

    name = "optimal-rate"
    exact = True

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        noise_std: float | None = None,
        max_dim: int = 3000,
    ) -> Self:
        """Build it with noise σ_ξ = `noise_std`. Targets above `max_dim` are skipped."""
        check_size(cls.name, target, max_dim)
        check_condition(target)
        level, axes = sz.noise_variance(target, noise_std), target.eigenvectors
        skew = level * axes @ _largest_gap_rotation(target.eigenvalues / level) @ axes.T
        options = {"noise_std": noise_std}
        return cls.from_skew(target, (skew - skew.T) / 2, noise_std=noise_std, options=options)


def _largest_gap_rotation(variances: sz.Array) -> sz.Array:
    """Return S along the principal axes, in units where σ_ξ = 1."""
    turn = _equalizing_rotation(1 / variances)
    levels = len(variances) + np.arange(1.0, len(variances) + 1)
    gaps = levels[:, None] - levels
    np.fill_diagonal(gaps, np.inf)
    coupling = (turn.T / variances) @ turn * (levels[:, None] + levels) / gaps
    root = np.sqrt(variances)[:, None] * turn
    return np.asarray(root @ coupling @ root.T)


def _equalizing_rotation(rates: sz.Array) -> sz.Array:
    """Return V such that Vᵀ diag(rates) V has a constant diagonal.

    Each Givens rotation mixes the largest diagonal entry with the smallest, and leaves the first at
    the mean. Any pairing gives the same gap, but this one needs far smaller weights than a chain.
    """
    turn, excess = np.eye(len(rates)), np.diag(rates - rates.mean())
    for _ in range(len(rates) - 1):
        # Rounding makes ties fall the same way whatever the units.
        diagonal = np.round(np.diag(excess) / rates.mean(), 12)
        pair = [int(diagonal.argmax()), int(diagonal.argmin())]
        if diagonal.max() <= 0 or diagonal.min() >= 0:
            break
        (high, coupling), (_, low) = excess[np.ix_(pair, pair)]
        angle = math.atan((math.sqrt(coupling**2 - high * low) - coupling) / low)
        givens = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        excess[pair] = givens.T @ excess[pair]
        excess[:, pair] = excess[:, pair] @ givens
        turn[:, pair] = turn[:, pair] @ givens
    return turn


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [OptimalRate]
