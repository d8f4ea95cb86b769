"""Match an argument from pandas or xarray to the variables by its labels, and not by position."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooError


def axis_labels(value: Any) -> list[list[str]]:
    """Return the labels along each axis. The list is empty for a plain array."""
    if hasattr(value, "indexes") and hasattr(value, "dims"):  # xarray
        axes = [value.indexes.get(dim, ()) for dim in value.dims]
    else:
        axes = value.axes if hasattr(value, "iloc") else []
    return [[str(label) for label in axis] for axis in axes]


def column_labels(matrix: Any) -> list[str]:
    """Return the labels along the last axis, if there are any."""
    return (axis_labels(matrix) or [[]])[-1]


def by_label(
    what: str,
    value: Any,
    names: Sequence[str] | None,
    axes: Iterable[int] = (0, 1),
    error: type[SamplerZooError] = InvalidArgumentError,
) -> Any:
    """Put these axes in the order of `names`, which may be followed by those of hidden units.

    Labels that have nothing to do with the names say nothing, so their values keep their places.
    """
    labelled = axis_labels(value)
    for axis in axes:
        labels = labelled[axis] if -len(labelled) <= axis < len(labelled) else []
        if order := order_of(what, labels, names, error):
            value = np.take(np.asarray(value), np.array(order), axis)
    return value


def order_of(
    what: str,
    labels: Sequence[str],
    names: Sequence[str] | None,
    error: type[SamplerZooError] = InvalidArgumentError,
) -> list[int] | None:
    """Return the places of the names among some labels, or None if nothing has to move."""
    wanted = list(names or ())
    leading = list(labels[: len(wanted)])
    if leading == wanted or len(leading) < len(wanted):
        return None
    if sorted(leading) == sorted(wanted) and len(set(leading)) == len(leading):
        place = {label: at for at, label in enumerate(leading)}
        return [*(place[name] for name in wanted), *range(len(wanted), len(labels))]
    if _half_agree(list(labels), wanted):
        label, name = next(pair for pair in zip(leading, wanted, strict=True) if len(set(pair)) > 1)
        odd = next((one for one in leading if one not in wanted), label)
        missing = next((one for one in wanted if one not in leading), name)
        raise error(
            f"The labels of {what} only partly match the variables: it has {odd!r} in place of "
            f"{missing!r}. Make them match, or give a plain array in the variables' order."
        )
    return None


def beside(what: str, value: Any, matrix: Any, names: Sequence[str] | None) -> Any:
    """Order a part of a target by the names, or by the matrix's labels if it uses only those."""
    own, used = column_labels(matrix), set().union(*axis_labels(value))
    is_by_names = names and (_are_numbers(own) or used & set(names) or not used & set(own))
    order = names if is_by_names else own or column_labels(value)
    return by_label(what, value, order, error=InvalidTargetError)


def _are_numbers(labels: list[str]) -> bool:
    """Tell whether these are 0, 1, 2, …, which pandas gives to an axis that has no labels."""
    return labels == list(map(str, range(len(labels))))


def _half_agree(labels: list[str], names: list[str]) -> bool:
    if _are_numbers(labels) or _are_numbers(names):
        return False
    loose, loose_names = ([one.strip().casefold() for one in side] for side in (labels, names))
    is_misplaced = loose[: len(names)] != loose_names and bool(set(loose) & set(loose_names))
    return is_misplaced or bool(set(labels) & set(names))
