"""One look for each sampler, and what all plots share."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb

from samplerzoo import validation
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.plots.arguments import check_name
from samplerzoo.plots.lettering import literal

# Colours are from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol. No palette
# separates this many, so markers differ too.
_LOOKS = {
    "langevin": ("#000000", "o"),
    "cholesky": ("#888888", "s"),
    "optimal-skew": ("#E69F00", "D"),
    "ei": ("#009E73", "^"),
    "hamiltonian-ei": ("#44AA99", "H"),
    "random-skew": ("#56B4E9", "v"),
    "optimal-rate": ("#CC79A7", "P"),
    "underdamped": ("#332288", "X"),
    "gibbs": ("#882255", "<"),
    "overrelaxed-gibbs": ("#D55E00", ">"),
    "hmc": ("#0072B2", "p"),
    "ula": ("#999933", "h"),
    "leapfrog": ("#117733", "8"),
    "baoab": ("#AA4499", "d"),
}
_SPARE_COLOURS = ("#CC6677", "#88CCEE", "#6699CC", "#661100", "#DDCC77")  # one for any other name
_RESERVE_COLOURS = ("#004488", "#EE3377", "#225555", "#997700", "#CC3311", "#FFAABB", "#BBCC33")
_PALETTE = _SPARE_COLOURS + _RESERVE_COLOURS
_SPARE_MARKERS = "*sD^vPX<>pdo"
_ALIKE = 0.45  # a distance in RGB, just beyond that between hmc's blue and the spare #6699CC
_LEGEND_ROW_INCHES = 0.18
_MOST_TICK_LABELS = 30

Looks: TypeAlias = dict[str, dict[str, Any]]


def colour(name: str) -> str:
    """Return the colour that every plot gives the sampler of this name.

    A built-in sampler always has its colour. Any other name gets a different one in a plot where
    its own would be mistaken for that of another line.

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
    if name in _LOOKS:
        return _LOOKS[name][0]
    return _SPARE_COLOURS[zlib.crc32(name.encode()) % len(_SPARE_COLOURS)]


def distinct_looks(lines: Mapping[str, str]) -> Looks:
    """Add a colour and a marker of its own to the line style of each label in one plot."""
    chosen = {label: _LOOKS[label] for label in lines if label in _LOOKS}
    # The shortest choose first, so a sampler does before its settings, whatever the ranking.
    for label in sorted(lines.keys() - chosen.keys(), key=lambda label: (len(label), label)):
        shades = [shade for shade, _ in chosen.values()]
        markers = [marker for _, marker in chosen.values()]
        shade = colour(label)
        if _gap(shade, shades) < _ALIKE:
            shade = max(_PALETTE, key=lambda spare: (-shades.count(spare), _gap(spare, shades)))
        chosen[label] = shade, min(_SPARE_MARKERS, key=markers.count)
    return {
        label: {"color": shade, "linestyle": lines[label], "marker": marker}
        for label, (shade, marker) in chosen.items()
    }


def line_style(is_a_network: bool, step_duration: float | None) -> str:
    """Return a solid line for a network, a dashed one for a chain, and else a dash-dotted one."""
    if is_a_network:
        return "-"
    return "--" if step_duration else "-."


def curve_look(looks: Looks, label: str) -> dict[str, Any]:
    """Return the look of a smooth curve, which has markers only if it needs them to stand apart."""
    look, others = looks[label], (other for name, other in looks.items() if name != label)
    rivals = [other["color"] for other in others if other["linestyle"] == look["linestyle"]]
    if _gap(look["color"], rivals) < _ALIKE:
        return look | {"markevery": 0.15, "markersize": 5}
    return look | {"marker": ""}


def _gap(shade: str, others: Sequence[str]) -> float:
    return min((math.dist(to_rgb(shade), to_rgb(other)) for other in others), default=math.inf)


def axes_or_new(ax: Axes | None, legend_rows: int = 0) -> Axes:
    """Return `ax`, or the Axes of a new pyplot figure that is taller by the rows of its legend."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        remedy = "Make one with figure.add_subplot(), or leave it out."
        raise wrong_kind("ax", "one Matplotlib Axes", ax, remedy)
    from matplotlib import pyplot

    width, height = pyplot.rcParams["figure.figsize"]
    size = width, height + _LEGEND_ROW_INCHES * legend_rows
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def time_unit(tau_ms: float | None) -> tuple[float, str]:
    """Return the factor from units of τ_m to those shown, and their name."""
    return (1.0, r"$\tau_m$") if tau_ms is None else (validation.positive("tau_ms", tau_ms), "ms")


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
