"""Tell the user what was left out of a run, and what deserves a second look."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from samplerzoo._formatting import flag_value
from samplerzoo._typing import Array
from samplerzoo.errors import warn
from samplerzoo.runs.columns.table import Purpose

# A chain is still in its burn-in if it begins this many standard deviations from the later draws.
# By Chebyshev's inequality, at most 1% of any distribution lies so far out.
_BURN_IN_DISTANCE = 10
_MOST_LISTED = 6


def describe_left_out(labels: Sequence[str], left_out: Mapping[int, Purpose]) -> str:
    """Name the columns that were not taken for variables, with the reason for each."""
    reasons = []
    for purpose in dict.fromkeys(left_out.values()):
        names = [labels[at] for at, why in left_out.items() if why is purpose]
        more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
        reasons.append(f"{', '.join(names[:_MOST_LISTED])}{more} ({purpose.value})")
    message = f"These columns are not taken for variables: {'; '.join(reasons)}."
    for at, purpose in left_out.items():
        if purpose is not Purpose.WORDS:
            selecting = flag_value(["*", labels[at]])
            remedy = f"To keep one, name it, as in --select {selecting} (select= of load_trace)."
            return f"{message} {remedy}"
    return message


def warn_of_possible_weights(names: Iterable[str]) -> None:
    """Say how to settle each column that could be a variable or the weights."""
    for name in names:
        warn(
            f"The column {name} was taken for a variable, but could be weights. If it holds "
            f"weights, pass --weights {flag_value([name], escaped=False)}. If it is a variable, "
            f"--select {flag_value(['*', name])} silences this warning."
        )


def warn_if_still_warming_up(chains: list[Array], burn_in: int) -> None:
    """Look for chains that open far from where all of them spend their later halves."""
    if min(map(len, chains)) < 20 or any(is_sorted(column) for column in chains[0].T[[0, -1]]):
        return  # rows in order of likelihood begin far out too, and are no warm-up
    late = np.vstack([chain[len(chain) // 2 :: max(1, len(chain) // 2000)] for chain in chains])
    needed = 0
    with np.errstate(over="ignore", invalid="ignore"):
        centre, reach = late.mean(axis=0), _BURN_IN_DISTANCE * late.std(axis=0)
        for chain in chains:
            far = (np.abs(chain[0] - centre) > reach) & (reach > 0)
            if far.any():
                # The burn-in advised is twice the time taken to come within 3 standard deviations.
                is_back = np.abs(chain[:, far] - centre[far]) < 0.3 * reach[far]
                arrival = int(is_back.all(axis=1).argmax())
                needed = max(needed, min(2 * arrival, len(chain) // 2))
    if needed:
        warn(
            "The first draws lie far from the rest, as a warm-up does, and will inflate the "
            f"covariance. Leave them out with --burn-in {burn_in + needed} or more "
            "(burn_in= of load_trace)."
        )


def is_sorted(values: Array) -> bool:
    """Tell a long column that only rises or only falls, as no chain's values do."""
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) == 0 and max(rises, falls) >= 30)
