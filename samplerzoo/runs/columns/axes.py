"""The order of an array's axes, as a user states it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from samplerzoo import validation
from samplerzoo._formatting import flag_value
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.runs.columns.selection import Selection

Axes = tuple[str, ...]
Shape = tuple[int, ...]
NAMES = ("chain", "draw", "variable")  # in the documented order
BY_VARIABLE = ("variable", "draw")  # a table with a row for each variable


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


def leading_axes(shape: Shape, axes: Axes) -> Axes:
    """Return the axes that a parameter's array begins with. A scalar has none for variables."""
    return axes if len(shape) >= len(axes) else tuple(name for name in axes if name != "variable")


def run_size(shape: Shape, axes: Axes) -> tuple[int, int]:
    """Count the chains and the draws of a parameter's array. With too few axes, it has none."""
    leading = leading_axes(shape, axes)
    if len(shape) < len(leading):
        return 0, 0
    lengths = dict(zip(leading, shape, strict=False))
    return lengths.get("chain", 1), lengths["draw"]


def of_one_run(shapes: Mapping[str, Shape], axes: Axes, selection: Selection) -> list[str]:
    """List the arrays that agree in their chains and draws. Any other must have been excluded."""
    sizes = {name: run_size(shape, axes) for name, shape in shapes.items()}
    wanted = [name for name in shapes if not selection.excludes(name)] or list(shapes)
    votes = Counter(sizes[name] for name in wanted if all(sizes[name]))
    usual = max(votes, key=lambda size: (votes[size], math.prod(size)), default=None)
    fitting = [name for name in shapes if sizes[name] == usual]
    misfits = [name for name in wanted if name not in fitting]
    if not misfits:
        return fitting
    first = misfits[0]
    fault = (
        f"The array {first!r} has the shape {shapes[first]}, which does not fit the axes "
        f"({', '.join(axes)})"
    )
    if not fitting:
        raise InvalidArgumentError(f"{fault}. Name each of its leading axes.")
    raise InvalidArgumentError(
        f"{fault} beside {fitting[0]!r}, of shape {shapes[fitting[0]]}: they would have different "
        "numbers of chains or draws. Leave out what is not draws, as in "
        f"--exclude {flag_value(misfits)} (exclude= of load_trace)."
    )


def by_chain_and_draw(array: Array, axes: Axes) -> Array:
    """Move the chains and the draws to the front. Without an axis for chains, there is one."""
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
