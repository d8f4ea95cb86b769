"""The one place that decides which numbers belong to which chain, if nothing states it.

Stated axes, named dimensions, a chain column, a list of chains and a `Trace` never come here. For
the rest, the shapes allow a few readings, and three facts can rule some of them out:

- Successive draws are alike, or for an antithetic chain unlike.
- Neighbouring chains are not.
- Variables differ in mean or spread, in the same way in every chain, and draws do not.

The documented order wins unless they rule it out. Every choice leaves a remark, which the verdict
repeats. It is a warning too if it is not the documented order, or could hide an unmixed run.
"""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, warn
from samplerzoo.estimators.r_hat import UNMIXED_R_HAT, r_hat
from samplerzoo.runs.columns.axes import NAMES, Axes, advice
from samplerzoo.runs.columns.turns import chains_in_turn

FEWEST_DRAWS = 20  # in a chain that can be scored
_MOST_PER_AXIS = 2000  # the most entries looked at along each axis, which bounds the time taken
_MOST_VALUES = 4_000_000  # and about the most in all
_SIGNIFICANT_Z = 5  # the evidence needed, which is high because a wrong layout spoils a run
_MIXED = 0.1  # the variance between chains over that within them, at an R-hat of 1.05
_ORDINARY_DRAWS = 100  # a chain this long is common, and so many walkers or entries are rare

Order = tuple[int, int, int]  # the axes of the chains, the draws and the variables
_DOCUMENTED: Order = (0, 1, 2)
_EMCEE: Order = (1, 0, 2)  # and RStan's and BlackJAX's
_TURING: Order = (2, 0, 1)
_DRAWS_LAST: list[Order] = [(0, 2, 1), (1, 2, 0)]
# The leading axes of the arrays in a dictionary.
_BY_CHAIN, _BY_DRAW, _ONE_CHAIN = ("chain", "draw"), ("draw", "chain"), ("draw",)
# NIMBLE calls its chains chain1 and so on. R flattens an array of draws into columns such as
# chain:1.mu, 1.mu or X1.mu.
CHAIN_NAME = r"[Cc]hain[ _.:]?\d+"
_OF_ONE_CHAIN = re.compile(
    rf"(?P<chain>(?:.*[./])?{CHAIN_NAME}|X?\d+(?=\.[A-Za-z]))(?P<variable>(?:[._/\[].*)?)"
)


class AmbiguousLayoutError(InvalidTargetError, InvalidArgumentError):
    """The draws can be read in two ways, which would give different scores."""


class Choice(NamedTuple):
    """An order of three axes, and what may be said against it."""

    order: Order
    was_forced: bool = False  # by the lengths of the axes
    rivals: Sequence[Order] = ()  # the orders of other programs that the numbers allow too
    close_call: Order | None = None  # an order that fits the numbers just as well


def in_usual_order(array: Array, n_variables: int | None = None) -> tuple[Array, str]:
    """Return an array of three axes as (chain, draw, variable), and any remark on the choice."""
    choice = axis_order(array, n_variables)
    run, is_documented = array.transpose(choice.order), choice.order == _DOCUMENTED
    if is_documented and choice.was_forced:
        return run, ""
    unmixed = next((one for one in choice.rivals if _hides(run, array.transpose(one))), None)
    other = unmixed or choice.close_call
    what = f"The axes of the {array.shape} array"
    remark = _remark(what, _named(choice.order), other and _named(other), bool(unmixed))
    if other or not is_documented:
        warn(remark)
    return run, remark


def axis_order(array: Array, n_variables: int | None) -> Choice:
    """Choose the first order that neither the lengths nor the numbers rule out."""
    shape, orders = array.shape, [_DOCUMENTED, _EMCEE, _TURING, *_DRAWS_LAST]
    if n_variables in shape:  # so names say where the variables are
        every = dict.fromkeys([*orders, *itertools.permutations(range(3))])
        orders = [(c, d, v) for c, d, v in every if shape[v] == n_variables]
    long_enough = min(FEWEST_DRAWS, max(shape))
    possible = [order for order in orders if shape[order[1]] >= long_enough]
    if max(shape) < FEWEST_DRAWS or len(possible) < 2:  # too short to score, or to judge
        return Choice((possible if len(possible) == 1 else orders)[0], was_forced=True)

    with np.errstate(all="ignore"):
        readings = {order: _Reading.of(array.transpose(order)) for order in possible}
    sound = {order: reading for order, reading in readings.items() if reading.is_sound}
    if not sound:
        raise _ambiguous(f"The {shape} array", _named(possible[0]), _named(possible[1]))
    order, close_call = _where_the_draws_are(shape, sound)
    swapped = order[::-1]  # the same draws, with the chains and the variables exchanged
    if order != _DOCUMENTED and swapped in sound and shape[swapped[0]] > 1:
        as_chosen, as_swapped = sound[order].disagreement, sound[swapped].disagreement
        if as_swapped < _MIXED < as_chosen and as_swapped < as_chosen / 10:
            order = swapped
    # Nearly any array passes for Turing's order, with very many variables and few draws.
    may_be_turings = order != _DOCUMENTED or shape[0] >= 2 * shape[1]
    others = [_EMCEE, _TURING] if may_be_turings else [_EMCEE]
    rivals = [one for one in others if one in sound and one != order]
    return Choice(order, rivals=rivals, close_call=close_call)


def _where_the_draws_are(
    shape: tuple[int, ...], sound: Mapping[Order, "_Reading"]
) -> tuple[Order, Order | None]:
    """Weigh the first order against one with more draws that follow one another, if there is one.

    Correlated variables look like successive draws, so it is mostly the lengths that decide.
    """
    first = next(iter(sound))
    longer = (one for one in sound if shape[one[1]] > shape[first[1]] and sound[one].draws_follow)
    is_short = shape[first[1]] < _ORDINARY_DRAWS
    last_is_most = shape[2] > shape[0] * shape[1] and (shape[1] > 1 or is_short)
    other = next(longer, None)
    if other is None or (sound[first].draws_follow and not last_is_most):
        return first, None
    if sound[first].draws_follow or sound[other].drifts:
        return first, other if is_short else None
    if last_is_most or (is_short and first != _DOCUMENTED):
        return other, first
    return first, other


def has_a_chain_axis(arrays: Mapping[str, Array]) -> tuple[bool, str]:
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
    if first < FEWEST_DRAWS:  # so only the second axis can be the draws
        return True, ""
    if second == 1 or chains_side_by_side(list(arrays)):
        return False, ""

    entries = [array.reshape(first, second, -1) for array in arrays.values()]
    has_chains = is_too_close = False
    if second >= FEWEST_DRAWS:
        with np.errstate(all="ignore"):
            by_chain = _Reading.of(np.dstack([some[..., :8] for some in entries]))
        # Either the entries of few draws are correlated, or the chains share their random numbers.
        is_in_conflict = by_chain.draws_follow and by_chain.draws_differ
        if is_in_conflict and not by_chain.chains_follow and first <= second:
            raise _ambiguous(f"The arrays {listing}", _BY_CHAIN, _ONE_CHAIN)
        # More chains than draws need two signs, since one is common in a single chain of vectors.
        n_signs = by_chain.draws_follow + (len(arrays) > 1)
        is_too_close = by_chain.is_sound and first >= second and n_signs == 1
        is_likelier = first <= second or n_signs == 2 or (is_too_close and first < _ORDINARY_DRAWS)
        has_chains = by_chain.is_sound and is_likelier
    stacked = np.dstack(entries)
    run = stacked if has_chains else stacked.reshape(1, first, -1)
    hides = _hides(run, stacked.swapaxes(0, 1))
    taken, untaken = (_BY_CHAIN, _ONE_CHAIN) if has_chains else (_ONE_CHAIN, _BY_CHAIN)
    other = _BY_DRAW if hides else untaken if is_too_close else None
    remark = _remark(f"The leading axes of {listing}", taken, other, hides)
    if other:
        warn(remark)
    return has_chains, remark


def chains_of_rows(rows: Array) -> tuple[IntArray, str]:
    """Number the chain of each row of a table that does not mark them, with a remark."""
    count = chains_in_turn(rows, FEWEST_DRAWS)
    if count == 1:
        remark = (
            "The rows were taken to be one chain. If they are several, add a column named chain, "
            f"or give the chains an axis and {advice(_named(_EMCEE))}."
        )
    else:
        remark = (
            f"The rows were taken to be {count} chains that take turns, as those of emcee and "
            "PyStan do. If they are not, add a column named chain, or for one chain "
            f"{advice(NAMES[1:])}."
        )
        warn(remark)
    return np.arange(len(rows)) % count, remark


def chains_side_by_side(labels: Sequence[str]) -> dict[str, dict[str, int]]:
    """Find the columns of a table that has a set for each chain, by chain and then by variable."""
    chains: dict[str, dict[str, int]] = {}
    for at, label in enumerate(labels):
        if match := _OF_ONE_CHAIN.fullmatch(label):
            chains.setdefault(match["chain"], {})[match["variable"].lstrip("._/") or "x"] = at
    have_the_same_variables = len({frozenset(variables) for variables in chains.values()}) == 1
    return chains if len(chains) > 1 and have_the_same_variables else {}


class _Reading(NamedTuple):
    """What the numbers show, if their axes are taken to be (chain, draw, variable)."""

    draws_follow: bool
    chains_follow: bool
    draws_differ: bool  # as variables do, and in the later half, where no warm-up explains it
    drifts: bool  # in the same way in every chain, as a warm-up does, or a path of variables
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
            drifts=_drifts_alike_in_halves(sample),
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


def _drifts_alike_in_halves(array: Array) -> bool:
    """Tell the same of any profile, however smooth, that the variables have in common."""
    if len(array) < 2:
        return False
    halves = np.array_split(array, 2)
    means = [half.mean(axis=(0, 2)) for half in halves]
    spreads = [np.log(half.var(axis=(0, 2)) + 1e-12) for half in halves]
    agreement = np.nanmax([np.corrcoef(means)[0, 1], np.corrcoef(spreads)[0, 1], 0])
    # The correlation of n unrelated pairs has a standard error of about 1 / √n.
    return bool(agreement > np.clip(_SIGNIFICANT_Z / math.sqrt(array.shape[1]), 0.5, 0.9))


def _disagreement(sample: Array) -> float:
    """Measure how much the chains differ in mean and in spread, as a share of the variance."""
    within = sample.var(axis=1)
    shifts = sample.mean(axis=1).var(axis=0) / (within.mean(axis=0) + 1e-300)
    return float(np.median(shifts + np.log(within + 1e-300).var(axis=0) / 4))


def _standard_errors_from_zero(values: Array) -> float:
    return float(values.mean() / (values.std() / math.sqrt(len(values)) + 1e-300))


def _hides(run: Array, rival: Array) -> bool:
    """Tell whether the chains disagree in a rival reading, and agree in this one."""
    return bool(
        r_hat(list(rival)).max() > UNMIXED_R_HAT and r_hat(list(run)).max() <= UNMIXED_R_HAT
    )


def _named(order: Order) -> Axes:
    return tuple(NAMES[order.index(at)] for at in range(3))


def _remark(what: str, taken: Axes, other: Axes | None, other_is_unmixed: bool) -> str:
    said = f"{what} were taken to be {_shown(taken)}."
    if other is None:
        return f"{said} To confirm that, or to give another order, {advice(taken)}."
    danger = ", and then the chains have not mixed" if other_is_unmixed else ""
    return (
        f"State the axes, as in --axes {','.join(taken)} (axes= of load_trace), if this reading is "
        f"right. {said} They could also be {_shown(other)}{danger}. If they are, give "
        f"--axes {','.join(other)} instead."
    )


def _ambiguous(what: str, one: Axes, other: Axes) -> AmbiguousLayoutError:
    return AmbiguousLayoutError(
        f"{what} could have the axes {_shown(one)} or {_shown(other)}, and the numbers do not show "
        f"which. To say so, {advice(one)}."
    )


def _shown(axes: Axes) -> str:
    return "(draw, entry)" if axes == _ONE_CHAIN else f"({', '.join(axes)})"
