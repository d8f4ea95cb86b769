"""Delimited text: find the comments and the delimiter, and split the rest into cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np

from samplerzoo._quiet import ignoring
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, Dialect, Role, Table, Variable
from samplerzoo.readers.tables import cells, layout, levels
from samplerzoo.readers.text import DELIMITERS, Line, Text
from samplerzoo.runs.columns.joining import with_index
from samplerzoo.runs.columns.table import Columns

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//)+")  # but not #DIV/0! and its kind
_ANY_DELIMITER = re.compile(r"[;|,\s]+")
_ONLY_NUMBERS = re.compile(r"[\d.eEdD+\- ]+")
_TOUCHING = re.compile(r"(?<=[\d.])(?=[-+]\d*\.\d)|(?<=[eEdD][-+]\d\d)(?=\d\.\d)")
_OPENING_LINES = 40


def read_delimited(text: Text) -> Contents:
    """List the one table in a text file."""
    table = _Delimited(text)
    return Contents({"": Variable(None, table.read, table.columns)})


class _Delimited:
    """Works the layout out from the opening lines, and reads plain numbers under them in bulk.

    Anything else, and any short file, is parsed cell by cell.
    """

    def __init__(self, text: Text) -> None:
        self._text, self._dialect = text, text.dialect

    def read(self, role: Role) -> Table:
        """Return the table as a matrix, a vector or features."""
        delimiter = _delimiter([line for line in self._text.head if not _COMMENT.match(line[1])])
        if grid := levels.in_one_level(split(self._uncommented(), delimiter), role):
            decimal = self._dialect.decimal or cells.decimal_mark(grid, delimiter)
            return layout.arrange(cells.make_rows(grid, decimal), role, self._dialect)
        if role == "matrix" and self._bulk is not None:
            columns, indexed = self._bulk
            n_rows, width = columns.values.shape
            labelled = indexed or abs(n_rows - width) == 1  # numbers could be labels here
            if (n_rows > width + 2 or not labelled) and np.isfinite(columns.values).all():
                return Table(columns.values, columns.names)
        table = layout.arrange(self._rows, role, self._dialect)
        if table.names is not None or role == "vector":
            return table
        return Table(table.values, self._commented_names(table.values.shape[-1]))

    def columns(self) -> Columns:
        """Return the table as draws."""
        if self._bulk is not None:
            return self._bulk[0]
        return self._named(layout.arrange_draws(self._rows, self._dialect).columns)

    def _uncommented(self) -> Iterator[Line]:
        """Yield the lines that are no comments. The whole file is decoded only if it is needed."""
        head = self._text.head
        yield from (line for line in head if not _COMMENT.match(line[1]))
        yield from (line for line in self._text.lines[len(head) :] if not _COMMENT.match(line[1]))

    @cached_property
    def _rows(self) -> list[cells.Row]:
        _ = self._text.head  # refuses a table that is too wide, before all of it is decoded
        return _parsed(self._text.lines, self._dialect)[0]

    @cached_property
    def _bulk(self) -> tuple[Columns, bool] | None:
        """The columns, and whether the first was labels, or None if this way will not do."""
        text = self._text
        if text.is_short or len(text.body) < 3:
            return None
        last = text.body[:_OPENING_LINES][-1][0]
        try:
            with ignoring():
                rows, delimiter = _parsed([l for l in text.head if l[0] <= last], self._dialect)
                layout.arrange_draws(rows, self._dialect)
        except InvalidTargetError:
            return None
        opening = layout.arrange_draws(rows, self._dialect)  # now that its notes apply
        if opening.columns.row_names:  # which NumPy would not keep
            return None
        skip, known = int(opening.indexed), opening.columns.values
        words = {0: lambda _: np.nan} if skip and 0 in rows[-1].text else None
        values = text.numbers(opening.first_line, delimiter, converters=words)
        if values is None or not np.array_equal(values[: len(known), skip:], known):
            return None
        columns = self._named(Columns(values[:, skip:], opening.columns.names))
        return with_index(columns, values[:, 0]) if skip else columns, opening.indexed

    def _named(self, columns: Columns) -> Columns:
        names = columns.names or self._commented_names(columns.values.shape[1])
        return attrs.evolve(columns, names=names)

    def _commented_names(self, width: int) -> tuple[str, ...] | None:
        """Read a header from the comment just above the numbers, as ``numpy.savetxt`` writes it."""
        above = list(itertools.takewhile(lambda line: _COMMENT.match(line[1]), self._text.head))
        if not above or width < 2:
            return None
        text = _COMMENT.sub("", above[-1][1], count=1).strip()
        delimiter = next(mark for mark in DELIMITERS if mark in text or mark == " ")
        names = next(split([(0, text)], delimiter), (0, []))[1]
        plausible = all(
            name and not (name.endswith(":") or cells.is_number(name)) for name in names
        )
        return tuple(names) if plausible and len(set(names)) == len(names) == width else None


def _parsed(lines: list[Line], dialect: Dialect) -> tuple[list[cells.Row], str]:
    lines = [(number, _apart(_without_remark(line))) for number, line in lines]
    body = [line for line in lines if not _COMMENT.match(line[1])]
    delimiter = _delimiter(body)
    body = _with_marked_labels(lines, body, delimiter)
    decimal = dialect.decimal or cells.decimal_mark(split(body, delimiter), delimiter)
    return cells.make_rows(split(body, delimiter), decimal), delimiter


def _apart(line: str) -> str:
    """Separate numbers that touch, as those in Fortran's fixed columns can."""
    return _TOUCHING.sub(" ", line) if _ONLY_NUMBERS.fullmatch(line) else line


def _without_remark(line: str) -> str:
    """Cut a ``# remark`` from the end of a line of numbers."""
    before, mark, _ = line.partition(" #")
    return (
        before if mark and all(map(cells.is_number, _ANY_DELIMITER.split(before.strip()))) else line
    )


def split(lines: Iterable[Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and its stripped cells. A quoted cell may span lines."""
    current = 0

    def feed() -> Iterator[str]:
        nonlocal current
        for number, line in lines:
            current = number
            yield (" ".join(line.split()) if delimiter == " " else line) + "\n"

    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            yield current, [_unquoted(cell.strip()) for cell in row]
    except csv.Error as error:
        raise InvalidTargetError(
            f"Line {current} cannot be split into cells ({error}). Look for an unclosed quote."
        ) from error


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def _delimiter(body: list[Line]) -> str:
    """Choose the delimiter that turns the most lines into a label, if any, and numbers."""
    sample = [(number, line[:2000]) for number, line in body[:10] + body[10:][-20:]]

    def score(delimiter: str) -> int:
        return sum(_is_clean(row) for line in sample for _, row in split([line], delimiter))

    best = max(DELIMITERS, key=score)
    if score(best):
        return best
    # One column, or no line without a fault: the error should then name the faulty cell.
    return max(DELIMITERS, key=lambda mark: sum(mark in line.strip() for _, line in sample))


def _is_clean(row: list[str]) -> bool:
    first, *rest = row[:12] or [""]
    if not cells.is_number(first) and all(map(cells.is_number, _ANY_DELIMITER.split(first))):
        return False  # several numbers, not a label
    return any(map(cells.is_number, rest)) and all(
        cells.is_number(cell) or cells.is_missing(cell) for cell in rest
    )


def _with_marked_labels(lines: list[Line], body: list[Line], delimiter: str) -> list[Line]:
    """Take back the lines that only look like comments, because of a label such as ``%fat``."""
    marked = sorted(set(lines) - set(body))
    if not marked or delimiter == " ":
        return body
    top = [row for line in lines[:50] for _, row in split([line], delimiter)]
    labels = {cell for row in top for cell in row[1:] if _COMMENT.match(cell)}
    kept = [line for line in marked if line[1].split(delimiter)[0].strip() in labels]
    return sorted(body + kept)
