"""How a figure of a sweep grows with the dimension or the condition number."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from samplerzoo import validation
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.comparison.result import RECORDED
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.measures.evaluator import NO_GRADIENTS
from samplerzoo.plots.legends import with_legend
from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.plots.style import axes_or_new, distinct_looks, line_style
from samplerzoo.registry.names import SYNAPSE

Record = Mapping[str, Any]

_AXES = {"dim": "dimension", "condition": "condition number"}
_NOT_OPTIONS = {"target", "seed", *_AXES, *RECORDED} - {SYNAPSE}
_TITLES = {
    "gradients_to_precision": "gradients to match 100 independent draws",
    "slowing_cost": r"slowing cost $\psi$",
    "decorrelation_time": r"decorrelation time ($\tau_m$)",
    "speedup": "speed-up over Langevin\nat the default noise",
}
_NOT_A_TIME = (
    "The slowing cost carries 1/N² and a variance squared, so its exponents\n"
    'mislead. For a law per time, draw figure="decorrelation_time".'
)
_BEND = 0.15  # a change of exponent that a paper would report as another law
_VARIANT_LINES = ("-", "--", ":", "-.")


class _Point(NamedTuple):
    x: float
    y: float
    low: float
    high: float


@lettered
def scaling(
    records: Iterable[Record],
    figure: str | None = None,
    against: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a figure of a sweep on logarithmic axes, with each sampler's fitted exponent.

    A marker is one record, with its 95% interval if it was estimated. The line is the power law
    that fits a sampler's records by least squares in the logarithms. Each setting of the options
    gets a line of its own. Where the records bend away from the line, the legend also gives the
    exponent between the last two. It counts the records that have no value, such as those that
    never reach the goal. A sampler that was skipped on every target is left out.

    Parameters
    ----------
    records : list of dict, or a data frame
        From :func:`~samplerzoo.sweep`.
    figure : str, optional
        Any numeric field of :class:`~samplerzoo.Result`. The default is
        ``"gradients_to_precision"`` if the sweep counted gradients, and else ``"slowing_cost"``.
        That cost carries 1/N² and a variance squared, so for a law per time ask for
        ``"decorrelation_time"``. The legend says so, unless you name a figure.
    against : {"dim", "condition"}, optional
        The default is the dimension if that varies, and else the condition number. If the targets
        form a grid of both, each value of the other gets its own lines.
    ax : Axes, optional

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If no record has a positive value of the figure.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> from matplotlib.figure import Figure
    >>> targets = [sz.targets.conditioned(4, condition) for condition in (1e2, 1e3, 1e4)]
    >>> records = sz.sweep(targets, ["baoab"], per="gradient", n_jobs=1)
    >>> ax = sz.plots.scaling(records, ax=Figure().subplots())
    >>> ax.get_legend().get_texts()[0].get_text()[:19]
    'baoab: exponent 0.5'
    """
    rows = _plain_records(records)
    caution = None
    if figure is None:
        counts_gradients = any(row.get("gradients_per_step") for row in rows)
        figure = "gradients_to_precision" if counts_gradients else "slowing_cost"
        caution = None if counts_gradients else _NOT_A_TIME
    against = against or ("dim" if len({row["dim"] for row in rows}) > 1 else "condition")
    if against not in _AXES:
        raise validation.unknown("axis", against, _AXES)
    _check_figure(rows, figure)

    curves = _curves(rows, against)
    ax = axes_or_new(ax, legend_rows=len(curves))
    for ((sampler, setting), members), style in zip(curves.items(), _looks(curves), strict=True):
        _draw(ax, f"{sampler}{setting}", members, figure, against, style)
    ax.set(xscale="log", yscale="log", xlabel=_AXES[against])
    _label_short_range(ax)
    ax.set_ylabel(_TITLES.get(figure, figure.replace("_", " ")))
    return with_legend(ax, title=caution)


def _label_short_range(ax: Axes) -> None:
    """Write plain numbers at 1, 2 and 5 on an axis too short for powers of ten to do."""
    for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if 4 < high / low < 100:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_formatter(NullFormatter())


def _plain_records(records: Any) -> list[Record]:
    """Return dictionaries with None for a data frame's NaN, less the rows that do not apply."""
    rows = records.to_dict("records") if hasattr(records, "columns") else records
    given = list(rows) if isinstance(rows, Iterable) else []
    if not given or not all(
        isinstance(row, Mapping) and _AXES.keys() <= row.keys() for row in given
    ):
        remedy = "Give the records that samplerzoo.sweep(targets, samplers) returned."
        raise wrong_kind("records", "the rows of a sweep", records, remedy)
    return [
        {key: None if isinstance(v, float) and math.isnan(v) else v for key, v in row.items()}
        for row in given
        if row.get("message") != NO_GRADIENTS
    ]


def _check_figure(rows: list[Record], figure: str) -> None:
    if rows and figure not in rows[0]:
        raise validation.unknown("figure", figure, RECORDED)
    if not any(_is_positive(row[figure]) for row in rows):
        hint = ' To count gradients, sweep with per="gradient".' if "gradients" in figure else ""
        raise InvalidArgumentError(f"No record has a positive {figure} to draw.{hint}")


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value > 0


def _curves(rows: list[Record], against: str) -> dict[tuple[str, str], list[Record]]:
    """Group the records by sampler, and by whatever else was varied at each point of the axis."""
    by_sampler = defaultdict(list)
    for row in rows:
        by_sampler[row["sampler"]].append(row)
    (other,) = _AXES.keys() - {against}
    pairs = {(row[against], row[other]) for row in rows}
    n_places, n_others = (len(set(values)) for values in zip(*pairs, strict=True))
    is_a_grid = n_others > 1 and n_places > 1 and len(pairs) == n_places * n_others

    curves = defaultdict(list)
    for sampler, members in by_sampler.items():
        options = [key for key in members[0] if key not in _NOT_OPTIONS]
        if "network_damping" in options:  # the field's name where an option has taken its own
            options[options.index("network_damping")] = "damping"
        varied = [key for key in options if len({repr(row[key]) for row in members}) > 1]
        varied += [other] if is_a_grid else []
        for row in members:
            values = (f"{row[k]:g}" if isinstance(row[k], float) else row[k] for k in varied)
            setting = "".join(f", {key}={value}" for key, value in zip(varied, values, strict=True))
            curves[sampler, setting].append(row)
    return {
        key: curve
        for key, curve in curves.items()
        if any(row.get("status") != "skipped" for row in curve)
    }


def _looks(curves: dict[tuple[str, str], list[Record]]) -> list[dict[str, Any]]:
    """Give each curve a colour. A sampler's settings share its marker, and the first its colour."""
    lines, variants = {}, defaultdict[str, int](int)
    for (sampler, setting), rows in curves.items():
        row = next(row for row in rows if row.get("status") != "skipped")
        line = line_style(row.get("weight_norm") is not None, row.get("step_duration"))
        if setting:
            line = _VARIANT_LINES[variants[sampler] % len(_VARIANT_LINES)]
        lines[sampler + setting if variants[sampler] else sampler] = line
        variants[sampler] += 1
    looks = distinct_looks(lines)
    return [
        looks[label] | {"marker": looks[sampler]["marker"]}
        for label, (sampler, _) in zip(lines, curves, strict=True)
    ]


def _point(row: Record, figure: str, against: str) -> _Point:
    value, low = row[figure], row.get(f"{figure}_low")
    if low is not None:  # an interval with no upper end runs on for a decade
        return _Point(row[against], value, low, row[f"{figure}_high"] or 10 * value)
    factor = math.exp(1.96 * (row.get(f"{figure}_standard_error") or 0) / value)
    if figure == "speedup" and row.get("slowing_cost_standard_error"):
        factor = math.exp(1.96 * row["slowing_cost_standard_error"] / row["slowing_cost"])
    return _Point(row[against], value, value / factor, value * factor)


def _two_decimals(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}"  # adding zero removes the sign of −0.00


def _draw(
    ax: Axes, label: str, rows: list[Record], figure: str, against: str, style: dict[str, Any]
) -> None:
    points = [_point(row, figure, against) for row in rows if _is_positive(row[figure])]
    x, y, low, high = np.reshape(points, (-1, 4)).T
    notes, ends, fitted = [], np.zeros(0), np.zeros(0)
    if len(set(x)) > 1:
        exponent, intercept = np.polyfit(np.log(x), np.log(y), 1)
        ends = np.array([x.min(), x.max()])
        fitted = np.exp(intercept) * ends**exponent
        notes.append(f"exponent {_two_decimals(exponent)}")
        last = x >= np.unique(x)[-2]
        last_exponent = np.polyfit(np.log(x[last]), np.log(y[last]), 1)[0]
        if abs(last_exponent - exponent) > _BEND:
            notes.append(f"but {_two_decimals(last_exponent)} at the right end")
    if len(points) < len(rows):
        missing = [row for row in rows if not _is_positive(row[figure])]
        is_too_biased = all(row["status"] == "ok" and row["biased"] for row in missing)
        reason = "too biased at" if is_too_biased and "gradients" in figure else "no value for"
        notes.append(f"{reason} {len(missing)} of {len(rows)}")
    face = "white" if any(row["biased"] for row in rows) else style["color"]
    text = literal(f"{label}: {', '.join(notes)}" if notes else label)
    ax.plot(ends, fitted, **style, markerfacecolor=face, markevery=[], label=text)
    markers_only: dict[str, Any] = style | {"linestyle": ""}
    ax.plot(x, y, **markers_only, markerfacecolor=face)
    if np.any(high > low):
        ax.vlines(x, low, high, color=style["color"], linewidth=1)
