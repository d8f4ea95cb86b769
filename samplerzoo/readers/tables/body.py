"""Tell a table's numbers from its title, header, row labels and notes."""

from collections.abc import Sequence

import attrs
import numpy as np

from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.readers.contents import Dialect, Role
from samplerzoo.readers.tables.cells import Row, is_missing
from samplerzoo.runs.columns.axes import BY_VARIABLE

_UNNAMED = {"", "unnamed: 0"}


@attrs.frozen
class Body:
    """The rows of numbers, under their header if they have one."""

    header: Sequence[str] | None
    rows: list[Row]

    @property
    def width(self) -> int:
        return max(len(row.values) for row in self.rows)

    @property
    def first_column(self) -> Array:
        return np.array([row.values[0] for row in self.rows])

    @property
    def has_text_labels(self) -> bool:
        return 2 * sum(0 in row.text for row in self.rows) > len(self.rows) - 1 and self.width > 1


def find_body(rows: list[Row], role: Role, dialect: Dialect) -> tuple[Body, bool]:
    """Return the rows of numbers with their header, and whether the first column is labels."""
    body = _between_titles_and_notes(rows if role == "draws" else _without_remarks(rows), dialect)
    if not dialect.selection and role != "draws":
        check_dim(min(body.width, len(body.rows)) - 1)
    if body.header is None and dialect.header is None:
        top = body.rows[0]
        numbers_the_draws = (
            dialect.axes == BY_VARIABLE and 0 in top.text and _counts(top.values[1:])
        )
        if (numbers_the_draws and len(body.rows) > 1) or _header_is_numeric(body, role):
            body = Body(top.cells, body.rows[1:])
    return body, _has_index(body, role) if dialect.index is None else dialect.index


def _without_remarks(rows: list[Row]) -> list[Row]:
    """Move a last column of words to the front if it labels the columns, and otherwise drop it."""
    numeric = [row for row in rows if row.n_numbers]
    last = max((len(row.values) for row in numeric), default=0) - 1
    words = [row.text.get(last, "") for row in numeric]
    if last < 1 or len(words) < 2 or not all(word[:1].isalpha() for word in words[1:]):
        return rows
    if words[0] and not words[0][:1].isalpha():
        return rows
    header = {cell for row in rows if not row.n_numbers for cell in row.text.values()}
    labelled = set(words) <= header
    if not labelled:
        _note(f"Column {last + 1} holds words such as {words[-1][:20]!r}, and was left out.")
    return [row.without(last, to_front=labelled) for row in rows]


def _between_titles_and_notes(rows: list[Row], dialect: Dialect) -> Body:
    """Drop the titles above the table, and the one-cell notes below it."""
    width = max((len(row.values) for row in rows if row.n_numbers), default=0)
    while rows and width > 1 and not rows[-1].n_numbers and len(rows[-1].values) == 1:
        rows = rows[:-1]
    start = next((at for at in range(len(rows)) if _begins_numbers(rows, at, width)), None)
    if start is None:
        raise InvalidTargetError("It holds no table of numbers.")
    above = _header_among(rows[:start], width)
    titled = above is None or len(above.values) < width - 1
    if above is not None and len(above.values) == 1 and width == 2:
        titled = len(rows) - start > 1
    if dialect.header and titled and len(rows) > start + 1:
        return Body(rows[start].cells, rows[start + 1 :])
    header = None if above is None or titled or dialect.header is False else above.cells
    return Body(header, rows[start:])


def _header_among(rows: list[Row], width: int) -> Row | None:
    """Pick the header from the rows above the numbers. Units or an index's name may be under it."""
    wide = [row for row in rows[-2:] if len(row.values) >= max(width - 1, 2)]
    if len(wide) < 2:
        return (wide or rows)[-1] if rows else None
    labels = wide[1].cells[1:]
    named = len(set(labels)) == len(labels) and not any(map(is_missing, labels))
    header = wide[1] if named and len(wide[0].values) != len(wide[1].values) else wide[0]
    _note(f"Two rows could be the header. The names were taken from line {header.line}.")
    return header


def _note(message: str) -> None:
    warn(message)


def _begins_numbers(rows: list[Row], at: int, width: int) -> bool:
    """Tell the first row of numbers, even one with a typo, from a title that holds a number."""
    row = rows[at]
    if not row.n_numbers:
        return False
    words = {row.cells[c] for c in range(1, len(row.cells)) if np.isnan(row.values[c])} - {""}
    if _is_corner(row) and words and words <= {below.cells[0] for below in rows[at + 1 :]}:
        return False  # a header, some of whose labels are numbers
    if not row.text:
        return True
    labelled = at + 1 == len(rows) or (0 in rows[at + 1].text and rows[at + 1].n_numbers > 0)
    if len(row.values) < width:  # the tip of a triangle, a header with no corner, or a title
        return labelled and len(row.text) == 1 and 0 in row.text
    return len(row.text.keys() - {0}) <= row.n_numbers


def _counts(values: Array) -> bool:
    """Tell whether values run 0, 1, 2, … or 1, 2, 3, …."""
    return len(values) > 0 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _could_be_labels(values: Array) -> bool:
    distinct_whole = len(set(values.tolist())) == len(values) > 2 and np.all(values % 1 == 0)
    return _counts(values) or bool(distinct_whole)


def _is_corner(row: Row) -> bool:
    """Tell the cell above the row labels from a first entry that is NaN or mistyped."""
    return not row.cells[0] or (0 in row.text and not row.cells[0].lstrip("+-.")[:1].isdigit())


def _are_labels(values: Array, repeated: bool) -> bool:
    """Judge the numbers beside a corner, which could be a matrix that lacks its first entry."""
    if len(set(values.tolist())) == len(values) and np.all(values % 1 == 0):
        return True
    if not (repeated and np.all(np.diff(values) > 0)):
        return False
    _note(
        "The first row and column were read as labels, since the cell where they meet holds no "
        "number. Pass --header to confirm that, or --no-header if they are data."
    )
    return True


def _header_is_numeric(body: Body, role: Role) -> bool:
    if len(body.rows) < 2 or body.rows[0].text.keys() - {0}:
        return False
    top, below = body.rows[0].values, Body(None, body.rows[1:])
    if role == "matrix":
        size = len(below.rows)
        repeated = np.array_equal(top[-size:], below.first_column)
        if len(top) == size + 1:
            return _is_corner(body.rows[0]) and _are_labels(top[1:], repeated)
        if below.width == size + 1:  # with row labels, and no corner
            return (
                len(top) == size
                and (repeated or below.has_text_labels)
                and (size > 1 or top[0] == 0)
            )
        return len(top) == size and _could_be_labels(top)
    if _is_corner(body.rows[0]) and not (0 in body.rows[0].text and below.has_text_labels):
        return _counts(top[1:]) or (len(below.rows) > 2 and _counts(below.first_column))
    if len(top) == below.width - 1:
        return _counts(top)
    if role == "vector" and len(top) == 1:
        return False  # a lone 0 or 1 is as likely a value; the length of the mean will tell
    return _counts(top) and _is_plainly_a_label(body.rows[0], below.rows, "row", "--header", role)


def _has_index(body: Body, role: Role) -> bool:
    corner = body.header[0].lower() if body.header and len(body.header) == body.width else ""
    if role == "draws" and corner not in _UNNAMED:
        return False  # a column with a name is judged with the others
    if body.has_text_labels:
        return True
    if role == "matrix":
        fits = body.width == len(body.rows) + 1
        return fits and (body.header is not None or _could_be_labels(body.first_column))
    if body.width == 1:
        return False
    if body.header and (len(body.header) < body.width or body.header[0].lower() in _UNNAMED):
        return True
    if len(body.rows) < 2 + (role != "vector") or not _counts(body.first_column):
        return False
    return role == "vector" or _is_plainly_a_label(
        body.rows[0], body.rows, "column", "--index", role
    )


def _is_plainly_a_label(top: Row, rows: list[Row], line: str, flag: str, role: Role) -> bool:
    """Take a run of whole numbers for labels if it is written so among fractions. Else ask."""
    if not top.cells[0].isdigit():
        return False
    if role != "features" and any(np.any(row.values % 1 > 0) for row in rows):
        return True
    raise InvalidTargetError(
        f"Its first {line} counts up from {top.cells[0]}, which is ambiguous: it could be labels "
        f"or data. Say which with {flag} or --no-{flag[2:]}."
    )
