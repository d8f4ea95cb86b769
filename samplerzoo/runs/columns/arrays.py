"""Draws that come as one array, or as one array for each parameter."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from samplerzoo._limits import check_dim, check_file_bytes, max_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, NotARunError
from samplerzoo.runs.columns.axes import (
    BY_VARIABLE,
    Axes,
    by_chain_and_draw,
    leading_axes,
    of_one_run,
    refuse_if_stated,
)
from samplerzoo.runs.columns.layout import has_a_chain_axis, in_usual_order
from samplerzoo.runs.columns.purposes import purposes
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.table import Columns

ROOM_FOR_BOOKKEEPING = 32  # columns that a table may have beyond the limit on dimensions
Labels = Sequence[Sequence[str] | None]  # for each axis of a parameter, if it has any


def from_array(values: Any, names: tuple[str, ...] | None, axes: Axes | None) -> Columns:
    """Take an array with these axes, or else (draw,), (draw, N), or three in any order."""
    array, remark = as_real(values), ""
    if array.ndim not in (1, 2, 3) or not array.size:
        raise InvalidTargetError(
            f"Draws must have shape (draw, N) or (chain, draw, N), not {array.shape}."
        )
    if axes is not None:
        if array.ndim != len(axes):
            raise InvalidArgumentError(
                f"The array has the shape {array.shape}, which does not fit the {len(axes)} axes "
                f"({', '.join(axes)}). Name each of its axes, with --axes (axes= of load_trace)."
            )
        array = np.atleast_3d(by_chain_and_draw(array, axes))
    elif array.ndim == 3:
        array, remark = in_usual_order(array, len(names) if names else None)
    elif array.ndim == 1 or len(array) == 1:  # the draws of a single variable
        array = array.reshape(-1, 1)
    fitting = names if names and len(names) == array.shape[-1] else None
    if array.ndim == 2:
        return Columns(array, fitting)
    return Columns.of_chains(array, fitting).with_remark(remark)


def from_dictionary(arrays: Mapping[str, Any], axes: Axes | None, selection: Selection) -> Columns:
    """Join an array for each parameter. All begin with these axes, if any are stated."""
    leading, remark = axes, ""
    if leading is None:
        has_chains, remark = has_a_chain_axis({name: as_real(one) for name, one in arrays.items()})
        leading = ("chain", "draw") if has_chains else ("draw",)
    shapes = {name: np.shape(one) for name, one in arrays.items()}
    arranged = {
        name: by_chain_and_draw(np.asanyarray(arrays[name]), leading_axes(shapes[name], leading))
        for name in of_one_run(shapes, leading, selection)
    }
    omitted = tuple(name for name in arrays if name not in arranged)
    columns = from_parameters(arranged, omitted=omitted).with_remark(remark)
    if "chain" in leading:
        return columns
    return attrs.evolve(columns, chains=None, has_stated_axes=axes is not None)


def with_axes(table: Columns, axes: Axes | None) -> Columns:
    """Apply stated axes to a table, whose rows are otherwise taken for its draws."""
    if axes is None or table.has_stated_axes:
        return table
    if table.complete or table.chains is not None:
        refuse_if_stated(axes, "This run")
    # Named columns are an array for each parameter, whose one axis is the draws.
    if axes == ("draw", "variable") or (
        axes == ("draw",) and (table.names or len(table.labels) == 1)
    ):
        return attrs.evolve(table, has_stated_axes=True)
    own, values, names = purposes(table), table.values, None
    if axes == BY_VARIABLE:
        # A column that has only a number is one draw, whatever pattern its variables make.
        own = {at: why for at, why in own.items() if not table.labels[at].isdecimal()}
        names = table.row_names
        if len(table.words) == 1:
            [(at, words)] = table.words.items()
            names = tuple(words[int(code)] for code in values[:, at])
            values = np.delete(values, at, axis=1)
            own.pop(at, None)
    if own:
        raise InvalidArgumentError(
            f"The table has a column {table.labels[min(own)]!r} that holds no draws, so its axes "
            "can only be draw,variable. For any others, save its numbers alone."
        )
    are_row_numbers = all(name.isdecimal() for name in names or ())
    return from_array(values, None if are_row_numbers else names, axes)


def refuse_a_matrix(values: Any) -> None:
    """Refuse a square, symmetric table, which no run is."""
    shape = np.shape(values)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        return
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.abs(values.diagonal()))
        # Rounding, or an inversion, can leave a matrix slightly asymmetric.
        is_symmetric = np.all(np.abs(values - values.T) <= 0.01 * np.outer(scale, scale))
    if is_symmetric:
        raise NotARunError.for_a_matrix(shape[0])


def check_parameters(
    shapes: Mapping[str, Sequence[int]], leading: int, selection: Selection
) -> None:
    """Refuse arrays of a file that are together over a limit, before any of them is read."""
    width = sum(math.prod(shape[leading:]) for shape in shapes.values())
    is_too_wide = width > max_dim() + ROOM_FOR_BOOKKEEPING
    # A selection may yet bring the run within the limit, unless it is too wide even to be named.
    if width > 100 * max_dim() or (is_too_wide and not selection):
        check_dim(width)
    check_file_bytes("The run", 8 * sum(map(math.prod, shapes.values())))


def entry_names(name: str, shape: Sequence[int], labels: Labels | None = None) -> list[str]:
    """Name each entry of a parameter by the labels of its axes, or else by its indices."""
    axes = [
        axis_labels or [str(index) for index in range(length)]
        for axis_labels, length in zip(labels or [None] * len(shape), shape, strict=True)
    ]
    return [f"{name}[{','.join(at)}]" if at else name for at in itertools.product(*axes)]


def from_parameters(
    arrays: Mapping[str, Any], labels: Mapping[str, Labels] | None = None, **known: Any
) -> Columns:
    """Join arrays of shape (chain, draw, …), with a column for each entry."""
    names: list[str] = []
    blocks, discrete = [], set[int]()
    for name, values in arrays.items():
        array = as_real(values)
        entries = entry_names(name, array.shape[2:], (labels or {}).get(name))
        if np.asarray(values).dtype.kind in "biu":
            discrete.update(range(len(names), len(names) + len(entries)))
        names += entries
        blocks.append(array.reshape(*array.shape[:2], len(entries)))
    draws = np.concatenate(blocks, axis=2)
    return Columns.of_chains(draws, tuple(names), discrete=frozenset(discrete), **known)


def as_real(values: Any) -> Array:
    """Return an array of floats, with NaN for masked entries. Refuse complex ones."""
    if np.ma.isMA(values):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if np.iscomplexobj(array):
        if array.imag.any():
            raise InvalidTargetError("The draws are complex, and only real ones can be used.")
        array = array.real
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def padded(chains: Sequence[Any]) -> Array:
    """Stack chains of unequal length, with NaN after the end of the shorter ones."""
    arrays = [as_real(chain) for chain in chains]
    if len({array.shape[1:] for array in arrays}) > 1:
        raise InvalidTargetError("Every chain must have the same variables.")
    stacked = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), np.nan)
    for row, array in zip(stacked, arrays, strict=True):
        row[: len(array)] = array
    return stacked


def as_numbers(what: str, values: Any) -> Any:
    """Return numbers as an array, padding chains of unequal length."""
    if isinstance(values, Mapping):
        raise InvalidTargetError(f"{what} is a {type(values).__name__}, and not an array of draws.")
    try:
        array = np.asanyarray(values)
    except ValueError:  # it is ragged
        return padded([as_numbers(what, chain) for chain in values])
    if array.dtype.kind in "biufc":
        return array
    cells = np.asarray(values, dtype=object)
    for place, cell in np.ndenumerate(cells):
        if not (cell is None or isinstance(cell, int | float | np.number)):
            where = f" at index {list(place)}, counting from 0," if place else ""
            raise InvalidTargetError(
                f"{what} holds {cell!r:.40}{where} which is not a number. Correct it, or leave "
                "it out."
            )
    return cells.astype(np.float64)
