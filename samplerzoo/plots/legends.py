"""Legends go below their plots, where they can cover no data."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

_MOST_HEIGHT = 0.6  # the share of a plot's room that its legend may take
_SMALLER = 0.9  # the factor by which the text of a legend shrinks, until it fits


def with_legend(ax: Axes, title: str | None = None) -> Axes:
    """Add a legend in as many columns as fit, if there is anything to put in it."""
    if not ax.get_legend_handles_labels()[0]:
        return ax
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    depth = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / ax.figure.dpi
    below = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
    style: dict[str, Any] = {"title": title, "frameon": False, "handlelength": 3}
    style |= {"borderpad": 0.5, "columnspacing": 1}  # so that a column more is one width more
    style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}

    def legend(size: float, n_columns: int) -> Legend:
        return ax.legend(fontsize=size, title_fontsize=size, ncols=n_columns, **style)

    size = FontProperties(size="small").get_size_in_points()
    while size > 1:
        column = legend(size, 1).get_window_extent().width
        whole = legend(size, max(1, int(room.width / column))).get_window_extent()
        if whole.width <= room.width and whole.height <= _MOST_HEIGHT * room.height:
            break
        size *= _SMALLER
    if not ax.figure.get_constrained_layout() and ax.get_axes_locator() is None:
        ax.set_axes_locator(_AboveLegend(ax))
    return ax


class _AboveLegend:
    """Fits a plot and its legend into the plot's place, in a figure that makes no room itself."""

    def __init__(self, ax: Axes) -> None:
        self.get_subplotspec = ax.get_subplotspec  # which tight_layout asks of a locator

    def __call__(self, ax: Any, renderer: RendererBase) -> Bbox:
        place: Bbox = ax.get_position(original=True)
        legend = ax.get_legend()
        if legend is None:
            return place
        labels = ax.xaxis.get_tightbbox(renderer) or ax.bbox
        overhang = max(0, labels.y0 - legend.get_window_extent(renderer).y0)
        share = min(overhang / ax.figure.bbox.height, _MOST_HEIGHT * place.height)
        return Bbox.from_extents(place.x0, place.y0 + share, place.x1, place.y1)
