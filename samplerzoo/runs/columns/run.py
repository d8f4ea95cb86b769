"""Turn a table into a run: choose its variables, split its chains and cut their burn-in."""

from typing import Any

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._formatting import flag_value
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, warn
from samplerzoo.origin import Origin
from samplerzoo.runs.columns import ordering, remarks
from samplerzoo.runs.columns.degenerate import (
    degenerate_columns,
    is_structural,
    warn_if_rounded_away,
)
from samplerzoo.runs.columns.joining import restarts, with_chains_stacked
from samplerzoo.runs.columns.layout import chains_of_rows
from samplerzoo.runs.columns.purposes import possible_weights, purposes
from samplerzoo.runs.columns.repeats import chains_despite_repeats
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.statistics import remark_on_statistics, usable_statistics
from samplerzoo.runs.columns.table import Columns, Purpose
from samplerzoo.runs.programs import STAN, program_named
from samplerzoo.trace import GRADIENTS

# Those that ArviZ and R's posterior keep for counting, and that so need no remark.
_RESERVED_NAMES = ("chain", "draw", ".chain", ".iteration", ".draw")
# A score lists constant and redundant columns anyway, and chains and counters are seldom mistaken.
_COULD_BE_VARIABLES = (Purpose.DENSITY, Purpose.WEIGHTS, Purpose.LOG_WEIGHTS, Purpose.WORDS)


@attrs.frozen(eq=False)
class Run:
    """The draws of the variables, one chain after another, with all that is known of each.

    Attributes
    ----------
    extras : dict
        The ``times`` and ``hidden`` units of a Trace that we exported, with a row for each draw.
    """

    rows: Array
    names: tuple[str, ...] | None
    lengths: IntArray
    weights: Array | None
    gradients: Array | None
    statistics: dict[str, Array]
    origin: Origin
    extras: dict[str, Array]


@attrs.frozen(kw_only=True)
class Choices:
    """What the user wants of a run: which variables, less how many draws, and by which weights."""

    selection: Selection = attrs.field(factory=Selection)
    burn_in: int = 0
    weights: str | int | None = None


def make_run(columns: Columns, choices: Choices, keep_degenerate: bool = False) -> Run:
    """Sort the columns, split the chains and cut their burn-in.

    With `keep_degenerate`, variables that are constant or redundant stay in, for a repair.
    """
    burn_in = validation.count("burn_in", choices.burn_in, minimum=0)
    given = with_chains_stacked(_without_padding(columns))
    labels, selection = given.labels, choices.selection
    chosen = selection.chosen(labels, given.omitted)
    insisted = {at for at in chosen if selection.insists_on(labels[at]) and at not in given.words}
    # A statistic still counts as one when the user insists on it as a variable too.
    columns, own_columns, counter = _in_order(given, choices.weights, chosen, insisted)
    left_out = {at: why for at, why in own_columns.items() if at not in insisted}
    kept = [at for at in chosen if at not in left_out]
    check_dim(len(kept))

    chain, columns = _chain_of_each_row(columns, left_out, kept)
    order, lengths = _by_chain(chain, burn_in)
    table = columns if order is None else columns.rows(order)
    sorted_chain = np.repeat(np.arange(len(lengths)), lengths)
    renumbered, remark = chains_despite_repeats(table, left_out, sorted_chain)
    table, lengths = table.with_remark(remark), np.bincount(renumbered)
    _check_finite(table, kept, given)
    weights = _weights(table, left_out)
    # A row with a weight may stand for all the iterations up to the next.
    if counter is not None and weights is None:
        if remark := ordering.remark_on_gaps(renumbered, table.values[:, counter]):
            warn(remark)
        table = table.with_remark(remark)
    if counter is None and "index" in table.extras:
        table = table.with_remark(ordering.remark_on_row_numbers(renumbered, table.extras["index"]))
    if not keep_degenerate:
        left_out |= degenerate_columns(table.values, kept, insisted, columns.complete)
        kept = [at for at in kept if at not in left_out]
    added = Purpose.WEIGHTS if columns.has_added_weights else None
    to_mention = {at: left_out[at] for at in chosen if left_out.get(at, added) is not added}
    table = _remark_on_columns(table, to_mention, kept)
    if weights is None and not columns.complete:
        doubtful = set(possible_weights(table, left_out)) & set(kept) - insisted
        remarks.warn_of_possible_weights(labels[at] for at in sorted(doubtful))

    rows = table.values if len(kept) == len(labels) else table.values[:, kept]
    recorded = _recorded(table, own_columns)
    table = table.with_remark(remark_on_statistics(recorded))
    statistics, origin = usable_statistics(recorded), _origin(table, left_out, lengths)
    gradients = statistics.pop(GRADIENTS, None)
    warn_if_rounded_away(rows, [labels[at] for at in kept])
    # Nested samplers begin far out too, with no weight.
    if origin.is_in_order and (weights is None or not np.any(weights % 1)):
        remarks.warn_if_still_warming_up(np.split(rows, np.cumsum(lengths)[:-1]), burn_in)
    return Run(
        rows,
        columns.names and tuple(labels[at] for at in kept),
        lengths,
        weights,
        # The gradients between the draws that were kept are not on record.
        gradients if origin.thinning == 1 else None,
        statistics,
        origin,
        dict(table.extras),
    )


def shows_a_run(columns: Columns) -> bool:
    """Tell whether a table has what only a sampler's output has."""
    signs = set(purposes(columns).values()) - {Purpose.WORDS}
    if columns.names is None:
        signs.discard(Purpose.COUNTER)
    return bool(signs) and len(columns.values) > len(columns.labels) + 1


def _without_padding(columns: Columns) -> Columns:
    """Drop the rows of NaN with which an array fills up its shorter chains."""
    if not len(columns.values):
        raise InvalidTargetError("It holds no draws, once any warm-up is left out.")
    if columns.chains is None or not np.isnan(columns.values[:, :1]).any():
        return columns
    is_empty = np.isnan(columns.values).all(axis=1)
    ends_a_chain = np.diff(columns.chains, append=-1) != 0
    is_followed_by_a_draw = ~np.roll(is_empty, -1) & ~ends_a_chain
    if is_empty.all() or np.any(is_empty & is_followed_by_a_draw):
        return columns  # these are gaps, which are an error
    return columns.rows(~is_empty)


def _purposes(columns: Columns, weights: str | int | None) -> dict[int, Purpose]:
    """Find what each column is for, with the user's choice of weights in place of any other."""
    found = purposes(columns)
    if weights is None:
        return found
    if str(weights) not in columns.labels:
        raise validation.unknown("column of weights", weights, columns.labels)
    found = {at: why for at, why in found.items() if why is not Purpose.WEIGHTS}
    return found | {columns.labels.index(str(weights)): Purpose.WEIGHTS}


def _in_order(
    columns: Columns, weights: str | int | None, chosen: list[int], insisted: set[int]
) -> tuple[Columns, dict[int, Purpose], int | None]:
    """Return the rows in the order of their numbers, each column's purpose, and the counter."""
    found, n_rows = _purposes(columns, weights), len(columns.values)
    chain = _numbered(columns, _columns_serving_as(columns, found, Purpose.CHAIN))
    could_count = (None, Purpose.COUNTER, Purpose.BOOKKEEPING)
    free = (at for at in range(len(columns.labels)) if found.get(at) in could_count)
    places = ordering.counters(columns, chain, (at for at in free if at not in insisted))
    order = ordering.stated_order(chain, (columns.values[:, at] for at in places))
    if order is not None:
        # The numbers of the rows as they came are no variable either, though they will be jumbled.
        row_numbers = {
            at: why
            for at, why in found.items()
            if why is Purpose.COUNTER and len(np.unique(columns.values[:, at])) == n_rows
        }
        columns = columns.rows(order)
        found = _purposes(columns, weights) | row_numbers
    found |= {at: Purpose.COUNTER for at in places if at in chosen}
    return columns, found, places[0] if places else None


def _columns_serving_as(
    columns: Columns, found: dict[int, Purpose], purpose: Purpose
) -> list[Array]:
    places = sorted(at for at, why in found.items() if why is purpose)
    return [columns.values[:, at].astype(np.float64) for at in places]


def _chain_of_each_row(
    columns: Columns, found: dict[int, Purpose], kept: list[int]
) -> tuple[IntArray, Columns]:
    """Number the chains as the table marks them. If it does not, they come with a remark."""
    marks: list[Any] = _columns_serving_as(columns, found, Purpose.CHAIN)
    if not marks:
        begun_again = map(restarts, _columns_serving_as(columns, found, Purpose.COUNTER))
        marks = [mark for mark in begun_again if mark is not None]
    is_marked = columns.chains is not None or any(map(_could_mark_chains, marks))
    # A format that we know has one chain in a file. Stan's columns with no settings are PyStan's.
    origin = columns.origin
    is_bare_stan = program_named(origin.program) is STAN and origin.warm_up is None
    is_one_chain = origin.is_approximate or (columns.complete and not is_bare_stan)
    if kept and not (is_marked or is_one_chain or columns.has_stated_axes):
        chain, remark = chains_of_rows(columns.values[:, kept[:8]])
        return chain, columns.with_remark(remark)
    return _numbered(columns, marks), columns


def _could_mark_chains(mark: Array) -> bool:
    """A column whose chains would average under four draws is some other kind of number."""
    return len(np.unique(mark)) <= max(1, len(mark) / 4)


def _numbered(columns: Columns, marks: list[Any]) -> IntArray:
    """Number from 0 the chains that are stored apart, split by each of these marks."""
    stated: list[Any] = [columns.chains] if columns.chains is not None else []
    chain = np.zeros(len(columns.values), dtype=np.int64)
    for mark in [*stated, *filter(_could_mark_chains, marks)]:
        values, codes = np.unique(mark, return_inverse=True)
        chain = np.unique(chain * len(values) + codes, return_inverse=True)[1]
    return chain


def _by_chain(chain: IntArray, burn_in: int) -> tuple[IntArray | None, IntArray]:
    """Return the rows to keep, in order, or None for all as they are, and each chain's length."""
    n_rows = len(chain)
    lengths = np.bincount(chain)
    if burn_in >= lengths.min():
        raise InvalidArgumentError(
            f"A burn-in of {burn_in:,} leaves nothing of a chain of {lengths.min():,} draws. "
            "Use a smaller --burn-in (burn_in= in Python)."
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
        message = original.faults.get(at, place)
        if len(bad) < len(kept):
            to_exclude = flag_value(table.labels[at] for at in bad)
            message += f" Or leave it out, with --exclude {to_exclude} (exclude= of load_trace)."
        raise InvalidTargetError(message)


def _weights(columns: Columns, found: dict[int, Purpose]) -> Array | None:
    given = _columns_serving_as(columns, found, Purpose.WEIGHTS)
    logs = _columns_serving_as(columns, found, Purpose.LOG_WEIGHTS)
    if not given and not logs:
        return None
    with np.errstate(invalid="ignore"):
        weights = given[0] if given else np.exp(logs[0] - logs[0].max())
    if not (weights.min() >= 0 and 0 < weights.max() < np.inf):
        raise InvalidTargetError("Its weights must be finite, none negative and not all zero.")
    return weights


def _recorded(columns: Columns, found: dict[int, Purpose]) -> dict[str, Array]:
    """Collect what the sampler recorded, whether in columns of its own or apart from them."""
    labels, recorded = columns.labels, dict(columns.statistics)
    for at, purpose in found.items():
        if purpose is Purpose.GRADIENTS:
            step = labels[at][len(labels[at].partition("[")[0]) :]  # such as "[0]", or nothing
            recorded[GRADIENTS + step] = columns.values[:, at]
        elif purpose in (Purpose.BOOKKEEPING, Purpose.DENSITY, Purpose.WORDS):
            recorded[labels[at]] = columns.numbers(at)
    return recorded


def _origin(table: Columns, found: dict[int, Purpose], lengths: IntArray) -> Origin:
    """Add what the columns themselves show about the run to what its reader knew."""
    origin, labels = table.origin, table.labels
    left_out = {labels[at] for at in found}
    stuck = [at for at, why in found.items() if why is Purpose.CONSTANT and at in table.discrete]
    degenerate = sorted(at for at in found if found[at] in (Purpose.CONSTANT, Purpose.DEPENDENT))
    first_chain = slice(int(lengths[0]))
    densities = _columns_serving_as(table, found, Purpose.DENSITY)
    is_by_density = any(remarks.is_sorted(density[first_chain]) for density in densities)
    steps = [_thinning(one, lengths) for one in _columns_serving_as(table, found, Purpose.COUNTER)]
    return attrs.evolve(
        origin,
        variables=tuple(name for name in origin.variables or labels if name not in left_out),
        redundant=(*origin.redundant, *(labels[at] for at in degenerate if at not in stuck)),
        stuck=(*origin.stuck, *(labels[at] for at in stuck)),
        is_in_order=origin.is_in_order and not is_by_density,
        thinning=max([origin.thinning, *steps]),
    )


def _thinning(counter: Array, lengths: IntArray) -> int:
    """Return the number of iterations between draws, as far as one counter shows it."""
    gaps = np.diff(counter[: lengths[0]])
    if not len(gaps) or ordering.is_jumbled(gaps) or not np.isfinite(counter).all():
        return 1
    step = int(np.median(gaps))
    # Where the chains take turns, a row number advances by their number without any thinning.
    numbers_the_turns = step == len(lengths) > 1 and np.median(np.diff(np.unique(counter))) == 1
    return 1 if numbers_the_turns else step


def _remark_on_columns(table: Columns, left_out: dict[int, Purpose], kept: list[int]) -> Columns:
    """Warn of the columns that were left out, and keep for the verdict those that were guesses."""
    labels = table.labels
    if not kept:
        raise InvalidTargetError(
            f"No variable is left. {remarks.describe_left_out(labels, left_out)}"
        )
    # Stan's metric counts the parameters, and PyMC writes them before any derived quantity.
    has_every_parameter = 0 < len(table.origin.inverse_metric or ()) <= len(kept)
    program = program_named(table.origin.program)
    is_from_pymc = program.saves_parameters_first and program is not STAN

    def is_routine(at: int, purpose: Purpose) -> bool:
        if purpose in (Purpose.BOOKKEEPING, Purpose.GRADIENTS):  # known by a sampler's own names
            return True
        if purpose not in (Purpose.CONSTANT, Purpose.DEPENDENT):
            return table.complete or labels[at] in _RESERVED_NAMES
        if at in table.discrete:
            return False
        is_derived = has_every_parameter or (is_from_pymc and purpose is Purpose.DEPENDENT)
        return is_derived or is_structural(at, purpose, labels, table.values)

    notable = {at: why for at, why in left_out.items() if not is_routine(at, why)}
    if notable:
        warn(remarks.describe_left_out(labels, notable))
    guessed = {at: why for at, why in notable.items() if why in _COULD_BE_VARIABLES}
    return table.with_remark(remarks.describe_left_out(labels, guessed) if guessed else "")
