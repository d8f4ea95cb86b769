"""A figure of one plot, which makes room for its labels in the course of being drawn.

Matplotlib's constrained layout measures everything twice and makes a trial drawing, all with a
renderer whose measurements are then thrown away. That takes as long as the rest of a picture.
"""

from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Affine2D, Bbox

_PAD_INCHES = 0.05
_LEAST_PLOT_INCHES = 1.5  # either way, which leaves room for three numbers on an axis
_MOST_PASSES = 12  # each halves the overhang of a centred label
_SHORT_NUMBERS = (1e-4, 1e5)  # between these, a power of ten takes at most five characters
_TICK_LEFT: Final = 0  # Matplotlib's codes for these markers
_TICK_DOWN: Final = 3


class Panel(Figure):
    """A figure for one Axes.

    Attributes
    ----------
    is_cramped : (2,) ndarray of bool
        Whether the last drawing found it too narrow, and too low, for its labels.
    """

    is_cramped = np.zeros(2, dtype=bool)

    def draw(self, renderer: RendererBase) -> None:
        """Fit the margins, and again if that has moved the labels, and then draw."""
        (ax,) = self.axes
        for _ in range(_MOST_PASSES):
            ticks = _ticks(ax)
            self._fit_margins(ax, renderer)
            if self.is_cramped.any() or (_ticks(ax) == ticks and self._holds_titles(ax, renderer)):
                break
        super().draw(renderer)

    def _fit_margins(self, ax: Axes, renderer: RendererBase) -> None:
        outer = _with_labels(ax, renderer)
        plot, pad, size = ax.bbox, _PAD_INCHES * self.dpi, self.bbox.size
        before, after = (
            np.subtract(plot.min, outer.min) + pad,
            np.subtract(outer.max, plot.max) + pad,
        )
        self.is_cramped = size - before - after < _LEAST_PLOT_INCHES * self.dpi
        if not self.is_cramped.any():
            (left, bottom), (right, top) = before / size, 1 - after / size
            self.subplots_adjust(left, bottom, right, top)

    def _holds_titles(self, ax: Axes, renderer: RendererBase) -> bool:
        """Check what is placed along the plot, and so sticks out further when that shrinks."""
        artists = (*ax.get_children(), ax.xaxis.label, ax.yaxis.label)
        titles = [one for one in artists if type(one) is Text and one.get_text()]
        boxes = [one.get_window_extent(renderer) for one in (ax, ax.get_legend(), *titles) if one]
        extent = Bbox.union(boxes).padded(_PAD_INCHES * self.dpi / 2)
        return bool(self.bbox.contains(*extent.min) and self.bbox.contains(*extent.max))


def _ticks(ax: Axes) -> tuple[list[float], list[float]]:
    return list(ax.get_xticks()), list(ax.get_yticks())


def _with_labels(ax: Axes, renderer: RendererBase) -> Bbox:
    """Return the extent of an Axes and all of its text."""
    for axis in (ax.xaxis, ax.yaxis):
        _pin_label(ax, axis, renderer)
    legend = ax.get_legend()
    outside = [*ax.texts, *ax.child_axes, *([legend] if legend else [])]
    return ax.get_tightbbox(renderer, bbox_extra_artists=outside) or ax.bbox


def _pin_label(ax: Axes, axis: Axis, renderer: RendererBase) -> None:
    """Put a label beyond the ticks, which Matplotlib would otherwise measure at every turn."""
    axis.set_label_coords(0.5, 0.5)
    axis.label.set_visible(False)
    ticks = axis.get_tightbbox(renderer) or ax.bbox
    axis.label.set_visible(True)
    gap = axis.labelpad * ax.figure.dpi / 72
    if axis is ax.xaxis:
        below = Affine2D().translate(0, ticks.y0 - ax.bbox.y0 - gap)
        axis.set_label_coords(0.5, 0, ax.transAxes + below)
    else:
        beside = Affine2D().translate(ticks.x0 - ax.bbox.x0 - gap, 0)
        axis.set_label_coords(0, 0.5, ax.transAxes + beside)


def lighten_log_axes(ax: Axes) -> None:
    """Spare logarithmic axes their slowest parts: typeset powers, and an artist for each tick."""
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() != "log":
            continue
        low, high = sorted(axis.get_view_interval())
        minor = [tick for tick in axis.get_minorticklocs() if low <= tick <= high]
        if any(axis.get_minor_formatter().format_ticks(minor)):  # within about one decade
            continue
        axis.set_minor_locator(NullLocator())
        ax.add_artist(_minor_marks(ax, axis, minor))
        if axis.isDefault_majfmt and _SHORT_NUMBERS[0] < low < high < _SHORT_NUMBERS[1]:
            axis.set_major_formatter("{x:g}")


def _minor_marks(ax: Axes, axis: Axis, places: list[float]) -> Line2D:
    """Return one line whose markers look as Matplotlib's minor ticks do."""
    edge = [0.0] * len(places)
    if axis is ax.xaxis:
        marks = Line2D(places, edge, marker=_TICK_DOWN, transform=ax.get_xaxis_transform())
    else:
        marks = Line2D(edge, places, marker=_TICK_LEFT, transform=ax.get_yaxis_transform())
    marks.set(linestyle="", color="black", markersize=2, markeredgewidth=0.6, clip_on=False)
    return marks
