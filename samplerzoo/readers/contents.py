"""What every reader is asked, and what it returns."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import attrs

from samplerzoo._limits import check_file_bytes
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, NotAMatrixError
from samplerzoo.runs.columns.axes import Axes, as_axes
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.table import Columns

Role = Literal["matrix", "draws", "vector", "features"]
LABEL_VARIABLES = ("names", "labels")


@attrs.frozen(eq=False)
class Table:
    """An array, in the precision that it was stored in, with the labels of its last axis."""

    values: Any
    names: tuple[str, ...] | None = None
    typed: bool = False  # whether it came from cells, where a label can pass for a number
    mean: Array | None = None  # where the format keeps one with the matrix


@attrs.frozen(eq=False)
class Variable:
    """One array, table or run in a file, not yet read.

    Attributes
    ----------
    shape : tuple of int, optional
        None for a table of cells, which has no shape until it has a role.
    columns : callable, optional
        Reads it as draws, if that takes more than `read` does.
    kind : str, optional
        What it holds, if the format says: "samples", "covariance" or "precision".
    is_boolean : bool
        Whether it holds truth values, which can be a parameter's draws but no matrix.
    """

    shape: tuple[int, ...] | None
    read: Callable[[Role], Table]
    columns: Callable[[], Columns] | None = None
    kind: str | None = None
    is_boolean: bool = False


@attrs.frozen(eq=False)
class Contents:
    """The variables in a file by name, and any labels stored apart from them.

    Attributes
    ----------
    describes : str, optional
        For a file that only describes others, which those are.
    default : str, optional
        The variable that the format says is meant, unless the user names another.
    has_no_vectors : bool
        Whether the format keeps a vector as a row or a column, as MATLAB does.
    """

    variables: dict[str, Variable]
    names: tuple[str, ...] | None = None
    describes: str | None = None
    default: str | None = None
    has_no_vectors: bool = False


@attrs.frozen(kw_only=True)
class Dialect:
    """The user's answers to what a file can leave open. None means to work it out."""

    encoding: str | None = None
    decimal: str | None = attrs.field(default=None)
    header: bool | None = None
    index: bool | None = None
    diagonal: bool | None = None
    axes: Axes | None = attrs.field(default=None, converter=as_axes)
    selection: Selection = attrs.field(factory=Selection)

    @property
    def allows_any_width(self) -> bool:
        """Whether only some columns are wanted, or the columns are draws and not variables."""
        return bool(self.selection or (self.axes and self.axes[1:] == ("draw",)))

    @decimal.validator
    def _is_a_mark(self, _: object, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InvalidArgumentError(f"decimal must be '.' or ',', not {decimal!r}.")


def stored_array(
    name: str,
    shape: Sequence[int],
    load: Callable[[], Any],
    names: tuple[str, ...] | None = None,
    *,
    is_sparse: bool = False,
    is_boolean: bool = False,
) -> Variable:
    """Wrap an array whose header claims a shape, so that the claim is checked before loading."""
    claimed = tuple(map(int, shape))

    def read(role: Role) -> Table:
        # A sparse matrix is made dense only once it is within the limit on dimensions.
        is_square = len(claimed) == 2 and claimed[0] == claimed[1]
        stays_sparse = is_sparse and is_square and role == "matrix"
        check_array_bytes(name, claimed[:1] if stays_sparse else claimed)
        return Table(load(), names)

    return Variable(claimed, read, is_boolean=is_boolean)


def check_array_bytes(name: str, shape: Sequence[int]) -> None:
    """Refuse an array of this shape if, as floats, it would be over the limit."""
    size = " × ".join(map(str, shape))
    check_file_bytes(f"The {size} array {name}".strip(), 8 * math.prod(map(int, shape)))


def matrix_file(table: Table) -> Contents:
    """List a file that holds one matrix."""
    return Contents({"": Variable(table.values.shape, lambda role: table)})


def stored_run(program: str, columns: Callable[[], Columns]) -> Variable:
    """Wrap a program's run, which can be nothing else."""

    def read(role: Role) -> Table:
        fault = f"It is a run of {program}, not a {role}."
        if role == "vector":
            raise InvalidTargetError(f"{fault} Save the vector in a file of its own.")
        raise NotAMatrixError(f"{fault} Use --kind samples.")

    return Variable(None, read, columns, "samples")


def run_file(program: str, columns: Callable[[], Columns]) -> Contents:
    """List a file that holds one run."""
    return Contents({"": stored_run(program, columns)})
