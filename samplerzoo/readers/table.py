"""What every reader returns."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import attrs

from samplerzoo._limits import check_file_bytes

Role = Literal["matrix", "draws", "vector", "features"]
LABEL_VARIABLES = ("names", "labels")


@attrs.frozen(eq=False)
class Table:
    """An array, in the precision that it was stored in, with the labels of its last axis."""

    values: Any
    names: tuple[str, ...] | None = None
    typed: bool = False  # whether it came from cells, where a label can pass for a number


@attrs.frozen(eq=False)
class Variable:
    """One array in a file, not yet read. A table of cells has no shape until it has a role."""

    shape: tuple[int, ...] | None
    read: Callable[[Role], Table]


@attrs.frozen(eq=False)
class Contents:
    """The numeric arrays in a file by name, and any labels stored apart from them."""

    variables: dict[str, Variable]
    names: tuple[str, ...] | None = None


@attrs.frozen(kw_only=True)
class Dialect:
    """The user's answers to what a table can leave ambiguous. None means to work it out."""

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None


def stored_array(name: str, shape: Sequence[int], load: Callable[[], Any]) -> Variable:
    """Wrap an array whose header claims a shape, so that the claim is checked before loading."""
    claimed = tuple(map(int, shape))

    def read(role: Role) -> Table:
        size = " × ".join(map(str, claimed))
        check_file_bytes(f"The {size} array {name}".strip(), 8 * math.prod(claimed))
        return Table(load())

    return Variable(claimed, read)
