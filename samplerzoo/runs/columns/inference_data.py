"""ArviZ's schema: a group ``posterior`` of labelled arrays, and one of ``sample_stats`` beside it.

NetCDF files and xarray's objects are both put into the form of a `Group`, and are read alike.
"""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from samplerzoo._typing import IntArray
from samplerzoo.errors import InvalidTargetError
from samplerzoo.origin import Origin
from samplerzoo.runs.columns.arrays import Labels, entry_names, from_parameters
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.statistics import statistic_named
from samplerzoo.runs.columns.table import Columns, Purpose
from samplerzoo.runs.programs import PYMC, known_program

OTHER_GROUPS = (
    "sample_stats",
    "prior",
    "warmup_posterior",
    "posterior_predictive",
    "observed_data",
)
_STACKED = ("sample", "__sample__")  # what arviz.extract calls the chains and draws together
_METRICS = {"unit_e": "unit", "diag_e": "diagonal", "dense_e": "dense", "low_rank": "low-rank"}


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
    chain, draw = _row_numbers(posterior, posterior.arrays[next(iter(shapes))])
    labels = {name: _entry_labels(posterior.arrays[name]) for name in shapes}
    arrays = {
        name: _rows(posterior.arrays[name])[None] for name in wanted_shapes(posterior, selection)
    }
    columns = from_parameters(arrays, labels, complete=True)

    attributes = {**(sample_stats.attributes if sample_stats else {}), **posterior.attributes}
    origin = attrs.evolve(
        _origin(attributes, has_statistics=sample_stats is not None),
        thinning=max(_thinning(chain, draw), _whole(attributes.get("thin")) or 1),
        variables=tuple(
            entry for name in shapes for entry in entry_names(name, shapes[name][1:], labels[name])
        ),
    )
    # Besides lp__, these are PyMC's unconstrained copies of its parameters, such as sigma_log__.
    internal = [at for at, name in enumerate(columns.labels) if name.split("[")[0].endswith("__")]
    columns = attrs.evolve(
        columns,
        chains=chain,
        purposes=dict.fromkeys(internal, Purpose.BOOKKEEPING),
        statistics=_statistics(sample_stats, chain, draw) if sample_stats else {},
        origin=origin,
    )
    order = np.lexsort([draw, chain])
    return columns if np.all(np.diff(order) == 1) else columns.rows(order)


def _sample_axes(array: Labelled) -> list[int]:
    """Return the axes that number the draws, which are the first two if none has a name."""
    named = [name for name in ("chain", "draw", *_STACKED) if name in array.dimensions]
    if named and named != ["chain"]:
        return [array.dimensions.index(name) for name in named]
    return [0, 1] if len(array.shape) > 1 and not any(array.dimensions) else []


def _shapes(group: Group) -> dict[str, tuple[int, ...]]:
    shapes = {}
    for name, array in group.arrays.items():
        axes = _sample_axes(array)
        if axes:
            rest = (length for axis, length in enumerate(array.shape) if axis not in axes)
            shapes[name] = (math.prod(array.shape[axis] for axis in axes), *rest)
    return shapes


def _rows(array: Labelled) -> Any:
    axes = _sample_axes(array)
    values = np.moveaxis(array.load(), axes, range(len(axes)))
    return values.reshape(math.prod(values.shape[: len(axes)]), *values.shape[len(axes) :])


def _entry_labels(array: Labelled) -> Labels:
    """Return the labels of the other axes, where they tell the entries apart."""
    return [
        labels if labels and len(set(labels)) == len(labels) == array.shape[axis] else None
        for axis, labels in enumerate(array.labels)
        if axis not in _sample_axes(array)
    ]


def _row_numbers(group: Group, array: Labelled) -> tuple[IntArray, IntArray]:
    """Return the chain and the draw of each row."""

    def numbers(given: IntArray | None, length: int) -> IntArray | None:
        return given if given is not None and np.shape(given) == (length,) else None

    lengths = [array.shape[axis] for axis in _sample_axes(array)]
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
    """Return the typical gap between the numbers of successive draws, rounded up."""
    order = np.lexsort([draw, chain])
    gaps = np.diff(draw[order])[np.diff(chain[order]) == 0]
    return max(1, math.ceil(gaps.mean())) if len(gaps) else 1


def _statistics(group: Group, chain: IntArray, draw: IntArray) -> dict[str, Any]:
    """Pick the statistics of the posterior's own draws, which may have been cut without them."""
    shapes = _shapes(group)
    names = [name for name in shapes if statistic_named(name) and len(shapes[name]) == 1]
    if not names:
        return {}
    own_chain, own_draw = _row_numbers(group, group.arrays[names[0]])
    places = {
        key: at for at, key in enumerate(zip(own_chain.tolist(), own_draw.tolist(), strict=True))
    }
    rows = [places.get(key, -1) for key in zip(chain.tolist(), draw.tolist(), strict=True)]
    if -1 in rows:
        return {}
    alike = [name for name in names if shapes[name] == shapes[names[0]]]
    return {name: _rows(group.arrays[name])[rows].astype(np.float64) for name in alike}


def _origin(attributes: Mapping[str, Any], has_statistics: bool) -> Origin:
    program = known_program(_text(attributes.get("inference_library")))
    # Only pm.sample writes this attribute, whichever backend it uses.
    tuning_steps = _whole(attributes.get("tuning_steps"))
    if program and tuning_steps is not None:
        program = known_program(f"{PYMC.name} with {program.name}") or program
    # A group that was taken out alone has lost its statistics too, but keeps that attribute.
    was_fitted = program is PYMC and tuning_steps is None and not has_statistics
    try:
        adaptation = json.loads(_text(attributes.get("inference_library_settings")))["adaptation"]
    except (ValueError, KeyError, TypeError):  # only nutpie writes it
        adaptation = None
    return Origin(
        program=program.name if program else None,
        algorithm="variational inference" if was_fitted else None,
        metric=_METRICS.get(_text(adaptation or attributes.get("metric"))),
        warm_up=tuning_steps or _whole(attributes.get("num_warmup")),
        max_tree_depth=_whole(attributes.get("max_depth")) or None,
    )


def _text(attribute: Any) -> str:
    """Return an attribute as text. CmdStan's have an entry for each chain, of which one will do."""
    first = next(iter(np.ravel(attribute).tolist()), "") if attribute is not None else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


def _whole(attribute: Any) -> int | None:
    text = _text(attribute)
    return int(text) if text.isdecimal() else None
