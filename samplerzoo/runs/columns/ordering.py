"""Put rows in the order of their draws' numbers, and say what those numbers show to be missing."""

from collections.abc import Iterable

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.runs.columns.layout import FEWEST_DRAWS
from samplerzoo.runs.columns.purposes import are_whole_numbers, is_iteration_counter, names_the_draw
from samplerzoo.runs.columns.repeats import are_rare, count_repeats
from samplerzoo.runs.columns.table import Columns, Purpose

# A discrete variable repeats its values by chance, and a counter does not. If chance would give 10
# repeats, it gives under a quarter of that in 0.3% of runs, and a Markov chain repeats even more.
_TELLING_REPEATS, _SHARE_OF_CHANCE = 10, 0.25
_FOR_DRAWS_ONLY = ("draw", ".draw", ".iteration")  # in ArviZ and in R's posterior


def counters(table: Columns, chain: IntArray, places: Iterable[int]) -> list[int]:
    """List those of some columns that number the draws, with the plainest name first."""

    def numbers_the_draws(at: int) -> bool:
        label, values = table.labels[at], table.values[:, at]
        if at in table.words or not are_whole_numbers(values):
            return False
        if table.complete:
            return table.purposes.get(at) is Purpose.COUNTER
        if label in _FOR_DRAWS_ONLY and chain.any() and not count_repeats(chain, values):
            return True
        return names_the_draw(label) and _is_no_variable(chain, values)

    def plainness(at: int) -> tuple[bool, bool]:
        name = table.labels[at].lower()
        return "draw" in name or "iter" in name, name != "index"  # which may number any rows

    named = (at for at in places if at in table.purposes or names_the_draw(table.labels[at]))
    return sorted(filter(numbers_the_draws, named), key=plainness, reverse=True)


def stated_order(chain: IntArray, numbers: Iterable[Array]) -> IntArray | None:
    """Return the order that the first counter to settle it gives, or None to leave the rows be.

    Where a counter begins again, after a warm-up or in joined runs, only the rows' own order shows
    which stretch a number belongs to. Such rows are reversed if need be, and are never sorted.
    """
    by_chain = np.argsort(chain, kind="stable")
    most_restarts = len(chain) / FEWEST_DRAWS
    for draw in numbers:
        steps = np.diff(draw[by_chain])[np.diff(chain[by_chain]) == 0]
        n_falls, n_repeats = np.count_nonzero(steps < 0), count_repeats(chain, draw)
        if not n_falls or (n_repeats and n_falls <= most_restarts):
            return None
        if n_repeats and np.count_nonzero(steps > 0) <= most_restarts:
            return np.arange(len(chain))[::-1]
        if are_rare(n_repeats, len(chain)):
            return np.lexsort([draw, chain])
    return None


def remark_on_gaps(chain: IntArray, draw: Array | IntArray) -> str:
    """Say if draws are missing other than by thinning. Rows must be by chain, and then by draw."""
    gaps = np.diff(draw)[np.diff(chain) == 0]
    gaps = gaps[gaps > 0]
    # Not the least gap, since a program may log its first or last iteration out of step.
    usual = np.quantile(gaps, 0.1, method="higher") if len(gaps) else 0
    n_wide = np.count_nonzero(gaps > usual)
    if not n_wide:
        return ""
    return (
        f"The draws' numbers show that some are missing, at uneven gaps: {n_wide:,} of "
        f"{len(gaps):,} steps are longer than {usual:.0f}. Draws on either side of a gap count as "
        "neighbours, so the effective sample sizes describe the draws that remain, and not the "
        "sampler. If draws were dropped for their values, or for diverging, every estimate may be "
        "biased. Give the whole run if you have it."
    )


def remark_on_row_numbers(chain: IntArray, numbers: Array) -> str:
    """Say if an index without a name is jumbled. It need not number the draws, so is not obeyed."""
    if not is_jumbled(np.diff(numbers)[np.diff(chain) == 0]):
        return ""
    return (
        "The rows were read as they came, though their index is out of order. If it numbers the "
        "draws, name it draw, since shuffled draws seem far more effective than they are."
    )


def is_jumbled(steps: Array) -> bool:
    """Tell from its steps that a counter falls more often than fresh starts would explain."""
    return bool(np.count_nonzero(steps < 0) > max(1, len(steps) / FEWEST_DRAWS))


def _is_no_variable(chain: IntArray, values: Array) -> bool:
    """Tell whole numbers that no discrete variable would take, in whatever order they come."""
    numbers, counts = np.unique(values, return_counts=True)
    if len(numbers) < FEWEST_DRAWS:
        return False
    # The first and last iterations may be out of step with the rest.
    step = np.gcd.reduce(np.diff(numbers[1:-1]).clip(max=2**53).astype(np.int64))
    n_possible = np.ptp(numbers) // step + 1
    by_chance = np.sum(np.bincount(chain) ** 2) / (2 * n_possible)
    n_repeats = count_repeats(chain, values)
    is_below_chance = by_chance >= _TELLING_REPEATS and n_repeats <= _SHARE_OF_CHANCE * by_chance
    if is_below_chance and are_rare(n_repeats, len(values)):
        return True
    in_chains = values[np.argsort(chain, kind="stable")]
    seldom_pauses = np.count_nonzero(np.diff(in_chains)) > len(values) / 2
    counts_evenly = is_iteration_counter(in_chains) or is_iteration_counter(in_chains[::-1])
    return bool((seldom_pauses and counts_evenly) or counts.min() == counts.max() > 1)
