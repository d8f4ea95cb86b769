"""Speed beside its price."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from samplerzoo._formatting import number
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.comparison.frontier import Frontier, FrontierPoint
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.comparison.result import Result
from samplerzoo.comparison.verdict import baseline
from samplerzoo.plots.arguments import check_comparison
from samplerzoo.plots.curve_data import looks_of, pictured_rows
from samplerzoo.plots.legends import with_legend
from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.plots.style import Looks, axes_or_new, distinct_looks


@lettered
def ranking(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each sampler's speed-up over Langevin, with its ‖W‖_F and its damping on the right.

    A comparison per gradient shows the gradients to precision instead. Samplers that were skipped
    are left out.

    Parameters
    ----------
    comparison : Comparison
        From :func:`~samplerzoo.compare`.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If `comparison` is not a :class:`~samplerzoo.Comparison`.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> from matplotlib.figure import Figure
    >>> comparison = sz.compare(sz.Gaussian([[2.0, 1.0], [1.0, 2.0]]), ["langevin", "gibbs"])
    >>> ax = sz.plots.ranking(comparison, ax=Figure().subplots())
    >>> ax.get_xlabel()
    'speed-up over Langevin'
    """
    check_comparison(comparison)
    ax, rows, looks = axes_or_new(ax), pictured_rows(comparison), looks_of(comparison)
    if comparison.per == "gradient":
        return _by_gradients(rows, looks, ax)
    ax.axvline(1, color="0.6", linewidth=0.8)
    for place, row in enumerate(rows):
        if row.speedup and row.slowing_cost:
            shade = looks[row.sampler]["color"]
            error = row.speedup * (row.slowing_cost_standard_error or 0) / row.slowing_cost
            ax.plot([1, row.speedup], [place, place], color=shade, linewidth=3)
            ax.errorbar(
                row.speedup,
                place,
                xerr=error or None,
                color=shade,
                marker=looks[row.sampler]["marker"],
                markersize=8,
                markerfacecolor="white" if row.biased else shade,
            )
    places = range(len(rows))
    ax.set_yticks(places, [_label(row) for row in rows])
    label = f"speed-up over {baseline(comparison, rows)}"
    ax.set(xscale="log", xlabel=label, ylim=(max(len(rows), 1) - 0.5, -0.5))
    prices = ax.secondary_yaxis("right")
    prices.set_ticks(places, [_price(row) for row in rows], fontsize="small")
    prices.tick_params(length=0)
    heading = r"$\|W\|_F$, damping"
    ax.annotate(heading, (1, 1), (3, 3), "axes fraction", "offset points", fontsize="small")
    decades = np.ptp(np.log10(ax.get_xlim()))
    if decades < 2.5:  # few enough to write the numbers out
        ax.xaxis.set_major_formatter("{x:g}×")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if decades > 1 else MaxNLocator(4))
        ax.xaxis.set_minor_formatter(NullFormatter())
    return ax


def _by_gradients(rows: list[Result], looks: Looks, ax: Axes) -> Axes:
    ax.update_datalim([(100, 0), (1000, 0)], updatey=False)  # even if every count is 100
    for place, row in enumerate(rows):
        count = row.gradients_to_precision
        if count is None:
            word = "never" if row.status == "ok" else row.status
            ax.text(0.98, place, word, transform=ax.get_yaxis_transform(), ha="right", va="center")
            continue
        low = row.gradients_to_precision_low
        # An interval with no upper end runs on for a decade, which is plainly long.
        ends = (low, row.gradients_to_precision_high or 10 * count) if low else (count, count)
        ax.plot(ends, [place, place], color=looks[row.sampler]["color"], linewidth=2)
        face = "white" if row.biased else None
        ax.plot(count, place, **looks[row.sampler], markersize=8, markerfacecolor=face)
    ax.set_yticks(range(len(rows)), [_label(row) for row in rows])
    ax.axvline(100, color="0.6", linewidth=0.8)
    ax.grid(axis="y", color="0.92")
    ax.set(xscale="log", ylim=(max(len(rows), 1) - 0.5, -0.5))
    ax.set_xlabel("gradients to the accuracy of 100 independent draws")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlim(right=max(1200, ax.get_xlim()[1]))
    return ax


def _label(row: Result) -> str:
    name = literal(row.sampler)
    return f"{name} (biased)" if row.biased else name


def _price(row: Result) -> str:
    if row.status != "ok":
        return row.status
    return ", ".join(number(x) for x in (row.weight_norm, row.damping) if x is not None)


def _with_damping(label: str, curve: list[FrontierPoint]) -> str:
    """Add the damping to a label, or its range, since it varies along a curve behind a synapse."""
    dampings = sorted(point.damping for point in curve if point.damping is not None)
    ends = dict.fromkeys(number(damping, 2) for damping in dampings[:1] + dampings[-1:])
    return f"{label}: damping {' to '.join(ends)}" if ends else label


@lettered
def frontier(points: Frontier, *, ax: Axes | None = None) -> Axes:
    """Draw ψ against ‖W‖_F. Lower and further left is better, and hollow markers are biased.

    The legend gives each network's damping, which is the other part of its price.

    Parameters
    ----------
    points : Frontier
        From :func:`samplerzoo.frontier`.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If `points` is not a frontier, or some of its points.
    """
    given: list[Any] = list(points) if isinstance(points, Iterable) else [points]
    if not all(isinstance(point, FrontierPoint) for point in given):
        raise wrong_kind("points", "a Frontier", points, "samplerzoo.frontier(target) makes one.")
    found = [point for point in given if point.status == "ok"]
    looks = distinct_looks({point.sampler: "-" for point in found})
    ax, norms = axes_or_new(ax, legend_rows=len(looks) // 2), []
    for label, group in itertools.groupby(found, key=lambda point: point.sampler):
        curve = list(group)
        x, y = np.array([(point.weight_norm, point.slowing_cost) for point in curve]).T
        style: dict[str, Any] = looks[label] | ({"linestyle": ""} if len(curve) == 1 else {})
        face = "white" if any(point.biased for point in curve) else None
        ax.plot(x, y, **style, markerfacecolor=face, label=literal(_with_damping(label, curve)))
        norms += x.tolist()
    if norms and not min(norms):  # a feedforward network, which a logarithmic axis would lose
        least = 10 ** np.floor(np.log10(min(filter(None, norms), default=1)))
        ax.set_xscale("symlog", linthresh=least, linscale=0.4)
        ax.set_xlim(-least / 3, 2 * max(*norms, least))
    else:
        ax.set_xscale("log")
    ax.set(yscale="log", xlabel=r"weights $\|W\|_F$", ylabel=r"slowing cost $\psi$")
    return with_legend(ax)
