"""The figures of a score's report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import rankdata

from samplerzoo.plots.lettering import lettered, literal
from samplerzoo.runs.scoring.figures import worst_first
from samplerzoo.runs.scoring.score import Score

_MOST_VARIABLES = 20
_MOST_CHAINS, _MOST_POINTS = 8, 1000
_MOST_CROSSES = 200  # for each chain, beyond which they hide one another
_RANK_BINS = 20
_CROSS: dict[str, Any] = {
    "marker": "x",
    "color": "black",
    "linestyle": "",
    "markersize": 4,
    "zorder": 3,
}


@lettered
def effective_sizes(score: Score, ax: Axes) -> Axes:
    """Draw the effective sample sizes of the worst variables, beside the number of draws."""
    order = worst_first(score)[:_MOST_VARIABLES]
    kinds = (
        ("mean", score.effective_sample_size, "oC0"),
        ("variance", score.variance_effective_sample_size, "DC1"),
        ("tails", score.tail_effective_sample_size, "^C2"),
    )
    face = None if score.mixed else "white"
    for kind, sizes, style in kinds:
        if sizes is not None:
            ax.plot(sizes[order], range(len(order)), style, markerfacecolor=face, label=kind)
    ax.axvline(score.n_draws, color="0.6", linestyle=":", label="draws")
    ax.set_yticks(range(len(order)), [literal(score.names[at]) for at in order], fontsize="small")
    label = "effective sample size"
    if not score.mixed:
        label += " (unreliable: not mixed)"
    ax.set(xlabel=label, xlim=(0, None), ylim=(len(order) - 0.5, -0.5))
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        fontsize="small",
        columnspacing=0.8,
        handletextpad=0.2,
    )
    return ax


@lettered
def traces(score: Score, column: int, ax: Axes) -> Axes:
    """Draw the chains of one variable of the score's excerpt, with a cross at each divergence."""
    assert score.excerpt is not None
    for number in _pictured_chains(score):
        values = score.excerpt.chains[number][:, column]
        draws = np.arange(0, len(values), 1 + (len(values) - 1) // _MOST_POINTS)
        ax.plot(draws, values[draws], linewidth=0.6, alpha=0.7)
        divergent = _divergent_draws(score, number)
        if divergent:
            ax.plot(divergent, values[divergent], **_CROSS)
    place = score.excerpt.places[column]
    ax.set(xlabel="draw", ylabel=literal(score.names[place]))
    ax.set_title(f"R-hat {score.r_hat[place]:.3f}", fontsize="medium")
    return ax


@lettered
def ranks(score: Score, column: int, ax: Axes) -> Axes:
    """Draw a histogram for each chain, of where its draws rank among those of all chains."""
    assert score.excerpt is not None
    chains = [chain[:, column] for chain in score.excerpt.chains]
    ends = np.cumsum([len(chain) for chain in chains])
    percentiles = np.split(100 * (rankdata(np.concatenate(chains)) - 0.5) / ends[-1], ends[:-1])
    numbers, edges = _pictured_chains(score), np.linspace(0, 100, _RANK_BINS + 1)
    shares = np.array([np.histogram(percentiles[n], edges)[0] / len(chains[n]) for n in numbers])
    scale = 0.85 / shares.max()
    for row, number in enumerate(numbers):
        ax.stairs(scale * shares[row] - row, edges, baseline=-row, fill=True, alpha=0.7)
        ax.axhline(scale / _RANK_BINS - row, color="0.3", linestyle=":", linewidth=0.8)
        divergent = _divergent_draws(score, number)
        if divergent:
            ax.plot(percentiles[number][divergent], np.full(len(divergent), -row), **_CROSS)
    ax.set_yticks(0.3 - np.arange(len(numbers)), [f"chain {number + 1}" for number in numbers])
    ax.tick_params(axis="y", length=0)
    name = literal(score.names[score.excerpt.places[column]])
    ax.set(xlabel=f"percentile of {name}", xlim=(0, 100), ylim=(0.85 - len(numbers), 1))
    return ax


def _pictured_chains(score: Score) -> list[int]:
    """Of many chains, picture those whose means lie furthest out, on either side."""
    assert score.excerpt is not None
    by_mean = np.argsort([chain[:, 0].mean() for chain in score.excerpt.chains]).tolist()
    return sorted({*by_mean[: _MOST_CHAINS // 2], *by_mean[-_MOST_CHAINS // 2 :]})


def _divergent_draws(score: Score, chain: int) -> list[int]:
    assert score.excerpt is not None
    if score.excerpt.diverging is None:
        return []
    draws = np.flatnonzero(score.excerpt.diverging[chain])
    return [int(draw) for draw in draws[:: 1 + len(draws) // _MOST_CROSSES]]
