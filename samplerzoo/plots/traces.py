"""The first chain of a simulation."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.plots.arguments import check_sampler, check_trace
from samplerzoo.plots.legends import with_legend
from samplerzoo.plots.lettering import lettered
from samplerzoo.plots.style import axes_or_new, colour, label_units, time_unit
from samplerzoo.sampler import Sampler
from samplerzoo.trace import Trace


@lettered
def activity(trace: Trace, *, tau_ms: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw every unit against time. Hidden units, if they were recorded, lie below a line.

    If a baseline would drown the fluctuations, each unit's average is taken off.

    Parameters
    ----------
    trace : Trace
        A simulation, of which the first chain is drawn.
    tau_ms : float, optional
        The membrane time constant in milliseconds. Without it, times are in units of τ_m.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If `trace` is not a :class:`~samplerzoo.Trace`.
    """
    check_trace(trace)
    ax, (factor, unit) = axes_or_new(ax), time_unit(tau_ms)
    rates, dim = trace.draws[0], trace.draws.shape[2]
    if trace.hidden is not None and trace.hidden.size:
        rates = np.hstack([rates, trace.hidden[0]])
        ax.axhline(dim - 0.5, color="black", linewidth=0.8)
    averages = rates.mean(axis=0)
    centred = len(rates) > 1 and abs(averages.mean()) > 2 * (rates - averages).std()
    if centred:
        rates = rates - averages
    limit = float(np.quantile(np.abs(rates[:, :dim]), 0.995)) or 1.0
    step = trace.times[1] - trace.times[0] if len(trace.times) > 1 else 1.0
    span = factor * trace.times[0], factor * (trace.times[-1] + step)
    image = ax.imshow(
        rates.T,
        cmap="PuOr_r",
        vmin=-limit,
        vmax=limit,
        aspect="auto",
        interpolation="nearest",
        extent=(*span, rates.shape[1] - 0.5, -0.5),
    )
    ax.figure.colorbar(
        image,
        ax=ax,
        label="activity, less its average" if centred else "activity",
        extend="both",
        shrink=0.8,
    )
    label_units(ax.yaxis, trace.names, rates.shape[1])
    ax.set(xlabel=f"time ({unit})", ylabel="unit")
    return ax


def trajectory(sampler: Sampler, trace: Trace, *, ax: Axes | None = None) -> Axes:
    """Draw the path in the plane of the target's widest and narrowest axes, with its 2σ contour.

    Parameters
    ----------
    sampler : Sampler
    trace : Trace
        A simulation of that sampler, of which the first chain is drawn.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If the target has only one variable, or the trace has another number of them.
    """
    plane, ax = _principal_plane(sampler, trace), axes_or_new(ax)
    width, height = 4 * np.sqrt(sampler.target.eigenvalues[[-1, 0]])
    ax.add_patch(Ellipse((0, 0), width, height, facecolor="0.92", edgecolor="0.6"))
    ax.plot(*plane.T, color=colour(sampler.name), linewidth=0.7, marker=".", markersize=3)
    ax.set(xlabel="first principal component", ylabel="last principal component")
    return ax


def increments(sampler: Sampler, trace: Trace, *, ax: Axes | None = None) -> Axes:
    """Draw histograms of the steps between draws, along the target's widest and narrowest axes.

    Parameters
    ----------
    sampler : Sampler
    trace : Trace
        A simulation of that sampler, of which the first chain is used.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If the target has only one variable, the trace has another number, or it never moves.
    """
    steps, ax = np.diff(_principal_plane(sampler, trace), axis=0), axes_or_new(ax)
    if not steps.any():
        raise InvalidArgumentError("The trace never moves. Simulate for longer.")
    bins, shade = min(50, math.isqrt(len(steps))), colour(sampler.name)
    ax.hist(steps[:, 0], bins, density=True, color=shade, alpha=0.5, label="first")
    ax.hist(steps[:, 1], bins, density=True, color=shade, histtype="step", label="last")
    ax.set(xlabel="increment", ylabel="density")
    return with_legend(ax, title="component")


def _principal_plane(sampler: Sampler, trace: Trace) -> Array:
    check_sampler(sampler)
    check_trace(trace)
    target = sampler.target
    if target.dim < 2 or trace.draws.shape[2] != target.dim:
        raise InvalidArgumentError(
            "This plot needs a target of two or more dimensions, and the sampler's own trace. The "
            f"target has {target.dim} variable(s), and the trace has {trace.draws.shape[2]}."
        )
    return np.asarray((trace.draws[0] - target.mean) @ target.eigenvectors[:, [-1, 0]])
