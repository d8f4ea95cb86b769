"""A network's weights, oscillations and fragility."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from samplerzoo import analysis, validation
from samplerzoo._typing import Array, Seed
from samplerzoo.analysis.arguments import require_network, require_weights
from samplerzoo.comparison.caveats import baseline
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidTargetError
from samplerzoo.measures.slowing import langevin_slowing_cost, slowing_cost
from samplerzoo.plots.arguments import check_name
from samplerzoo.plots.legends import with_legend
from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.plots.style import axes_or_new, colour, label_units
from samplerzoo.registry.names import build
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian

WEIGHT_COLOURS = "RdBu_r"
_Modes = NDArray[np.complexfloating[Any, Any]]


@lettered
def weights(
    network: LinearNetwork | ArrayLike, *, limit: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw W, red where it excites and blue where it inhibits.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    limit : float, optional
        The size of weight at which the colours saturate. By default the largest 1% lie beyond it.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.
    """
    matrix = require_weights(network)
    ax, limit = axes_or_new(ax), limit or weight_limit(matrix)
    image = ax.imshow(matrix, cmap=WEIGHT_COLOURS, vmin=-limit, vmax=limit, interpolation="nearest")
    extend = "both" if np.abs(matrix).max() > limit else "neither"
    ax.figure.colorbar(image, ax=ax, label="weight", extend=extend, shrink=0.8)
    names = network.target.names if isinstance(network, LinearNetwork) else None
    for axis in (ax.xaxis, ax.yaxis):
        label_units(axis, names, len(matrix))
    ax.set(xlabel="from unit", ylabel="to unit", title=literal(_name(network)))
    return ax


@lettered
def spectrum(network: LinearNetwork | ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the eigenvalues of W, which are stable to the left of 1.

    With a synapse or unequal time constants, W alone does not decide stability. The plot then has
    the eigenvalues of I + A, for the drift A, which are otherwise those of W.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.
    """
    values, symbol = pictured_modes(network)
    ax = axes_or_new(ax)
    ax.axvline(1, color="0.6", linestyle=":")
    note = ax.annotate(
        "limit of stability", (1, 0.03), (-2, 0), ("data", "axes fraction"), "offset points"
    )
    note.set(rotation=90, ha="right", color="0.4", size="small", annotation_clip=True)
    ax.scatter(
        values.real, values.imag, s=18, color=colour(_name(network)), alpha=0.6, linewidths=0
    )
    ax.locator_params(axis="x", nbins=4)
    reach = imaginary_limit(values)
    ax.set_ylim(-reach, reach)
    ax.set(xlabel=rf"Re $\lambda({symbol})$", ylabel=rf"Im $\lambda({symbol})$")
    ax.set_title(literal(_name(network)))
    return ax


@lettered
def power_spectrum(
    network: LinearNetwork | ArrayLike, *, tau_ms: float = 20.0, ax: Axes | None = None
) -> Axes:
    """Draw the two-sided power of the average unit and of the population's mean, against Hz.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    tau_ms : float
        The membrane time constant in milliseconds, which sets the scale of the frequencies.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Axes

    Raises
    ------
    UnstableError
        If bare weights are given, and they are unstable.
    """
    network, ax = require_network(network), axes_or_new(ax)
    seconds = validation.positive("tau_ms", tau_ms) / 1000
    modes = np.linalg.eigvals(network.drift) / (2 * np.pi)
    ends = np.abs(modes).min() / 10, np.abs(modes).max() * 4
    # Each resonance gets a point at its peak, however narrow that is.
    cycles = np.union1d(np.geomspace(*ends, 300), modes.imag[modes.imag > ends[0]])
    hertz, units = cycles / seconds, seconds * analysis.power_spectrum(network, cycles)
    shade, population = colour(network.name), analysis.population_spectrum(network, cycles)
    band = np.quantile(units, [0.05, 0.95], axis=1)
    ax.fill_between(hertz, *band, color=shade, alpha=0.25, linewidth=0, label="90% of units")
    ax.plot(hertz, units.mean(axis=1), color=shade, label="average unit")
    ax.plot(hertz, seconds * population, color="0.3", linewidth=0.8, label="population mean")
    ax.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="power per Hz")
    ax.set_title(literal(network.name))
    return with_legend(ax)


@lettered
def fragility(
    target: Gaussian,
    sampler: str = "optimal-skew",
    l2: ArrayLike = (0.01, 0.1, 1, 10),
    *,
    jitter: float = 0.01,
    n_trials: int = 40,
    rng: Seed = 0,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Build a network for each `l2`, and plot its error under `jitter` against its speed-up.

    The bars span 90% of the stable copies.

    Parameters
    ----------
    target : Gaussian
    sampler : str
        The name of a network that takes the option `l2`.
    l2 : array_like
        The penalties on the size of the weights.
    jitter, n_trials, rng
        As for :func:`samplerzoo.analysis.robustness`.
    ax : Axes, optional
        Where to draw. The default is a new pyplot figure.
    **options
        Further options for the sampler.

    Returns
    -------
    Axes

    Raises
    ------
    InvalidArgumentError
        If the sampler is unknown, or does not take `l2` or one of the options.
    """
    if isinstance(target, Sampler):  # `build` has the advice for anything else
        raise InvalidTargetError(
            "This plot takes a Gaussian, and builds its own networks for it. Give sampler.target, "
            "and then the name of the network."
        )
    check_name("sampler", sampler)
    ax, shade, line = axes_or_new(ax), colour(sampler), []
    for price in np.sort(validation.real_array("l2", l2), axis=None).tolist():
        network: Any = build(sampler, target, rng=rng, l2=price, **options)
        found = analysis.robustness(network, jitter, n_trials=n_trials, rng=rng)
        speedup = langevin_slowing_cost(target) / slowing_cost(network)
        share_unstable = found.chance_of_instability
        label = f"l2 = {price:g}"
        if share_unstable > 0:
            label += f"\n{share_unstable:.0%} unstable"
        if share_unstable == 1:
            ax.axvline(speedup, color="0.6", linestyle=":")
            place, frame = (speedup, 0.9), ("data", "axes fraction")
        else:
            low, median, high = np.quantile(found.covariance_mismatch, [0.05, 0.5, 0.95]).tolist()
            ax.vlines(speedup, low, high, color=shade)
            line.append((speedup, median))
            place, frame = line[-1], ("data", "data")
        ax.annotate(label, place, (-5, 4), frame, "offset points", ha="right", size="small")
    ax.plot(*np.reshape(line, (-1, 2)).T, color=shade, marker="o")
    over = baseline(bool(options.get("synaptic_time_constant")), equal_damping=False)
    ax.set(yscale="log", xlabel=f"speed-up over {over}", title=literal(sampler))
    ax.set_ylabel(f"covariance mismatch at {100 * jitter:g}% jitter")
    ax.margins(0.25, 0.15)
    return ax


def weight_limit(matrix: Array) -> float:
    """Return the size of weight beyond which the largest 1% lie, or another that is not zero."""
    sizes = np.abs(matrix)
    return float(np.quantile(sizes, 0.99, method="higher") or sizes.max() or 1.0)


def pictured_modes(network: LinearNetwork | ArrayLike) -> tuple[_Modes, str]:
    """Return the eigenvalues that decide stability, and the symbol of their matrix."""
    if isinstance(network, LinearNetwork) and (
        network.time_constants is not None or network.synaptic_time_constant
    ):
        return 1 + network.mode_rates(), "I + A"
    return analysis.spectrum(network), "W"


def imaginary_limit(values: _Modes) -> float:
    """Return how far above and below the real axis a plot of these eigenvalues reaches."""
    # Real eigenvalues have imaginary parts of rounding, which must not set the scale.
    height = max(np.abs(values.imag).max(), 0.1 * np.ptp(np.append(values.real, 1)))
    return float(1.1 * height or 1)


def _name(network: LinearNetwork | ArrayLike) -> str:
    return network.name if isinstance(network, LinearNetwork) else "weights"
