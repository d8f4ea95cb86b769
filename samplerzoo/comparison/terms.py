"""Whether the rows of a comparison are on equal terms: the same synapse, and the same damping."""

import collections
from collections.abc import Iterator
from typing import TYPE_CHECKING

from samplerzoo._formatting import listed, number
from samplerzoo.comparison.result import Result
from samplerzoo.measures.slowing import langevin_damping

if TYPE_CHECKING:
    from samplerzoo.comparison.ranking import Comparison

# Speed is in proportion to the damping. This ratio is enough to reverse a close ranking, and is
# well above the 1.1 between the samplers of the paper.
_UNEQUAL_DAMPING = 1.5
# Behind a synapse, the local optima of a search differ in their damping by a few per cent.
_DAMPING_TOLERANCE = 0.05


def synapse_words(synapse: float | None) -> str:
    """Name a synapse, or its absence."""
    return f"a synapse of {synapse:g} tau_m" if synapse else "no synapse"


def synapses(rows: list[Result]) -> Iterator[str]:
    """Say which rows have which synapse, if any has one."""
    groups: dict[float, list[str]] = collections.defaultdict(list)
    for row in rows:
        groups[row.synaptic_time_constant or 0.0].append(row.sampler)
    facts = [
        f"{listed(labels)} {'has' if len(labels) == 1 else 'have'} {synapse_words(synapse)}"
        for synapse, labels in sorted(groups.items(), reverse=True)
    ]
    if len(groups) > 1:
        yield (
            f"The samplers are not on equal terms: {'; '.join(facts)}. To build every network for "
            "one synapse, give --synapse (synaptic_time_constant in Python) in place of their own."
        )
    elif synapse := rows[0].synaptic_time_constant:
        yield f"Every sampler measured has {synapse_words(synapse)}."


def misses_unit_damping(damping: float | None) -> bool:
    """Tell whether this is the damping of a network, and too far from 1 to count as equal."""
    return damping is not None and abs(damping - 1) > _DAMPING_TOLERANCE


def dampings(comparison: "Comparison", rows: list[Result]) -> Iterator[str]:
    """Say where the damping is unequal, in a way that bears on the verdict."""
    if comparison.equal_damping:
        yield from _left_unequal([row for row in rows if misses_unit_damping(row.damping)])
        return
    fair = [row for row in rows if not row.biased]
    if not fair or (own := fair[0].damping) is None:
        return
    others = [(row.sampler, row.damping) for row in fair[1:2]]
    others.append(("the Langevin that speed-ups are over", langevin_damping(comparison.target)))
    unequal = [
        f"{name} has {number(other, 2)}"
        for name, other in others
        if other is not None and max(own, other) > _UNEQUAL_DAMPING * min(own, other)
    ]
    if unequal:
        yield (
            f"The damping is not equal, and a network's speed is in proportion to it: "
            f"{fair[0].sampler} has a damping of {number(own, 2)}, but {listed(unequal)}. To give "
            "every network the same, use --equal-damping (equal_damping=True in Python)."
        )


def _left_unequal(rows: list[Result]) -> Iterator[str]:
    if facts := [f"{row.sampler} has {number(row.damping or 0)}" for row in rows]:
        yield (
            f"Not every network has a damping of 1: {'; '.join(facts)}. Speed is in proportion to "
            "the damping, so such a row is not on equal terms. Its note gives the reason."
        )
