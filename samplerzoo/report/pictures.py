"""Figures as image files."""

import io
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from samplerzoo import plots, validation
from samplerzoo._typing import StrPath
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.errors import FileError, describe
from samplerzoo.plots.rankings import SUMMARY_SIZE
from samplerzoo.storage.atomic import atomic_write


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


def draw_summary(comparison: Comparison) -> Figure:
    """Draw the summary on a figure that pyplot does not know of."""
    return plots.summary(comparison, figure=Figure(SUMMARY_SIZE, layout="constrained"))


def write_picture(figure: Figure, path: StrPath) -> None:
    """Write a figure in the format that the extension asks for."""
    picture = render(figure, picture_format(path))
    with atomic_write(path) as stream:
        stream.write(picture)


def render(figure: Figure, kind: str) -> bytes:
    """Return the bytes of an image file of this kind."""
    buffer = io.BytesIO()
    try:
        figure.savefig(buffer, format=kind, dpi=120)
    except Exception as error:
        raise FileError(
            f"Matplotlib cannot write a .{kind} picture here ({describe(error)[:200]}). "
            "Use .png, .pdf or .svg."
        ) from error
    return buffer.getvalue()
