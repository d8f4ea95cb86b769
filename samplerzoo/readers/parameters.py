"""Arrays of draws: which axis is which, and one array for each parameter."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from samplerzoo._limits import check_dim, check_file_bytes, max_dim
from samplerzoo._typing import Array
from samplerzoo.columns.selection import Selection
from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidTargetError, SamplerZooWarning
from samplerzoo.readers.contents import ROOM_FOR_BOOKKEEPING


def from_array(values: Any, names: tuple[str, ...] | None) -> Columns:
    """Take (draw,), (draw, N), or three axes in whichever order the numbers show."""
    array = _real(values)
    if array.ndim not in (1, 2, 3) or not array.size:
        raise InvalidTargetError(
            f"Draws must have shape (draw, N) or (chain, draw, N), not {array.shape}."
        )
    if array.ndim < 3:
        array = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
        return Columns(array, names if names and len(names) == array.shape[1] else None)
    order = _axes(array, names)
    if order != (0, 1, 2):
        axes = ", ".join(("chain", "draw", "variable")[order.index(axis)] for axis in range(3))
        message = (
            f"The axes of the {array.shape} array were taken to be ({axes}). "
            "If they are not, transpose it to (chain, draw, variable)."
        )
        warnings.warn(message, SamplerZooWarning, stacklevel=2)
    array = array.transpose(order)
    return Columns.of_chains(array, names if names and len(names) == array.shape[2] else None)


def check_parameters(
    shapes: Mapping[str, Sequence[int]], leading: int, selection: Selection
) -> None:
    """Refuse arrays that are together over a limit, before any of them is read."""
    width = sum(math.prod(shape[leading:]) for shape in shapes.values())
    if width > 100 * max_dim() or (width > max_dim() + ROOM_FOR_BOOKKEEPING and not selection):
        check_dim(width)
    check_file_bytes("The run", 8 * sum(map(math.prod, shapes.values())))


def from_parameters(
    arrays: Mapping[str, Any],
    labels: Mapping[str, Sequence[Sequence[str] | None]] | None = None,
    **known: Any,
) -> Columns:
    """Join arrays of shape (chain, draw, …). An entry is named by its `labels`, or its indices."""
    names, blocks = [], []
    for name, values in arrays.items():
        array = _real(values)
        given = (labels or {}).get(name) or [None] * (array.ndim - 2)
        axes = [own or map(str, range(n)) for own, n in zip(given, array.shape[2:], strict=True)]
        names += [f"{name}[{','.join(at)}]" if at else name for at in itertools.product(*axes)]
        blocks.append(array.reshape(*array.shape[:2], math.prod(array.shape[2:])))
    return Columns.of_chains(np.concatenate(blocks, axis=2), tuple(names), **known)


def _real(values: Any) -> Array:
    array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if np.iscomplexobj(array):
        if array.imag.any():
            raise InvalidTargetError("The draws are complex, and only real ones can be used.")
        array = array.real
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def _axes(array: Array, names: tuple[str, ...] | None) -> tuple[int, ...]:
    """Return the axes of the chains, the draws and the variables.

    Draws follow one another, and so are correlated, and are usually many. Chains are alike, where
    variables differ in mean or spread. Without evidence, the usual order stands.
    """
    sample = np.nan_to_num(array[:2000, :2000, :2000].astype(np.float64))
    longest = int(np.argmax(array.shape))
    if array.shape[1] == array.shape[longest] or (
        longest == 2 and array[..., 0].size > array.shape[2]
    ):
        draws = 1
    else:
        draws = 1 if longest == 0 and _memory(sample, 1) > max(0.2, _memory(sample, 0)) else longest
    one, other = (axis for axis in range(3) if axis != draws)
    if names and (array.shape[one] == len(names)) != (array.shape[other] == len(names)):
        swapped = array.shape[one] == len(names)
    else:
        swapped = _unlikeness(sample, draws, other) < min(0.1, _unlikeness(sample, draws, one) / 10)
        swapped = swapped and draws != 1 and array.shape[other] > 1
    return (other, draws, one) if swapped else (one, draws, other)


def _memory(array: Array, axis: int) -> float:
    """Return the typical correlation of neighbours along one of the first two axes."""
    if array.shape[axis] < 2:
        return 0.0
    spread = array.var(axis=(0, 1))
    jumps = np.mean(np.diff(array, axis=axis) ** 2, axis=(0, 1))
    return (
        float(np.median(1 - jumps[spread > 0] / (2 * spread[spread > 0]))) if spread.any() else 0.0
    )


def _unlikeness(array: Array, draws: int, axis: int) -> float:
    """Measure how much the means and spreads differ along an axis."""
    means, spreads = (f(array, axis=draws, keepdims=True) for f in (np.mean, np.var))
    tiny = np.finfo(float).tiny
    with np.errstate(over="ignore"):
        shifts = means.var(axis=axis) / (spreads.mean(axis=axis) + tiny)
    return float(np.median(shifts + np.log(spreads + tiny).var(axis=axis) / 4))
