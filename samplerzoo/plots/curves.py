"""Curves of several samplers against time."""

from typing import Any, Literal

import numpy as np
import scipy.ndimage
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, Seed
from samplerzoo.plots.curve_data import QUANTITIES, Curves, Samplers, error_data, lag_data
from samplerzoo.plots.legends import with_legend
from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.plots.style import axes_or_new, curve_look, time_unit

_VISIBLE = 0.004  # a ripple from one point to the next, in a curve of about unit height


@lettered
def lag_curves(
    samplers: Samplers,
    lags: ArrayLike | None = None,
    *,
    tau_ms: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw ‖K(τ)‖_F / ‖K(0)‖_F for a comparison, or for some samplers.

    The default lags span all of their decorrelation times, on a logarithmic axis. Where a
    curve rings too fast for them, its line is the average, and a band shows the range.

    Parameters
    ----------
    samplers : Comparison, Sampler, or a list or mapping of samplers
        The keys of a mapping label the curves.
    lags : array_like, optional
        In units of τ_m.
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
        If a sampler is given as a name or a class, and not built.
    """
    factor, unit = time_unit(tau_ms)
    curves = lag_data(samplers, lags)
    ax = axes_or_new(ax)
    for label, _, times, values, _ in curves.found:
        line, look = values, curve_look(curves.looks, label)
        if lags is None:
            low, line, high = calmed(values)
            shade_range(ax, look["color"], factor * times, low, high)
        ax.plot(factor * times, line, **look, label=literal(label))
    ax.set(xlabel=rf"lag $\tau$ ({unit})", ylabel=r"$\|K(\tau)\|_F \,/\, \|K(0)\|_F$")
    if lags is None:
        ax.set_xscale("log")
    ax.set_ylim(bottom=0)
    return with_legend(note_left_out(ax, curves))


@lettered
def error_curves(
    samplers: Samplers,
    durations: ArrayLike | None = None,
    *,
    of: Literal["mean", "covariance"] = "mean",
    dt: float = 0.1,
    n_trials: int = 0,
    rng: Seed = 0,
    tau_ms: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the exact error of the mean or covariance against the duration of sampling.

    A simulated sampler has no exact errors, so only its simulated ones are drawn. The same goes for
    the covariance error of a sampler that is not jointly Gaussian.

    Parameters
    ----------
    samplers : Comparison, Sampler, or a list or mapping of samplers
        The keys of a mapping label the curves.
    durations : array_like, optional
        In units of τ_m.
    of : {"mean", "covariance"}
        The estimate whose error is drawn.
    dt : float
        The time between draws, in units of τ_m.
    n_trials : int
        If it is not zero, errors from this many simulated trials are added at some of the
        durations, with bars for the standard deviation over trials.
    rng : seed or Generator, optional
        The source of randomness.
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
        If `of` is unknown, or a sampler is given as a name or a class, and not built.
    """
    if of not in QUANTITIES:
        raise validation.unknown("quantity", of, QUANTITIES)
    time_unit(tau_ms)
    curves = error_data(samplers, durations, dt=dt, n_trials=n_trials, rng=rng)
    return with_legend(draw_errors(axes_or_new(ax), curves, of, tau_ms, calm=durations is None))


def draw_errors(ax: Axes, curves: Curves, of: str, tau_ms: float | None, calm: bool) -> Axes:
    """Draw the errors of one quantity, with any that ring as a band if they are to be `calm`."""
    (factor, unit), drawn = time_unit(tau_ms), set()
    for label, _, times, values, spread in curves.of(of).found:
        style: dict[str, Any] = curves.looks[label] | {"label": literal(label)}
        if spread is not None:
            style |= {"linestyle": "", "label": None} if label in drawn else {}
            ax.errorbar(factor * times, values, spread, **style, markersize=4, elinewidth=1)
            continue
        line = values
        if calm and values.min() > 0:
            low, line, high = np.exp(calmed(np.log(values)))
            shade_range(ax, style["color"], factor * times, low, high)
        ax.plot(factor * times, line, **curve_look(curves.looks, label), label=style["label"])
        drawn.add(label)
    ax.set(xscale="log", yscale="log")
    ax.set(xlabel=f"sampling time ({unit})", ylabel=f"RMS error of the {of}")
    return note_left_out(ax, curves)


def calmed(values: Array) -> tuple[Array, Array, Array]:
    """Return the least, the average and the greatest value nearby, wherever a curve is jagged.

    Elsewhere all three are the curve itself.
    """
    width = len(values) / 60
    if width < 0.4:
        return values, values, values

    def blurred(series: Array) -> Array:
        margin = int(4 * width) + 2
        extended = np.pad(series, margin, "reflect", reflect_type="odd")
        return scipy.ndimage.gaussian_filter1d(extended, width)[margin:-margin]

    def greatest(series: Array) -> Array:
        return scipy.ndimage.maximum_filter1d(series, 2 * round(1.5 * width) + 1)

    ripple = np.pad(np.abs(np.diff(values, 4)) / 16, 2, "edge")
    jagged = np.clip(blurred(greatest(ripple)) / _VISIBLE - 1, 0, 1)

    def where_jagged(smooth: Array) -> Array:
        return np.asarray(values + jagged * (smooth - values))

    average = blurred(values)
    below, above = blurred(greatest(average - values)), blurred(greatest(values - average))
    low, line, high = map(where_jagged, (average - below, average, average + above))
    return np.maximum(low, values.min()), line, np.minimum(high, values.max())


def shade_range(ax: Axes, shade: str, times: Array, low: Array, high: Array) -> None:
    """Draw a sampler's band, if it has one."""
    if np.any(high > low):
        ax.fill_between(times, low, high, color=shade, alpha=0.25, linewidth=0)


def note_left_out(ax: Axes, curves: Curves) -> Axes:
    """Say on the plot which samplers failed."""
    if curves.left_out:
        note = f"left out: {literal(', '.join(curves.left_out))}"
        ax.set_title(note, loc="right", fontsize="small", color="0.4")
    return ax
