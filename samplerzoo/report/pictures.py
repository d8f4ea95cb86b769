"""Figures as image files."""

import base64
import io
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from samplerzoo import validation
from samplerzoo._typing import StrPath
from samplerzoo.errors import FileError, describe
from samplerzoo.plots.lettering import for_a_browser
from samplerzoo.plots.overview import Overview
from samplerzoo.report.layout import Panel, lighten_log_axes
from samplerzoo.storage.atomic import atomic_write

PANEL_INCHES = (5.2, 3.8)
# By this the command knows its own picture, even if the user's settings have changed its size.
_SIGNATURES: dict[str, Any] = {"png": {"metadata": {"Software": "samplerzoo, with Matplotlib"}}}
_GROWTH = 1.15  # of a panel that is too small for its labels, whose text is then shown smaller
_LARGEST_PANEL_INCHES = 20  # beyond which that text could not be read
_PANEL_SETTINGS: dict[Any, Any] = {
    # Text stays text, so that it is sharp at any size and the browser supplies its script.
    "svg.fonttype": "none",
    "axes.titley": 1.0,  # where a title ends up anyway, after a search for what is in its way
    # A panel lays itself out, whatever a user's own settings ask for.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
# Matplotlib's settings are the process's, and threads that overlap would restore the wrong ones.
_setting_in_force = threading.Lock()


def picture_format(path: StrPath) -> str:
    """Return the image format that a file's extension asks for."""
    kind, known = Path(path).suffix[1:].lower() or "png", FigureCanvasBase.get_supported_filetypes()
    if kind not in known:
        raise validation.unknown("image format", kind, known)
    return kind


def check_picture_format(path: StrPath) -> None:
    """Refuse a format that is unknown, or that needs a program that is not installed."""
    trial = Figure((1, 1))
    trial.text(0, 0, "trial")
    render(trial, picture_format(path))


def write_summary(overview: Overview, path: StrPath) -> None:
    """Write the summary in the format that the extension asks for."""
    picture = render(overview.summary(Figure(layout="constrained")), picture_format(path))
    with atomic_write(path) as stream:
        stream.write(picture)


def panel(draw: Callable[..., object], height: float = PANEL_INCHES[1]) -> str:
    """Return the data URL of a drawing on the Axes `ax`, narrow enough to be read on a phone."""
    with _setting_in_force, for_a_browser(), matplotlib.rc_context(_PANEL_SETTINGS):
        figure = Panel((PANEL_INCHES[0], height))
        ax = figure.subplots()
        draw(ax=ax)
        lighten_log_axes(ax)
        picture = render(figure, "svg")
        while figure.is_cramped.any() and figure.get_size_inches().max() < _LARGEST_PANEL_INCHES:
            width, height = figure.get_size_inches() * np.where(figure.is_cramped, _GROWTH, 1)
            figure.set_size_inches(width, height)
            picture = render(figure, "svg")
    return data_url("svg+xml", picture)


def data_url(kind: str, picture: bytes) -> str:
    """Return an address that holds an image of this media subtype."""
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def render(figure: Figure, kind: str) -> bytes:
    """Return the bytes of an image file of this kind."""
    buffer = io.BytesIO()
    try:
        figure.savefig(buffer, format=kind, dpi=120, **_SIGNATURES.get(kind, {}))
    except Exception as error:
        raise FileError(
            f"Matplotlib cannot write a .{kind} picture here ({describe(error)[:200]}). "
            "Use .png, .pdf or .svg."
        ) from error
    return buffer.getvalue()
