"""ArviZ's schema: a group ``posterior`` of labelled arrays, and one of ``sample_stats`` beside it.

NetCDF files and xarray's objects are both put into the form of a `Group`, and are read alike.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from samplerzoo._formatting import listed
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidTargetError
from samplerzoo.origin import Origin
from samplerzoo.runs.columns.arrays import Labels, entry_names, from_parameters
from samplerzoo.runs.columns.ordering import remark_on_gaps
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.statistics import remark_on_statistics, statistic_named
from samplerzoo.runs.columns.table import Columns, Purpose
from samplerzoo.runs.programs import NUTPIE, PYMC, known_program

OTHER_GROUPS = (
    "sample_stats",
    "prior",
    "warmup_posterior",
    "posterior_predictive",
    "observed_data",
)
_STACKED = ("sample", "__sample__")  # what arviz.extract calls the chains and draws together
_REGULAR = 0.9  # of the gaps between draws: if so many are equal, the rest are draws that were cut
_METRICS = {"unit_e": "unit", "diag_e": "diagonal", "dense_e": "dense", "low_rank": "low-rank"}
_NOT_FROM_A_CHAIN = (
    "PyMC recorded no Markov chain for these draws, so they may come from the prior, from SMC or "
    "from an approximation. R-hat and the effective sample sizes cannot then show how far they "
    "are from the posterior."
)


class Labelled(NamedTuple):
    """An array that has not been read yet, with the name and the labels of each axis, if any."""

    dimensions: tuple[str | None, ...]
    shape: tuple[int, ...]
    labels: Labels
    load: Callable[[], Any]


class Group(NamedTuple):
    """Arrays of numbers by name, the numbers of their chains and draws, and the attributes."""

    arrays: Mapping[str, Labelled]
    chain: IntArray | None = None
    draw: IntArray | None = None
    attributes: Mapping[str, Any] = {}
    not_numbers: tuple[str, ...] = ()  # the names of its other variables


def no_posterior(groups: list[str]) -> InvalidTargetError:
    """Make the error for ArviZ's data that holds other groups only."""
    return InvalidTargetError(
        f"It is ArviZ's data, but has no group named posterior. It has: {', '.join(groups)}. To "
        "use one of those, give that group alone, such as data.prior, in Python."
    )


def wanted_shapes(posterior: Group, selection: Selection) -> dict[str, tuple[int, ...]]:
    """Return the shape, as (row, …), of each parameter that the selection could need."""
    shapes = _shapes(posterior)
    wanted = {name: shape for name, shape in shapes.items() if selection.may_want(name)}
    return shapes if selection.exclude or not wanted else wanted


def from_groups(posterior: Group, sample_stats: Group | None, selection: Selection) -> Columns:
    """Read the run, in order of chain and draw. The warm-up has groups of its own."""
    shapes = _shapes(posterior)
    if not shapes:
        raise InvalidTargetError(
            "It has no array of numbers with the dimension 'draw' or 'sample'. Rename its "
            "dimensions to chain and draw."
        )
    if len({shape[0] for shape in shapes.values()}) > 1:
        raise InvalidTargetError(
            "Its parameters have different numbers of chains or draws. Give those of one run."
        )
    first = posterior.arrays[next(iter(shapes))]
    chain, draw = _row_numbers(posterior, first)
    labels = {name: _entry_labels(posterior, posterior.arrays[name]) for name in shapes}
    arrays = {name: _rows(posterior, name)[None] for name in wanted_shapes(posterior, selection)}
    columns = _with_complex_entries_at_fault(arrays, labels)

    statistics, remarks = _statistics(sample_stats or Group({}), posterior, first)
    is_padding = np.isnan(columns.values).all(axis=1)
    remarks.append(remark_on_statistics({k: one[~is_padding] for k, one in statistics.items()}))
    origin = _origin(posterior, sample_stats or Group({}))
    origin = attrs.evolve(
        origin,
        thinning=max(_thinning(chain, draw), origin.thinning),
        variables=tuple(
            entry for name in shapes for entry in entry_names(name, shapes[name][1:], labels[name])
        ),
        remarks=(*origin.remarks, *_remarks_on_variables(posterior, selection), *remarks),
    )
    # Besides lp__, these are PyMC's unconstrained copies of its parameters, such as sigma_log__.
    internal = [at for at, name in enumerate(columns.labels) if name.split("[")[0].endswith("__")]
    columns = attrs.evolve(
        columns,
        chains=chain,
        purposes=dict.fromkeys(internal, Purpose.BOOKKEEPING),
        statistics=statistics,
        origin=origin,
    )
    order = np.lexsort([draw, chain])
    columns = columns.with_remark(remark_on_gaps(chain[order], draw[order]))
    return columns if np.all(np.diff(order) == 1) else columns.rows(order)


def _with_complex_entries_at_fault(
    arrays: Mapping[str, Any], labels: Mapping[str, Labels]
) -> Columns:
    """Join the parameters so that a complex entry is an error, unless it is then left out."""
    real, faults = dict(arrays), dict[int, str]()
    start = 0
    for name, values in arrays.items():
        if np.iscomplexobj(values):
            real[name] = np.where(values.imag == 0, values.real, np.nan)
            message = f"The draws of {name} are complex. Save its real and imaginary parts instead."
            places = start + np.flatnonzero(values.imag.any(axis=(0, 1)))
            faults |= dict.fromkeys(places.tolist(), message)
        start += math.prod(values.shape[2:])
    return from_parameters(real, labels, complete=True, faults=faults)


def _remarks_on_variables(posterior: Group, selection: Selection) -> Iterator[str]:
    shapes = _shapes(posterior)
    reasons = {
        "do not hold numbers": posterior.not_numbers,
        "have no dimension for the draws": [one for one in posterior.arrays if one not in shapes],
    }
    for reason, names in reasons.items():
        if wanted := [name for name in names if selection.may_want(name)]:
            yield f"These variables {reason}, and were left out: {listed(wanted)}."


def _sample_axes(group: Group, array: Labelled) -> list[int]:
    """Return the axes that number the draws, which are the first two if none has a name."""
    names: tuple[str, ...] = ("chain", "draw")
    # Beside the dimension draw, one called sample is the model's own.
    if set(_STACKED) & set(array.dimensions) and not any(
        "draw" in one.dimensions for one in group.arrays.values()
    ):
        names = ("chain", *_STACKED)
    named = [name for name in names if name in array.dimensions]
    if named and named != ["chain"]:
        return [array.dimensions.index(name) for name in named]
    return [0, 1] if len(array.shape) > 1 and not any(array.dimensions) else []


def _shapes(group: Group) -> dict[str, tuple[int, ...]]:
    shapes = {}
    for name, array in group.arrays.items():
        axes = _sample_axes(group, array)
        if axes:
            rest = (length for axis, length in enumerate(array.shape) if axis not in axes)
            shapes[name] = (math.prod(array.shape[axis] for axis in axes), *rest)
    return shapes


def _rows(group: Group, name: str) -> Any:
    array = group.arrays[name]
    axes = _sample_axes(group, array)
    values = np.moveaxis(array.load(), axes, range(len(axes)))
    return values.reshape(math.prod(values.shape[: len(axes)]), *values.shape[len(axes) :])


def _entry_labels(group: Group, array: Labelled) -> Labels:
    """Return the labels of the other axes, where they tell the entries apart."""
    return [
        labels if labels and len(set(labels)) == len(labels) == array.shape[axis] else None
        for axis, labels in enumerate(array.labels)
        if axis not in _sample_axes(group, array)
    ]


def _row_numbers(group: Group, array: Labelled) -> tuple[IntArray, IntArray]:
    """Return the chain and the draw of each row."""

    def numbers(given: IntArray | None, length: int) -> IntArray | None:
        return given if given is not None and np.shape(given) == (length,) else None

    lengths = [array.shape[axis] for axis in _sample_axes(group, array)]
    chain, draw = numbers(group.chain, lengths[0]), numbers(group.draw, lengths[-1])
    if len(lengths) == 1:
        chain = np.zeros(lengths[0], dtype=np.int64) if chain is None else chain
        return chain, np.arange(lengths[0]) if draw is None else draw
    # Runs that were joined end to end can repeat their numbers, which then say nothing.
    if chain is None or len(np.unique(chain)) < len(chain):
        chain = np.arange(lengths[0])
    if draw is None or len(np.unique(draw)) < len(draw):
        draw = np.arange(lengths[1])
    return np.repeat(chain, lengths[1]), np.tile(draw, lengths[0])


def _thinning(chain: IntArray, draw: IntArray) -> int:
    """Return the usual gap between the numbers of successive draws, or their mean rounded up."""
    order = np.lexsort([draw, chain])
    gaps = np.diff(draw[order])[np.diff(chain[order]) == 0]
    if not len(gaps):
        return 1
    is_regular = np.mean(gaps == np.median(gaps)) >= _REGULAR
    return max(1, math.ceil(np.median(gaps) if is_regular else gaps.mean()))


def _statistics(
    group: Group, posterior: Group, parameter: Labelled
) -> tuple[dict[str, Array], list[str]]:
    """Return a column for each step's statistics, and remarks on what belongs to no draw."""
    shapes, columns = _shapes(group), dict[str, Array]()
    unmatched = [name for name in group.not_numbers if statistic_named(name)]
    stray_divergences = 0
    for name in filter(statistic_named, group.arrays):
        loaded = _rows(group, name) if name in shapes else group.arrays[name].load()
        values = np.real(loaded).astype(np.float64)
        rows = _matching_rows(group, name, posterior, parameter) if name in shapes else None
        if statistic_named(name) == "diverging":
            stray = values if rows is None else np.delete(values, rows[rows >= 0], axis=0)
            stray_divergences += int(np.nansum(stray))
        if rows is None or not values.size:
            unmatched.append(name)
            continue
        steps = values.reshape(len(values), -1)[rows]
        steps[rows < 0] = np.nan
        names = [name] if steps.shape[1] == 1 else entry_names(name, steps.shape[1:])
        columns |= dict(zip(names, steps.T, strict=True))
    remarks = []
    if unmatched:
        remarks.append(
            f"These statistics do not give a number for each draw, and were not used: "
            f"{listed(unmatched)}."
        )
    if stray_divergences:
        remarks.append(
            "The sampler recorded divergences that belong to none of these draws, "
            f"{stray_divergences:,} in all, so the run may be biased."
        )
    return columns, remarks


def _matching_rows(
    group: Group, name: str, posterior: Group, parameter: Labelled
) -> IntArray | None:
    """Find a statistic's row for each draw, or −1. The draws may have been cut without it."""
    own, wanted = _row_numbers(group, group.arrays[name]), _row_numbers(posterior, parameter)
    if np.array_equal(own, wanted):
        return np.arange(len(own[0]))
    if group.draw is None or posterior.draw is None:  # nothing says which draws were cut
        return None
    places = {key: at for at, key in enumerate(zip(*np.array(own).tolist(), strict=True))}
    rows = np.array([places.get(key, -1) for key in zip(*np.array(wanted).tolist(), strict=True)])
    return rows if np.any(rows >= 0) else None


def _origin(posterior: Group, sample_stats: Group) -> Origin:
    attributes = {**sample_stats.attributes, **posterior.attributes}
    recorded = [name for name in sample_stats.arrays if statistic_named(name)]
    program = known_program(_text(attributes.get("inference_library")))
    if program is None and "maxdepth_reached" in recorded:  # older versions do not name themselves
        program = NUTPIE
    # Only pm.sample writes this attribute, whichever backend it uses.
    tuning_steps = _whole(attributes.get("tuning_steps"))
    if program and tuning_steps is not None:
        program = known_program(f"{PYMC.name} with {program.name}") or program
    # A group that was taken out alone has lost its statistics too, but keeps that attribute.
    shows_no_chain = program is PYMC and tuning_steps is None and not recorded
    try:
        nutpie = json.loads(_text(attributes.get("inference_library_settings")))
        adaptation, max_depth = nutpie["adaptation"], nutpie.get("settings", {}).get("maxdepth")
    except (ValueError, KeyError, TypeError, AttributeError):  # only nutpie writes it
        adaptation = max_depth = None
    return Origin(
        program=program.name if program else None,
        algorithm="several step methods in turn" if _has_several_steps(sample_stats) else None,
        metric=_METRICS.get(_text(adaptation or attributes.get("metric"))),
        warm_up=tuning_steps or _whole(attributes.get("num_warmup")),
        max_tree_depth=_whole(max_depth or attributes.get("max_depth")) or None,
        thinning=_whole(attributes.get("thin")) or 1,
        remarks=[_NOT_FROM_A_CHAIN] if shows_no_chain else [],
    )


def _has_several_steps(sample_stats: Group) -> bool:
    """Look for a statistic with a value for each step, or for those of PyMC's other methods."""
    shapes = _shapes(sample_stats)
    used = [name for name in shapes if statistic_named(name)]
    beside_nuts = "tree_depth" in shapes and bool({"accepted", "nstep_in"} & shapes.keys())
    return (
        beside_nuts
        or any(math.prod(shapes[name][1:]) > 1 for name in used)
        or any(name.startswith("sampler_1__") for name in shapes)
    )


def _text(attribute: Any) -> str:
    """Return an attribute as text. CmdStan's have an entry for each chain, of which one will do."""
    first = next(iter(np.ravel(attribute).tolist()), "") if attribute is not None else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


def _whole(attribute: Any) -> int | None:
    text = _text(attribute)
    return int(text) if text.isdecimal() else None
