"""A network's weights."""

import numpy as np
from matplotlib.axes import Axes

from samplerzoo import analysis
from samplerzoo.dynamics.network import LinearNetwork, require_network
from samplerzoo.plots.style import axes_or_new, colour, label_units, literal


def weights(network: LinearNetwork, *, limit: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw W, red where it excites and blue where it inhibits.

    The colours saturate at ±`limit`, which by default leaves the largest 1% of weights beyond it.
    """
    matrix = require_network(network).weights
    ax, sizes = axes_or_new(ax), np.abs(matrix)
    limit = limit or float(np.quantile(sizes, 0.99, method="higher") or sizes.max() or 1.0)
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
    extend = "both" if sizes.max() > limit else "neither"
    ax.figure.colorbar(image, ax=ax, label="weight", extend=extend, shrink=0.8)
    for axis in (ax.xaxis, ax.yaxis):
        label_units(axis, network.target.names, network.n_units)
    ax.set(xlabel="from unit", ylabel="to unit", title=literal(network.name))
    return ax


def spectrum(network: LinearNetwork, *, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of W. The network is stable because all lie left of the line at 1."""
    values, ax = analysis.spectrum(network), axes_or_new(ax)
    ax.axvline(1, color="0.6", linestyle=":")
    note = ax.annotate(
        "limit of stability", (1, 0.03), (-2, 0), ("data", "axes fraction"), "offset points"
    )
    note.set(rotation=90, ha="right", color="0.4", size="small", annotation_clip=True)
    ax.scatter(values.real, values.imag, s=18, color=colour(network.name), alpha=0.6, linewidths=0)
    ax.locator_params(axis="x", nbins=4)
    ax.set(xlabel=r"Re $\lambda(W)$", ylabel=r"Im $\lambda(W)$", title=literal(network.name))
    return ax
