"""One look for each sampler, and what all plots share."""

import zlib
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis

from samplerzoo import validation
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.plots.arguments import check_name
from samplerzoo.plots.lettering import literal

# Colours are from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol. No palette
# separates this many, so lines and markers differ too. Chains are dashed.
_LOOKS = {
    "langevin": ("#000000", "-", "o"),
    "cholesky": ("#888888", "-", "s"),
    "optimal-skew": ("#E69F00", "-", "D"),
    "ei": ("#009E73", "-", "^"),
    "hamiltonian-ei": ("#44AA99", "-", "H"),
    "random-skew": ("#56B4E9", "-", "v"),
    "optimal-rate": ("#CC79A7", "-", "P"),
    "underdamped": ("#332288", "-", "X"),
    "gibbs": ("#882255", "--", "<"),
    "overrelaxed-gibbs": ("#D55E00", "--", ">"),
    "hmc": ("#0072B2", "--", "p"),
    "ula": ("#999933", "--", "h"),
    "leapfrog": ("#117733", "--", "8"),
    "baoab": ("#AA4499", "--", "d"),
}
_SPARE_COLOURS = ("#CC6677", "#88CCEE", "#6699CC", "#661100", "#DDCC77")
_SPARE_LINES = ("-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MOST_TICK_LABELS = 30


def colour(name: str) -> str:
    """Return the colour that every plot gives the sampler of this name.

    Parameters
    ----------
    name : str
        The sampler's name or label. Any text gets a colour.

    Returns
    -------
    str
        A hexadecimal colour, such as ``"#E69F00"``.
    """
    check_name("name", name)
    return str(look(name)["color"])


def look(name: str, **changes: Any) -> dict[str, Any]:
    """Return a sampler's colour, line style and marker, which depend on its name alone."""
    code = zlib.crc32(name.encode())
    spare = (
        _SPARE_COLOURS[code % len(_SPARE_COLOURS)],
        _SPARE_LINES[code % len(_SPARE_LINES)],
        "*",
    )
    return (
        dict(zip(("color", "linestyle", "marker"), _LOOKS.get(name, spare), strict=True)) | changes
    )


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the Axes of a new pyplot figure."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        remedy = "Make one with figure.add_subplot(), or leave it out."
        raise wrong_kind("ax", "one Matplotlib Axes", ax, remedy)
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def time_unit(tau_ms: float | None) -> tuple[float, str]:
    """Return the factor from units of τ_m to those shown, and their name."""
    return (1.0, r"$\tau_m$") if tau_ms is None else (validation.positive("tau_ms", tau_ms), "ms")


def with_legend(ax: Axes) -> Axes:
    """Add a legend, if there is anything to put in it."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", frameon=False)
    return ax


def unit_names(names: Sequence[str] | None, n_units: int) -> list[str]:
    """Name every unit, or none if there are no names or no room for them."""
    if names is None or n_units > _MOST_TICK_LABELS:
        return []
    return [*names, *(f"hidden {number + 1}" for number in range(n_units - len(names)))]


def label_units(axis: Axis, names: Sequence[str] | None, n_units: int) -> None:
    """Name the ticks, if there are names and room for them."""
    labels = unit_names(names, n_units)
    if not labels:
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        return
    axis.set_ticks(range(n_units), list(map(literal, labels)), fontsize="x-small")
    if axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_tick_params(labelrotation=90)
