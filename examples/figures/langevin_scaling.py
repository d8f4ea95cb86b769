"""Langevin sampling slows down with dimension, on Wishart covariances."""

import functools

import matplotlib.pyplot as plt
import numpy as np
from common import TAU_MS

import samplerzoo as sz

DIMS = np.array([2, 5, 10, 20, 50, 100, 200])
SPREADS = {0.1: "#DDAA33", 0.2: "#BB5566", 0.4: "#004488"}
N_DRAWS = 100


def covariance(dim: int, spread: float, draw: int) -> sz.Gaussian:
    """Draw a covariance whose correlations have about this spread."""
    return sz.targets.wishart(dim, round(spread**-2), rng=[dim, draw])


@functools.cache
def slowest(dim: int, spread: float) -> np.ndarray:
    """Return Langevin's slowest time constant for each draw, at σ_ξ = σ₀ = 1."""
    targets = (covariance(dim, spread, draw) for draw in range(N_DRAWS))
    return np.array([sz.build("langevin", t, noise_std=1).slowest_time_constant() for t in targets])


def draw() -> plt.Figure:
    """Draw the figure."""
    figure, (time, rate, spreads) = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained")
    smooth = np.unique(np.geomspace(DIMS[0], DIMS[-1], 60).astype(int))
    for spread, shade in SPREADS.items():
        draws = np.array([slowest(dim, spread) for dim in DIMS])
        for ax, show in ((time, lambda tau: TAU_MS * tau), (rate, lambda tau: -1 / tau)):
            values = show(draws)
            ax.errorbar(DIMS, values.mean(axis=1), values.std(axis=1), fmt="o", color=shade, ms=4)
            for bound, line in ((sz.bounds.generic, "--"), (sz.bounds.wishart, "-")):
                curve = show(np.array([bound(dim, spread) for dim in smooth]))
                ax.plot(smooth, curve, line, color=shade)
        pairs = covariance(200, spread, 0).standardized().covariance[np.triu_indices(200, 1)]
        label = rf"$\sigma_r$ = {spread}"
        spreads.hist(pairs, 50, (-1, 1), density=True, histtype="step", color=shade, label=label)
    time.plot([], [], "ko", markersize=4, label=f"mean and s.d. of {N_DRAWS} draws")
    time.plot([], [], "k-", label="Wishart bound")
    time.plot([], [], "k--", label="generic bound")
    time.set(xscale="log", yscale="log", xlabel="$N$", ylabel="slowest mode (ms)")
    rate.set(xscale="log", xlabel="$N$", ylabel="top eigenvalue of $W - I$")
    spreads.set(xlabel="pairwise correlation", ylabel="density")
    time.legend(frameon=False, fontsize="small")
    spreads.legend(frameon=False, fontsize="small")
    return figure
