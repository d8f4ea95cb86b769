"""The eigenvalues of the optimal network, with the number in each cluster."""

import matplotlib.pyplot as plt
import numpy as np
from common import sampler

import samplerzoo as sz


def clusters() -> dict[complex, int]:
    """Count the eigenvalues that lie within 0.01 of each other."""
    counts: dict[complex, int] = {}
    for value in sz.analysis.spectrum(sampler("optimal-skew")):
        centre = next((known for known in counts if abs(known - value) < 0.01), value)
        counts[centre] = counts.get(centre, 0) + 1
    return counts


def draw() -> plt.Figure:
    """Draw the figure."""
    figure, ax = plt.subplots(figsize=(5.5, 4), layout="constrained")
    sz.plots.spectrum(sampler("optimal-skew"), ax=ax)
    for centre, count in clusters().items():
        place = (np.real(centre), np.imag(centre))
        ax.annotate(f"×{count}", place, xytext=(4, 3), textcoords="offset points", size="small")
    ax.set(xlim=(-0.03, 0.25), ylim=(-7, 7))
    return figure
