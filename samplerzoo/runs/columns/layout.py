"""The one place that decides which numbers belong to which chain, if nothing states it.

Named dimensions, a chain column, a list of chains and a `Trace` state it, and never come here. For
the rest, the shapes allow a few readings, and three facts choose among those:

- Successive draws are alike, or for an antithetic chain unlike.
- Neighbouring chains are not.
- Variables differ in mean or spread, in the same way in every chain, and draws do not.

Every choice leaves a remark, which the verdict repeats. If the facts conflict, the run is refused.
"""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, warn
from samplerzoo.runs.columns.turns import chains_in_turn

FEWEST_DRAWS = 20  # in a chain that can be scored
_MOST_PER_AXIS = 2000  # the most entries looked at along each axis, which bounds the time taken
_MOST_VALUES = 4_000_000  # and about the most in all
_SIGNIFICANT_Z = 5  # the evidence needed, which is high because a wrong layout spoils a run
# The variance between chains over that within them. The first is an R-hat of 1.05. Beyond the
# second, the same gaps in every variable are far more likely to be those between variables.
_MIXED, _ONLY_VARIABLES = 0.1, 3

Order = tuple[int, int, int]  # the axes of the chains, the draws and the variables
# Ours, that of emcee and RStan, that of Turing's MCMCChains, and two with the draws last.
_ORDERS_IN_USE: list[Order] = [(0, 1, 2), (1, 0, 2), (2, 0, 1), (0, 2, 1), (1, 2, 0)]
# NIMBLE calls its chains chain1 and so on. R flattens an array of draws into columns such as
# chain:1.mu, 1.mu or X1.mu.
CHAIN_NAME = r"[Cc]hain[ _.:]?\d+"
_OF_ONE_CHAIN = re.compile(
    rf"(?P<chain>(?:.*[./])?{CHAIN_NAME}|X?\d+(?=\.[A-Za-z]))(?P<variable>(?:[._/\[].*)?)"
)


class Remedies(NamedTuple):
    """How the owner of some kind of object can state its axes, or mark the chains in its rows."""

    axes: str
    chains: str


FOR_AN_ARRAY = Remedies(
    "give a list with one (draw, variable) array for each chain",
    "give a list with one (draw, variable) array for each chain",
)
FOR_A_DICTIONARY = Remedies(
    'give {"posterior": arrays}, in which each array has the axes (chain, draw, ...)',
    'give {"posterior": arrays}, in which each array has the axes (chain, draw, ...)',
)
FOR_A_TABLE = Remedies(
    "save a table that has a row for each draw, and a column named chain",
    "add a column named chain",
)


class AmbiguousLayoutError(InvalidTargetError, InvalidArgumentError):
    """The draws can be read in two ways, which would give different scores."""


def in_usual_order(
    array: Array, remedies: Remedies, n_variables: int | None = None
) -> tuple[Array, str]:
    """Return an array of three axes as (chain, draw, variable), and any remark on the choice."""
    order, had_a_choice = axis_order(array, remedies, n_variables)
    if order == (0, 1, 2) and not had_a_choice:
        return array, ""
    remark = (
        f"The axes of the {array.shape} array were taken to be {_named(order)}. If they are not, "
        f"{remedies.axes}."
    )
    if order != (0, 1, 2):
        warn(remark)
    return array.transpose(order), remark


def axis_order(array: Array, remedies: Remedies, n_variables: int | None) -> tuple[Order, bool]:
    """Choose the order of three axes, and say whether their lengths allowed any other."""
    shape, orders = array.shape, _ORDERS_IN_USE
    if n_variables in shape:  # so names say where the variables are
        every = dict.fromkeys([*orders, *itertools.permutations(range(3))])
        orders = [(c, d, v) for c, d, v in every if shape[v] == n_variables]
    long_enough = min(FEWEST_DRAWS, max(shape))
    possible = [order for order in orders if shape[order[1]] >= long_enough]
    if max(shape) < FEWEST_DRAWS or len(possible) < 2:  # too short to score, or to judge
        return (possible if len(possible) == 1 else orders)[0], False

    with np.errstate(all="ignore"):
        readings = {order: _Reading.of(array.transpose(order)) for order in possible}
    sound = [order for order in possible if readings[order].is_sound]
    in_sequence = [order for order in sound if readings[order].draws_follow]
    is_longest = bool(sound) and shape[sound[0][1]] == max(shape)
    # The first order has precedence, unless only another's draws follow one another, and are more.
    best = sound if is_longest or not in_sequence else in_sequence
    if not best:
        raise _ambiguous(f"The {shape} array", _named(possible[0]), _named(possible[1]), remedies)
    first = best[0]
    swapped = first[::-1]  # the same draws, with the chains and the variables exchanged
    if first == (0, 1, 2) or swapped not in best or shape[swapped[0]] == 1:
        return first, True
    disagreement = readings[first].disagreement
    if disagreement < _MIXED or readings[swapped].disagreement > min(_MIXED, disagreement / 10):
        return first, True
    # These are either chains that have not mixed, or variables whose chains have.
    if disagreement < _ONLY_VARIABLES:
        raise _ambiguous(f"The {shape} array", _named(first), _named(swapped), remedies)
    return swapped, True


def has_a_chain_axis(arrays: Mapping[str, Array], remedies: Remedies) -> tuple[bool, str]:
    """Tell whether arrays begin with (chain, draw) and not (draw,), with any remark on that."""
    shapes = [array.shape for array in arrays.values()]
    listing = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:8])
    if not all(shapes) or len({shape[0] for shape in shapes}) > 1:
        raise InvalidTargetError(
            "Every array must begin with the same axes, (chain, draw) or (draw,), but the shapes "
            f"are: {listing}. Leave out any entry that is not draws."
        )
    if len(shapes[0]) < 2 or len({shape[:2] for shape in shapes}) > 1:
        return False, ""
    first, second = shapes[0][:2]
    if min(first, second) < FEWEST_DRAWS:  # so only one of the two can be draws
        return first < FEWEST_DRAWS, ""

    entries = [array.reshape(first, second, -1)[..., :8] for array in arrays.values()]
    with np.errstate(all="ignore"):
        by_chain = _Reading.of(np.concatenate(entries, axis=2))
    has_chains = by_chain.is_sound and (by_chain.draws_follow or first <= second)
    # Either the entries of few draws are correlated, or the chains share their random numbers.
    is_in_conflict = by_chain.draws_follow and by_chain.draws_differ and not by_chain.chains_follow
    if is_in_conflict and first <= second:
        raise _ambiguous(f"The arrays {listing}", "(chain, draw)", "(draw, entry)", remedies)
    reading = "(chain, draw)" if has_chains else "(draw, entry)"
    return has_chains, (
        f"The first two axes of {listing} were taken to be {reading}. If they are not, "
        f"{remedies.axes}."
    )


def chains_of_rows(rows: Array, remedies: Remedies) -> tuple[IntArray, str]:
    """Number the chain of each row of a table that does not mark them, with a remark."""
    count = chains_in_turn(rows, FEWEST_DRAWS)
    if count == 1:
        remark = f"The rows were taken to be one chain. If they are several, {remedies.chains}."
    else:
        remark = (
            f"The rows were taken to be {count} chains that take turns, as those of emcee and "
            f"PyStan do. If they are not, {remedies.chains}."
        )
        warn(remark)
    return np.arange(len(rows)) % count, remark


def chains_side_by_side(labels: Sequence[str]) -> dict[str, dict[str, int]]:
    """Find the columns of a table that has a set for each chain, by chain and then by variable."""
    chains: dict[str, dict[str, int]] = {}
    for at, label in enumerate(labels):
        if match := _OF_ONE_CHAIN.fullmatch(label):
            chains.setdefault(match["chain"], {})[match["variable"].lstrip("._/") or "x"] = at
    have_the_same_variables = len({tuple(variables) for variables in chains.values()}) == 1
    return chains if len(chains) > 1 and have_the_same_variables else {}


class _Reading(NamedTuple):
    """What the numbers show, if their axes are taken to be (chain, draw, variable)."""

    draws_follow: bool
    chains_follow: bool
    draws_differ: bool  # as variables do, and in the later half, where no warm-up explains it
    disagreement: float  # between the chains of a typical variable

    @classmethod
    def of(cls, array: Array) -> "_Reading":
        sample = array[:_MOST_PER_AXIS, :_MOST_PER_AXIS, :_MOST_PER_AXIS]
        sample = sample[..., : 1 + _MOST_VALUES // sample[..., 0].size].astype(np.float64)
        sample = sample - np.nanmean(sample, axis=(0, 1))
        sample = np.nan_to_num(sample / np.nanstd(sample, axis=(0, 1)), posinf=0, neginf=0)
        by_draw, later = sample.swapaxes(0, 1), sample[:, sample.shape[1] // 2 :]
        return cls(
            draws_follow=_neighbours_are_related(by_draw),
            chains_follow=_neighbours_are_related(sample),
            draws_differ=_differs_alike_in_halves(later),
            disagreement=_disagreement(sample),
        )

    @property
    def is_sound(self) -> bool:
        return not (self.chains_follow or self.draws_differ)


def _neighbours_are_related(array: Array) -> bool:
    """Tell whether neighbours along the first axis are nearer than far pairs, or further apart."""
    half = len(array) // 2
    if len(array) < FEWEST_DRAWS:
        return False
    near = np.mean(np.abs(array[1 : half + 1] - array[:half]), axis=(1, 2))
    far = np.mean(np.abs(array[half : 2 * half] - array[:half]), axis=(1, 2))
    return bool(abs(_standard_errors_from_zero(far - near)) > _SIGNIFICANT_Z)


def _differs_alike_in_halves(array: Array) -> bool:
    """Tell whether the two halves of the first axis agree on a jagged profile along the second.

    The profile is that of the means, or of the spreads. Its differences lose any slow drift.
    """
    if len(array) < 2 or array.shape[1] < FEWEST_DRAWS // 2:
        return False
    halves = np.array_split(array, 2)
    means = [half.mean(axis=0) for half in halves]
    spreads = [np.log(half.var(axis=0) + 1e-12) for half in halves]
    for one, other in (means, spreads) if len(array) >= 8 else (means,):
        agreement = np.mean(np.diff(one, axis=0) * np.diff(other, axis=0), axis=1)
        disagreement = np.mean(np.diff(one - other, axis=0) ** 2)
        if agreement.mean() > disagreement and _standard_errors_from_zero(agreement) > 1:
            return True
    return False


def _disagreement(sample: Array) -> float:
    """Measure how much the chains differ in mean and in spread, as a share of the variance."""
    within = sample.var(axis=1)
    shifts = sample.mean(axis=1).var(axis=0) / (within.mean(axis=0) + 1e-300)
    return float(np.median(shifts + np.log(within + 1e-300).var(axis=0) / 4))


def _standard_errors_from_zero(values: Array) -> float:
    return float(values.mean() / (values.std() / math.sqrt(len(values)) + 1e-300))


def _named(order: Order) -> str:
    return f"({', '.join(('chain', 'draw', 'variable')[order.index(at)] for at in range(3))})"


def _ambiguous(what: str, one: str, other: str, remedies: Remedies) -> AmbiguousLayoutError:
    return AmbiguousLayoutError(
        f"{what} could have the axes {one} or {other}, and the numbers do not show which. To say "
        f"so, {remedies.axes}."
    )
