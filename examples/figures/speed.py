"""How fast the fastest sampler is: exact curves, with simulated errors over them."""

import matplotlib.pyplot as plt
import numpy as np
from common import TAU_MS, sampler

import samplerzoo as sz


def draw() -> plt.Figure:
    """Draw the figure."""
    samplers = [sampler(name) for name in ("langevin", "gibbs", "cholesky", "optimal-skew", "ei")]
    figure, (lags, *errors) = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained")
    sz.plots.lag_curves(samplers, np.linspace(0, 10, 201), tau_ms=TAU_MS, ax=lags)
    durations = 0.1 * np.unique(np.geomspace(1, 5000, 40).round())
    for ax, quantity in zip(errors, ("mean", "covariance"), strict=True):
        sz.plots.error_curves(samplers, durations, of=quantity, n_trials=40, tau_ms=TAU_MS, ax=ax)
    figure.legend(
        *lags.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    for ax in figure.axes:
        ax.get_legend().remove()
    return figure
