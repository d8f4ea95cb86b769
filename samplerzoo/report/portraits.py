"""`plots.weights` and `plots.spectrum` of a network, written straight into SVG.

A report has a dozen of these, and Matplotlib would spend far longer on their axes than the
comparison took. The shapes are in `templates`. Lengths are in points, from the top left corner.
"""

import io
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties
from matplotlib.image import imsave
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.plots.lettering import for_a_browser
from samplerzoo.plots.networks import WEIGHT_COLOURS, imaginary_limit, pictured_modes, weight_limit
from samplerzoo.plots.style import colour, unit_names
from samplerzoo.report.pictures import PANEL_INCHES, data_url

_WIDTH, _HEIGHT = (72 * inches for inches in PANEL_INCHES)
_FONT, _NAME_FONT = 10, 7
_TITLE = 22  # the room above a plot
_LABEL = 28  # the room for the ticks and the label of an axis, besides the ticks' own text
_BAR = 24  # the room for the colour bar and the gap before it
_LEAST_SIDE = 108  # of the matrix, below which the picture grows to hold its names
_PIXELS = 360  # along a side of the matrix, which is about as many as a screen gives it


class _Scale(NamedTuple):
    """Maps the values from `first` to `last` onto the places from `begin` to `end`."""

    first: float
    last: float
    begin: float
    end: float

    def place(self, values: ArrayLike) -> Array:
        share = (np.asarray(values) - self.first) / (self.last - self.first)
        return np.asarray(self.begin + share * (self.end - self.begin)).round(2)

    def ticks(self, texts: dict[float, str]) -> list[tuple[float, str]]:
        return [(float(self.place(value)), text) for value, text in texts.items()]


def weights(network: LinearNetwork) -> dict[str, Any]:
    """Return the values for weights.svg."""
    matrix, n_units = network.weights, network.n_units
    limit = weight_limit(matrix)
    names = unit_names(network.target.names, n_units)
    numbers = _round_numbers(-limit, limit, 5 if names else 7)  # names leave a shorter bar
    units = _round_numbers(0, n_units - 0.5, 5, integer=True)
    if names:
        units = {float(unit): name for unit, name in enumerate(names)}
    font = _NAME_FONT if names else _FONT

    left = _LABEL + _widest(list(units.values()), font)
    below = left if names else _LABEL + _FONT  # names are turned on their sides
    right = _BAR + _LABEL + _widest(list(numbers.values()), _FONT)
    least_side = max(_LEAST_SIDE, font * len(units))
    side = max(least_side, min(_WIDTH - left - right, _HEIGHT - _TITLE - below))
    width, height = max(_WIDTH, left + side + right), max(_HEIGHT, _TITLE + side + below)
    x = (width + left - side - right) / 2
    bar = _Scale(limit, -limit, _TITLE + 0.14 * side, _TITLE + 0.86 * side)

    shades = matplotlib.colormaps[WEIGHT_COLOURS]
    return {
        "title": network.name,
        "size": (width, height),
        "box": (x, _TITLE, side, side),
        "margins": (left, below, right),
        "x_ticks": _Scale(-0.5, n_units - 0.5, x, x + side).ticks(units),
        "y_ticks": _Scale(-0.5, n_units - 0.5, _TITLE, _TITLE + side).ticks(units),
        "name_font": font if names else None,
        "image": _image(matrix, limit),
        "bar": bar,
        "bar_ticks": bar.ticks(numbers),
        "shades": [to_hex(shades(share)) for share in np.linspace(1, 0, 11)],
        "saturates": np.abs(matrix).max() > limit,
    }


def spectrum(network: LinearNetwork) -> dict[str, Any]:
    """Return the values for spectrum.svg."""
    values, symbol = pictured_modes(network)
    reach, least = imaginary_limit(values), float(values.real.min())
    margin = 0.05 * (1 - least if least < 1 else 1)
    low, high = min(least, 1) - margin, 1 + margin
    real, imaginary = _round_numbers(low, high, 4), _round_numbers(-reach, reach, 8)

    left, below = _LABEL + _widest(list(imaginary.values()), _FONT), _LABEL + _FONT
    right = _widest(list(real.values()), _FONT) / 2  # since the last number may be at the very end
    across = _Scale(low, high, left, _WIDTH - right)
    down = _Scale(reach, -reach, _TITLE, _HEIGHT - below)
    return {
        "title": network.name,
        "size": (_WIDTH, _HEIGHT),
        "box": (left, _TITLE, across.end - left, down.end - _TITLE),
        "margins": (left, below, right),
        "x_ticks": across.ticks(real),
        "y_ticks": down.ticks(imaginary),
        "name_font": None,
        "symbol": symbol,
        "stability": across.place(1),
        "colour": colour(network.name),
        "points": zip(across.place(values.real), down.place(values.imag), strict=True),
    }


def _image(matrix: Array, limit: float) -> str:
    """Give each pixel its nearest weight, since a browser would blur a small image."""
    nearest = ((np.arange(_PIXELS) + 0.5) * len(matrix) / _PIXELS).astype(int)
    pixels, buffer = matrix[np.ix_(nearest, nearest)], io.BytesIO()
    quickly = {"compress_level": 3}
    imsave(buffer, pixels, -limit, limit, WEIGHT_COLOURS, "png", "upper", pil_kwargs=quickly)
    return data_url("png", buffer.getvalue())


def _round_numbers(low: float, high: float, most: int, integer: bool = False) -> dict[float, str]:
    """Choose ticks that cut a range into at `most` so many parts, and write them out."""
    locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], integer=integer, min_n_ticks=1)
    ticks = locator.tick_values(low, high)
    return {float(tick): _written(float(tick)) for tick in ticks if low <= tick <= high}


def _written(number: float) -> str:
    # Twelve digits tell apart the ticks of modes that crowd against 1, and hide their rounding.
    digits = 4 if abs(number) >= 1e5 else 12
    return f"{number:.{digits}g}".replace("-", "\N{MINUS SIGN}")


def _widest(texts: Sequence[str], size: float) -> float:
    """Measure in the first font that a browser is asked for, whose fallbacks are narrower."""
    font = FontProperties(family=["DejaVu Sans"], size=size)

    def width(text: str) -> float:
        # That font lacks the square letters of East Asian scripts.
        narrow = "".join(c for c in text if unicodedata.east_asian_width(c) not in "WF")
        measured = text_to_path.get_text_width_height_descent(narrow, font, ismath=False)[0]
        return measured + size * (len(text) - len(narrow))

    with for_a_browser():
        return max(map(width, texts), default=0.0)
