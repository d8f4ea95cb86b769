"""The one rule by which a labelled argument is matched to the variables.

- The same labels in another order are aligned.
- Other labels go by position, with a warning if some match and others do not. They are refused if
  position would contradict one that matches.
- A default index 0, 1, 2, … is no labels. Beside the same numbers in another order it could be
  either, so it is aligned as pandas would align it, with a warning.
- Labels on only one axis of a square matrix are those of both.
- ``names=`` renames, and so never conflicts.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooError, warn
from samplerzoo.targets.diagnosis import Names, column_names


def axis_labels(value: Any) -> list[list[str]]:
    """Return the labels along each axis. The list is empty for a plain array."""
    if hasattr(value, "indexes") and hasattr(value, "dims"):  # xarray
        axes = [value.indexes.get(dim, ()) for dim in value.dims]
    else:
        axes = value.axes if hasattr(value, "iloc") else []
    return [[str(label) for label in axis] for axis in axes]


def column_labels(matrix: Any) -> list[str]:
    """Return the labels along the last axis, if there are any."""
    return (axis_labels(matrix) or [list(column_names(matrix, None) or ())])[-1]


def square_labels(matrix: Any) -> list[str]:
    """Return those of a square matrix's columns, or of its rows if only they have any."""
    rows, columns = (axis_labels(matrix) or [[]])[0], column_labels(matrix)
    are_row_numbers = all(map(str.isdecimal, rows))
    return rows if is_a_count(columns) and not are_row_numbers else columns


def by_label(
    what: str,
    value: Any,
    names: Sequence[str] | None,
    axes: Iterable[int] = (0, 1),
    error: type[SamplerZooError] = InvalidArgumentError,
    labels: Sequence[str] | None = None,
) -> Any:
    """Put these axes in the order of `names`, which may be followed by those of hidden units.

    A plain array may be given `labels`, which stand on each axis that has their length.
    """
    labelled = axis_labels(value)
    if labels:
        labelled = [list(labels) if size == len(labels) else [] for size in np.shape(value)]
    along = {axis: tuple(labelled[axis]) for axis in axes if -len(labelled) <= axis < len(labelled)}
    if along.keys() == {0, 1} and len(set(np.shape(value))) == 1:
        telling = [one for one in along.values() if set(one) & set(names or ())]
        telling = [one for one in telling if not is_a_count(one)]
        along = dict.fromkeys(along, telling[0]) if len(telling) == 1 else along
    orders = {one: order_of(what, one, names, error) for one in dict.fromkeys(along.values())}
    for axis, one in along.items():
        if order := orders[one]:
            value = np.take(np.asarray(value), order, axis)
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
    has_default_index = is_a_count(labels) or is_a_count(wanted)
    if order := rearrangement(leading, wanted):
        if has_default_index:
            warn(
                f"The labels of {what} are the expected numbers in another order, so they were "
                "aligned as pandas would. But one side is 0, 1, 2, …, which may be only a default "
                "index. To go by position, give a plain array. To confirm, sort both the same way."
            )
        return [*order, *range(len(wanted), len(labels))]
    stray, shared = _misplaced(labels, wanted), set(leading) & set(wanted)
    if not stray and (has_default_index or not shared):
        return None
    label, name = next(pair for pair in zip(leading, wanted, strict=True) if len(set(pair)) > 1)
    odd = next((one for one in leading if one not in shared), label)
    missing = next((one for one in wanted if one not in shared), name)
    cause = f"The labels of {what} only partly match: it has {odd!r} in place of {missing!r}."
    remedy = "Make them match, or give plain numbers in the expected order."
    if stray:
        raise error(f"{cause} They are in different orders too: {stray[0]!r} has moved. {remedy}")
    warn(f"{cause} Those that match are in their places, so it was taken by position. {remedy}")
    return None


def beside(what: str, value: Any, own: list[str], names: Sequence[str] | None) -> Any:
    """Order a part of a target like its matrix's `own` labels, which `names` may have renamed."""
    new, labelled = list(names or ()), axis_labels(value)
    used = {label for axis in labelled for label in axis}

    def likeness(labels: list[str]) -> tuple[int, int, bool]:
        loose = set(_loosely(labels)) & set(_loosely(used))
        return sum(label in used for label in labels), len(loose), not is_a_count(labels)

    if likeness(own) >= likeness(new):
        if rearrangement(new, own) and set(own) <= used:
            warn(
                "names= has the matrix's labels in another order. It renames the variables and "
                f"moves none, so {what} was matched to the matrix. To move them, sort the matrix."
            )
        return by_label(what, value, own, error=InvalidTargetError)
    if any(rearrangement(axis, new) for axis in labelled):
        return by_label(what, value, new, error=InvalidTargetError)
    if stray := [label for axis in labelled for label in _misplaced(axis, new)]:
        warn(
            f"names= renamed {what} by position, although it has {stray[0]!r} in another place. "
            "If that is meant, give a plain array. If not, make its labels match the names."
        )
    return value


def names_of(matrix: Any, names: Iterable[object] | None) -> Names:
    """Return the names given, or else the labels of a square data frame."""
    is_a_frame = names is None and hasattr(matrix, "columns")
    return tuple(square_labels(matrix)) if is_a_frame else column_names(matrix, names)


def rows_like_columns(matrix: Any) -> Any:
    """Put the rows of a covariance or a precision in the order of its columns.

    Only one order of the rows is symmetric and positive definite, so position needs no warning.
    """
    if len(labelled := axis_labels(matrix)) != 2:
        return matrix
    rows, columns = labelled
    may_be_row_numbers = all(map(str.isdecimal, rows))
    if rearrangement(rows, columns) or (_misplaced(rows, columns) and not may_be_row_numbers):
        return by_label("the matrix's first axis", matrix, columns, [0], InvalidTargetError)
    return matrix


def rearrangement(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Return the place of each name, if the labels are the names in another order."""
    place = {label: at for at, label in enumerate(labels)}
    is_reordered = list(labels) != list(names) and sorted(labels) == sorted(names)
    return [place[name] for name in names] if is_reordered and len(place) == len(labels) else None


def is_a_count(labels: Sequence[str], start: int = 0) -> bool:
    """Tell whether these are 0, 1, 2, …, which pandas gives to an axis that has no labels."""
    return all(label == str(number) for number, label in enumerate(labels, start))


def _misplaced(labels: Sequence[str], names: Sequence[str]) -> list[str]:
    """List the labels that both sides have in different places, even if in another case."""
    if len(labels) < len(names) or is_a_count(labels) or is_a_count(names):
        return []
    found = []
    for given, wanted in [(labels, names), (_loosely(labels), _loosely(names))]:
        pairs = list(zip(given, wanted, strict=False))
        shared = set(given) & set(wanted)
        # A repeated label that is in its place once may have been renamed elsewhere, as to "E.1".
        never_in_place = shared - {label for label, name in pairs if label == name}
        for at, (label, name) in enumerate(pairs):
            if label != name and ({label, name} <= shared or {label, name} & never_in_place):
                found.append(labels[at] if label in shared else names[at])
    return found


def _loosely(labels: Iterable[str]) -> list[str]:
    return [label.strip().casefold() for label in labels]
