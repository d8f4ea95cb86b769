"""Turn a table into a run, and say what was left out."""

import warnings
from collections.abc import Sequence

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array, IntArray
from samplerzoo.columns.digits import redundant, rounding_variance
from samplerzoo.columns.joining import restarts
from samplerzoo.columns.moments import moments
from samplerzoo.columns.origin import Origin
from samplerzoo.columns.purposes import follows_the_density, possible_weights, purposes
from samplerzoo.columns.selection import Selection, flag_value
from samplerzoo.columns.statistics import GRADIENTS, usable_statistics
from samplerzoo.columns.table import Columns, Purpose
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooWarning

_FAR_OUT = 10  # standard deviations
_MOST_LISTED = 6


@attrs.frozen(eq=False)
class Run:
    """The draws of the variables, one chain after another, with a weight and a cost for each."""

    rows: Array
    names: tuple[str, ...] | None
    lengths: IntArray
    weights: Array | None
    gradients: Array | None
    statistics: dict[str, Array]
    origin: Origin


def make_run(
    columns: Columns,
    selection: Selection,
    *,
    burn_in: int = 0,
    weights: str | int | None = None,
    keep_degenerate: bool = False,
) -> Run:
    """Sort the columns, split the chains and cut their burn-in.

    `weights` names a column that holds them. With `keep_degenerate`, variables that are constant
    or redundant stay in, for a repair to deal with.
    """
    labels, found = columns.labels, purposes(columns)
    if weights is not None:
        if str(weights) not in labels:
            raise validation.unknown("column of weights", weights, labels)
        found = {at: why for at, why in found.items() if why is not Purpose.WEIGHTS}
        found[labels.index(str(weights))] = Purpose.WEIGHTS
    chosen = selection.chosen(labels)
    insisted = {at for at in chosen if selection.insists_on(labels[at]) and at not in columns.words}
    found = {at: why for at, why in found.items() if at not in insisted}

    order, lengths = _by_chain(columns, found, validation.count("burn_in", burn_in, minimum=0))
    table = columns if order is None else columns.rows(order)
    kept = [at for at in chosen if at not in found]
    check_dim(len(kept))
    _check_finite(table, kept, columns)
    draw_weights = _weights(table, found)
    if not keep_degenerate:
        found |= _degenerate(table.values, kept, insisted, columns.complete)
        kept = [at for at in kept if at not in found]
    _say_what_was_left_out(labels, {at: found[at] for at in chosen if at in found}, bool(kept))
    if draw_weights is None and not columns.complete:
        _say_what_could_be_weights(labels, set(possible_weights(table, found)) & {*kept} - insisted)
    statistics = _statistics(table, found)
    gradients = statistics.pop(GRADIENTS, None)
    if columns.origin.thinning > 1:  # the gradients between the draws kept were not recorded
        gradients = None
    variables = tuple(label for at, label in enumerate(labels) if at not in found)
    run = Run(
        table.values if len(kept) == len(labels) else table.values[:, kept],
        columns.names and tuple(labels[at] for at in kept),
        lengths,
        draw_weights,
        gradients,
        statistics,
        attrs.evolve(columns.origin, variables=variables),
    )
    _say_if_still_warming_up(run, burn_in)
    return run


def shows_a_run(columns: Columns) -> bool:
    """Tell whether a table has what only a sampler's output has."""
    signs = set(purposes(columns).values()) - {Purpose.WORDS}
    if columns.names is None:
        signs.discard(Purpose.COUNTER)
    return bool(signs) and len(columns.values) > len(columns.labels) + 1


def _first(columns: Columns, found: dict[int, Purpose], purpose: Purpose) -> Array | None:
    places = sorted(at for at, why in found.items() if why is purpose)
    return columns.values[:, places[0]].astype(np.float64) if places else None


def _by_chain(
    columns: Columns, found: dict[int, Purpose], burn_in: int
) -> tuple[IntArray | None, IntArray]:
    """Return the rows to keep, in order, or None for all as they are, and each chain's length."""
    n_rows = len(columns.values)
    if not n_rows:
        raise InvalidTargetError("It holds no draws, once any warm-up is left out.")
    marks = [columns.chains, _first(columns, found, Purpose.CHAIN)]
    if marks[1] is None:
        marks += [
            restarts(columns.values[:, at]) for at, why in found.items() if why is Purpose.COUNTER
        ]
    chain = np.zeros(n_rows, dtype=np.int64)
    for mark in marks:
        if mark is not None and len(values := np.unique(mark)) <= n_rows / 4:
            chain = np.unique(
                chain * len(values) + np.searchsorted(values, mark), return_inverse=True
            )[1]
    lengths = np.bincount(chain)
    if burn_in >= lengths.min():
        raise InvalidArgumentError(
            f"A burn-in of {burn_in:,} leaves nothing of a chain of {lengths.min():,} draws."
        )
    if not burn_in and np.all(np.diff(chain) >= 0):
        return None, lengths
    place = np.arange(n_rows) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return np.argsort(chain, kind="stable")[place >= burn_in], lengths - burn_in


def _check_finite(table: Columns, kept: list[int], original: Columns) -> None:
    finite = np.asarray(np.isfinite(table.values).all(axis=0))
    bad = [at for at in kept if not finite[at]]
    if bad:
        at, row = bad[0], int(np.isfinite(original.values[:, bad[0]]).argmin())
        place = f"The column {table.labels[at]!r} is not finite in draw {row + 1:,}. Correct it."
        leave = f" Or leave it out, with --exclude {flag_value(table.labels[at] for at in bad)}."
        raise InvalidTargetError(original.faults.get(at, place) + leave * (len(bad) < len(kept)))


def _weights(columns: Columns, found: dict[int, Purpose]) -> Array | None:
    weights = _first(columns, found, Purpose.WEIGHTS)
    if weights is None and (logs := _first(columns, found, Purpose.LOG_WEIGHTS)) is not None:
        with np.errstate(invalid="ignore"):
            weights = np.exp(logs - logs.max())
    if weights is not None and not (weights.min() >= 0 and 0 < weights.max() < np.inf):
        raise InvalidTargetError("Its weights must be finite, none negative and not all zero.")
    return weights


def _statistics(columns: Columns, found: dict[int, Purpose]) -> dict[str, Array]:
    """Collect what the sampler recorded, whether in columns of its own or apart from them."""
    labels, recorded = columns.labels, dict(columns.statistics)
    for at, purpose in found.items():
        if purpose is Purpose.GRADIENTS:
            recorded[GRADIENTS] = columns.values[:, at]
        elif purpose in (Purpose.BOOKKEEPING, Purpose.DENSITY):
            recorded[labels[at]] = columns.numbers(at)
    return usable_statistics(recorded)


def _degenerate(
    values: Array,
    kept: list[int],
    insisted: set[int],
    named: bool,
) -> dict[int, Purpose]:
    """Find the columns that add nothing to the others."""
    if len(values) < 2:
        return {}
    varies = values.min(axis=0) < values.max(axis=0)
    found = {at: Purpose.CONSTANT for at in kept if not varies[at]}
    # Those that were insisted on come first, so that it is the others that are redundant.
    rest = sorted((at for at in kept if at not in found), key=lambda at: at not in insisted)
    rows = values[:: max(1, len(values) // (20 * len(rest) + 5000)), rest]
    # Too few distinct draws would make any column seem redundant.
    enough = rest and np.count_nonzero(np.any(rows[1:] != rows[:-1], axis=1)) > len(rest) + 4
    if enough and np.abs(rows).max() < 1e150:
        rounding = rounding_variance(rows)
        if redundant(moments(rows)[1], rounding):  # which a sample of the rows cannot settle
            places = redundant(moments(values[:, rest])[1], rounding)
            found |= {rest[place]: Purpose.DEPENDENT for place in places}
        free = [place for place, at in enumerate(rest) if at not in found]
        if not named:
            found |= {rest[free[at]]: Purpose.DENSITY for at in follows_the_density(rows[:, free])}
    return {at: why for at, why in found.items() if at not in insisted}


def _say_what_was_left_out(labels: Sequence[str], left: dict[int, Purpose], any_kept: bool) -> None:
    if not left:
        return
    reasons = []
    for purpose in dict.fromkeys(left.values()):
        names = [labels[at] for at, why in left.items() if why is purpose]
        more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
        reasons.append(f"{', '.join(names[:_MOST_LISTED])}{more} ({purpose.value})")
    example = next((labels[at] for at, why in left.items() if why is not Purpose.WORDS), None)
    message = f"These columns are not taken for variables: {'; '.join(reasons)}."
    if example is not None:
        message += f" To keep one, name it, as in --select {flag_value(['*', example])}."
    if not any_kept:
        raise InvalidTargetError(f"No variable is left. {message}")
    _note(message)


def _say_what_could_be_weights(labels: Sequence[str], places: set[int]) -> None:
    for name in (labels[at] for at in sorted(places)):
        _note(
            f"The column {name} was taken for a variable, but could be weights. If it is, pass "
            f"--weights {flag_value([name])}. If not, --select {flag_value(['*', name])} says so."
        )


def _say_if_still_warming_up(run: Run, burn_in: int) -> None:
    """Look for chains that open far from where all of them spend their later halves."""
    if run.lengths.min() < 20 or (run.weights is not None and np.any(run.weights % 1)):
        return  # nested samplers begin far out, with no weight
    chains = np.split(run.rows, np.cumsum(run.lengths)[:-1])
    late = np.vstack([chain[len(chain) // 2 :: max(1, len(chain) // 2000)] for chain in chains])
    with np.errstate(over="ignore", invalid="ignore"):
        centre, reach = late.mean(axis=0), _FAR_OUT * late.std(axis=0)
        needed = 0
        for chain in chains:
            if np.any(far := (np.abs(chain[0] - centre) > reach) & (reach > 0)):
                back = np.abs(chain[:, far] - centre[far]) < 0.3 * reach[far]
                needed = max(needed, min(2 * int(back.all(axis=1).argmax()), len(chain) // 2))
    if needed:
        _note(
            "The first draws lie far from the rest, as a warm-up does, and will inflate the "
            f"covariance. Leave them out with --burn-in {burn_in + needed} or more."
        )


def _note(message: str) -> None:
    warnings.warn(message, SamplerZooWarning, stacklevel=5)
