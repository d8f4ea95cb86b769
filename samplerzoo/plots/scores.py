"""The figures of a score's report."""

import numpy as np
from matplotlib.axes import Axes

from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.scoring.score import Score
from samplerzoo.trace import Trace

_MOST_VARIABLES = 20
_MOST_CHAINS, _MOST_POINTS = 8, 1500


@lettered
def effective_sizes(score: Score, ax: Axes) -> Axes:
    """Draw the effective sample sizes of the worst variables, beside the number of draws."""
    sizes = {"mean": score.effective_sample_size, "variance": score.variance_effective_sample_size}
    order = np.argsort(np.minimum(*sizes.values()))[:_MOST_VARIABLES]
    for (of, values), style in zip(sizes.items(), ("oC0", "DC1"), strict=True):
        face = None if score.mixed else "white"
        ax.plot(values[order], range(len(order)), style, markerfacecolor=face, label=f"of the {of}")
    ax.axvline(score.n_draws, color="0.6", linestyle=":", label="draws")
    ax.set_yticks(range(len(order)), [literal(score.names[at]) for at in order], fontsize="small")
    label = "effective sample size" + " (unreliable: not mixed)" * (not score.mixed)
    ax.set(xlabel=label, xlim=(0, None), ylim=(len(order) - 0.5, -0.5))
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        columnspacing=0.8,
        handletextpad=0.2,
    )
    return ax


@lettered
def worst_chains(score: Score, trace: Trace, ax: Axes) -> Axes:
    """Draw the chains of the variable with the largest R-hat."""
    worst, every = int(score.r_hat.argmax()), 1 + len(trace.times) // _MOST_POINTS
    for number, chain in enumerate(trace.draws[:_MOST_CHAINS, :, worst]):
        values = chain if trace.weights is None else np.where(trace.weights[number], chain, np.nan)
        ax.plot(trace.times[::every], values[::every], linewidth=0.6, alpha=0.8)
    ax.set(xlabel="draw", ylabel=literal(score.names[worst]))
    ax.set_title(f"The largest R-hat, {score.r_hat[worst]:.3f}", fontsize="medium")
    return ax
