"""A whole comparison in a few panels, laid out so that a dozen samplers stay apart."""

import math
from functools import cached_property
from typing import Self

import numpy as np
import scipy.optimize
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.plots.arguments import check_comparison
from samplerzoo.plots.curve_data import QUANTITIES, Curves, error_data, lag_data, pictured_rows
from samplerzoo.plots.curves import calmed, draw_errors, note_left_out, shade_range
from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.plots.rankings import ranking
from samplerzoo.plots.style import time_unit

_ROW_INCHES = 0.29
_STRIP = 0.85  # the share of its row that a lag curve fills
_UNSEEN = 0.005  # of a strip, which is about a tenth of a pixel
_LONGEST_LABEL = 24


class Overview:
    """The panels, whose curves are computed when first drawn and then kept."""

    def __init__(self, comparison: Comparison, tau_ms: float | None = None) -> None:
        self.comparison, self._tau_ms = comparison, tau_ms
        self._factor, self._unit = time_unit(tau_ms)
        self.height = max(2.4, 0.9 + _ROW_INCHES * len(pictured_rows(comparison)))

    def computed(self) -> Self:
        """Compute the curves now, so that drawing runs none of the samplers' code."""
        if self.comparison.per == "time":
            _ = self._lags, self._errors
        return self

    def summary(self, figure: Figure, resize: bool = True) -> Figure:
        """Draw every panel on one figure."""
        if self.comparison.per == "gradient":
            figure.set_size_inches(8, self.height)
            ranking(self.comparison, ax=figure.subplots())
            return figure
        if resize:
            figure.set_size_inches(11, self.height + 4)
        heights = [self.height, 4]
        (rank, lags), errors = figure.subplots(2, 2, height_ratios=heights)
        ranking(self.comparison, ax=rank)
        self.lags(lags)
        for of, ax in zip(QUANTITIES, errors, strict=True):
            self.errors(ax, of)
        return figure

    @lettered
    def lags(self, ax: Axes) -> Axes:
        """Give each sampler's lag curve a strip of its own, in the order of the ranking."""
        labels = [row.sampler for row in pictured_rows(self.comparison)]
        for label, _, lags, values, _ in self._lags.found:
            floor, times = labels.index(label) + 0.45, self._factor * lags
            shade = self._lags.looks[label]["color"]
            low, line, high = floor - _STRIP * np.array(calmed(values))
            ax.axhline(floor - _STRIP / math.e, color="0.7", linewidth=0.6, linestyle=":")
            ax.fill_between(times, floor, low, color=shade, alpha=0.55, linewidth=0)
            shade_range(ax, shade, times, high, low)
            ax.plot(times, line, color=shade, linewidth=1)
        ax.set_yticks(range(len(labels)), list(map(literal, labels)))
        ax.set(xscale="log", xlabel=f"lag ({self._unit})", ylim=(max(len(labels), 1) - 0.5, -0.5))
        ax.set_title("correlation left, from 1 to 0", loc="left", fontsize="small")
        ax.margins(x=0)
        return note_left_out(ax, self._lags)

    @lettered
    def errors(self, ax: Axes, of: str) -> Axes:
        """Draw the error curves, each named at its end."""
        draw_errors(ax, self._errors, of, self._tau_ms, calm=True)
        ax.margins(x=0)
        ends = {c.label: c.values[-1] for c in self._errors.of(of).found if c.values[-1] > 0}
        if not ends:
            return ax
        bottom, top = np.log(ax.get_ylim())
        order = sorted(ends, key=ends.__getitem__)
        heights = (np.log([ends[label] for label in order]) - bottom) / (top - bottom)
        # The nearest places that keep the order and are a line apart.
        steps = min(0.047, 1 / len(order)) * np.arange(len(order))
        places = np.clip(scipy.optimize.isotonic_regression(heights - steps).x, 0, 1 - steps[-1])
        for label, height, place in zip(order, heights, places + steps, strict=True):
            leader = {
                "arrowstyle": "-",
                "color": self._errors.looks[label]["color"],
                "shrinkB": 0,
                "patchA": None,
                "relpos": (0, 0.5),
            }
            short = label if len(label) <= _LONGEST_LABEL else f"{label[:_LONGEST_LABEL]}…"
            name = ax.annotate(
                literal(short), (1, height), (1.07, place), "axes fraction", arrowprops=leader
            )
            name.set(va="center", size="small")
        return ax

    @cached_property
    def _lags(self) -> Curves:
        return lag_data(self.comparison, unseen=_UNSEEN)

    @cached_property
    def _errors(self) -> Curves:
        return error_data(self.comparison, dt=self.comparison.dt)


def summary(
    comparison: Comparison, *, tau_ms: float | None = None, figure: Figure | None = None
) -> Figure:
    """Draw a comparison's ranking, its lag curves, and the errors of the mean and covariance.

    A comparison per gradient gets only its ranking, since the curves are functions of time.

    Parameters
    ----------
    comparison : Comparison
        From :func:`~samplerzoo.compare`.
    tau_ms : float, optional
        The membrane time constant in milliseconds. Without it, times are in units of τ_m.
    figure : Figure, optional
        Where to put the four panels. The default is a new pyplot figure.

    Returns
    -------
    Figure

    Raises
    ------
    InvalidArgumentError
        If `comparison` is not a :class:`~samplerzoo.Comparison`.
    """
    check_comparison(comparison)
    if not isinstance(figure, FigureBase | None):
        remedy = "Make one with matplotlib.pyplot.figure(), or leave it out."
        raise wrong_kind("figure", "a Matplotlib Figure", figure, remedy)
    overview = Overview(comparison, tau_ms)
    if figure is not None:
        return overview.summary(figure, resize=False)
    from matplotlib import pyplot

    return overview.summary(pyplot.figure(layout="constrained"))
