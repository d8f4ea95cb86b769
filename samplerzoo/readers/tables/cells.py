"""From the text of a cell to a number, under either convention for the decimal mark."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError

_NOT_A_VALUE = frozenset(
    {"", ".", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"}
    | {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity", "nan")}
)
_PLAIN = str.maketrans("−–’\u00a0\u202f\u2009Dd", "--'   ee")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(".", ",' "), ",": _pattern(",", ".' ")}
_GROUPING = {".": re.compile("[,' ]"), ",": re.compile("[.' ]")}


def parse(cell: str, decimal: str) -> float | None:
    """Return the number in a stripped cell, or None if it holds anything else."""
    text = cell.translate(_PLAIN)
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    if not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(_GROUPING[decimal].sub("", text).replace(",", "."))
    return value / 100 if percent else value


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either convention."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that it has no finite value."""
    return cell.lower() in _NOT_A_VALUE


def decimal_mark(rows: Iterable[tuple[int, Sequence[str]]], delimiter: str) -> str:
    """Find the decimal mark from the first cell that only one convention can read."""
    doubtful = None
    for line, cells in rows:
        if sum(not (is_number(cell) or is_missing(cell)) for cell in cells[:20]) > 1:
            continue  # a header or a title is no evidence
        for cell in cells:
            if "." not in cell and "," not in cell:
                continue
            with_point, with_comma = parse(cell, "."), parse(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "," if with_point is None else "."
            # 1,234 is a decimal between semicolons, and 1.234 is one anywhere else.
            if with_point != with_comma and ("," in cell) != (delimiter == ";"):
                doubtful = doubtful or (line, cell, with_point, with_comma)
    if doubtful:
        line, cell, with_point, with_comma = doubtful
        raise InvalidTargetError(
            f"Line {line} has {cell!r}, which is ambiguous: it could be {with_point:g} or "
            f"{with_comma:g}. Name the decimal mark with --decimal . or --decimal ,"
        )
    return "," if delimiter == ";" else "."


@attrs.frozen(eq=False)
class Row:
    """One row of cells, without any empty ones at its end.

    Attributes
    ----------
    line : int
        Its place in the file, counting from 1.
    values : ndarray
        NaN where a cell is not a number.
    text : dict
        The cells that are neither numbers nor missing, by column.
    cells : sequence of str
        The cells as written. Only rows near the top, which may be headers, keep more than one.
    n_empty : int
        How many empty cells there were at its end.
    """

    line: int
    values: Array
    text: dict[int, str]
    cells: Sequence[str]
    n_empty: int = 0

    @property
    def n_numbers(self) -> int:
        """How many cells are numbers."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    def without(self, column: int, *, to_front: bool) -> "Row":
        """Cut the row off at a column of text, and put that column's cell first if asked."""
        values, cells = self.values[:column], list(self.cells[:column])
        text = {at: cell for at, cell in self.text.items() if at < column}
        if not to_front:
            return Row(self.line, values, text, cells)
        label = self.text.get(column, "")
        moved = {at + 1: cell for at, cell in text.items()} | ({0: label} if label else {})
        return Row(self.line, np.append(math.nan, values), moved, [label, *cells])


def make_rows(rows: Iterable[tuple[int, Sequence[str]]], decimal: str) -> list[Row]:
    """Parse numbered rows of stripped cells, dropping empty rows and empty columns at the left."""
    made: list[Row] = []
    numeric_rows = 0
    for line, cells in rows:
        end = len(cells)
        while end and not cells[end - 1]:
            end -= 1
        if end:
            values, text = _parse_row(cells[:end], decimal)
            margin = next(column for column, cell in enumerate(cells) if cell)
            kept = cells[: end if numeric_rows < 20 else margin + 1]
            made.append(Row(line, values, text, kept, len(cells) - end))
            numeric_rows += len(text) < end / 2
    return _without_margin(made)


def _parse_row(cells: Sequence[str], decimal: str) -> tuple[Array, dict[int, str]]:
    values = np.full(len(cells), math.nan)
    slow = range(len(cells))
    if decimal == "." and "_" not in "".join(cells[1:]):
        with contextlib.suppress(ValueError):  # most rows are plain numbers after a label
            values[1:] = [float(cell) for cell in cells[1:]]
            slow = range(1)
    text = {}
    for column in slow:
        number = parse(cells[column], decimal)
        if number is not None:
            values[column] = number
        elif not is_missing(cells[column]):
            text[column] = cells[column]
    values[np.isinf(values)] = math.nan
    return values, text


def _without_margin(rows: list[Row]) -> list[Row]:
    starts = (next(c for c, cell in enumerate(row.cells) if cell) for row in rows if row.n_numbers)
    margin = min(starts, default=0)
    if not margin:
        return rows
    return [
        Row(
            row.line,
            row.values[margin:],
            {column - margin: cell for column, cell in row.text.items() if column >= margin},
            row.cells[margin:],
        )
        for row in rows
        if len(row.values) > margin
    ]
