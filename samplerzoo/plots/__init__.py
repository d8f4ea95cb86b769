"""Figures. Each function draws on the Axes given, or on a new one, and returns it.

None changes Matplotlib's global style. Times are in units of τ_m, or in milliseconds if you give
the membrane time constant as ``tau_ms``.
"""

from samplerzoo.plots.curves import error_curves, lag_curves
from samplerzoo.plots.networks import fragility, power_spectrum, spectrum, weights
from samplerzoo.plots.overview import summary
from samplerzoo.plots.rankings import frontier, ranking
from samplerzoo.plots.scaling_laws import scaling
from samplerzoo.plots.style import colour
from samplerzoo.plots.traces import activity, increments, trajectory

__all__ = [
    "activity",
    "colour",
    "error_curves",
    "fragility",
    "frontier",
    "increments",
    "lag_curves",
    "power_spectrum",
    "ranking",
    "scaling",
    "spectrum",
    "summary",
    "trajectory",
    "weights",
]
