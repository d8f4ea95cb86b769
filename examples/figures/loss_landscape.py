"""The regularised loss along four random directions of S, and along the optimal one."""

import matplotlib.pyplot as plt
import numpy as np
from common import TARGET, sampler

import samplerzoo as sz


def loss(skew: np.ndarray) -> float:
    """Return ψ + l2 ‖W‖² / (2N²), at the paper's l2 = 0.1 and σ_ξ = 1."""
    network = sz.LinearNetwork.from_skew(TARGET, skew)
    return sz.slowing_cost(network) + 0.1 * np.mean(network.weights**2) / 2


def optimal_skew() -> np.ndarray:
    """Recover S = AΣ + D from the optimal network."""
    network = sampler("optimal-skew")
    return network.drift @ TARGET.covariance + network.diffusion


def draw() -> plt.Figure:
    """Draw the figure."""
    figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
    best, rng = optimal_skew(), np.random.default_rng(2)
    sizes = np.linalg.norm(best) * np.linspace(0, 1.6, 61) ** 2

    def along(direction: np.ndarray) -> list[float]:
        return [loss(size * direction / np.linalg.norm(direction)) for size in sizes]

    random = [along(noise - noise.T) for noise in rng.standard_normal((4, *best.shape))]
    lines = ax.plot(sizes, np.transpose(random), color=sz.plots.colour("random-skew"), lw=1)
    lines[0].set_label("random directions")
    shade = sz.plots.colour("optimal-skew")
    ax.plot(sizes, along(best), color=shade, label="optimal direction")
    ax.plot(np.linalg.norm(best), loss(best), "o", color=shade, label="minimum")
    ax.set(xlabel=r"$\|S\|_F$", ylabel="regularised loss", yscale="log")
    ax.legend(frameon=False)
    return figure
