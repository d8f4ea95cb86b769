"""The order of an array's axes, as a user states it."""

from collections.abc import Iterable

import numpy as np

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError

Axes = tuple[str, ...]
NAMES = ("chain", "draw", "variable")  # in the documented order


def as_axes(given: str | Iterable[str] | None) -> Axes | None:
    """Check the names of some axes, which may be one text with commas between them."""
    if given is None:
        return None
    if isinstance(given, set | frozenset) or not isinstance(given, Iterable):
        raise InvalidArgumentError(
            f"axes must list names in order, such as {NAMES}, not {given!r}."
        )
    axes = tuple(
        str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)
    )
    for name in axes:
        if name not in NAMES:
            raise validation.unknown("axis", name, NAMES)
    if "draw" not in axes or len(set(axes)) < len(axes):
        raise InvalidArgumentError(f"axes must name draw, and no axis twice, but it is {axes}.")
    return axes


def by_chain_and_draw(what: str, array: Array, axes: Axes, *, are_leading: bool) -> Array:
    """Move the chains and the draws to the front. Without an axis for chains, there is one.

    If the axes `are_leading`, those of a parameter's entries may follow, and a scalar has none.
    """
    if are_leading and array.ndim < len(axes):
        axes = tuple(name for name in axes if name != "variable")
    if array.ndim < len(axes) or (array.ndim > len(axes) and not are_leading):
        raise InvalidArgumentError(
            f"{what} has the shape {array.shape}, which does not fit the {len(axes)} axes "
            f"({', '.join(axes)}). Name each of its {'leading ' * are_leading}axes."
        )
    if "chain" not in axes:
        array, axes = array[None], ("chain", *axes)
    return np.moveaxis(array, [axes.index("chain"), axes.index("draw")], [0, 1])


def advice(axes: Iterable[str]) -> str:
    """Say how to state these axes."""
    return f"state the axes, as in --axes {','.join(axes)} (axes= of load_trace)"


def refuse_if_stated(axes: Axes | None, what: str) -> None:
    """Refuse axes for draws that have their own, so that neither statement is dropped."""
    if axes is not None:
        raise InvalidArgumentError(
            f"{what} says itself which draws belong to which chain. Leave out --axes (axes= of "
            "load_trace), which is for bare arrays and tables."
        )
