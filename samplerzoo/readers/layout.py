"""Tell a table's numbers from its title, header, row labels and notes."""

import warnings
from collections.abc import Sequence

import attrs
import numpy as np

from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError, SamplerZooWarning
from samplerzoo.readers.cells import Row, is_missing
from samplerzoo.readers.table import Dialect, Role, Table

_COUNTERS = {"chain", "draw", "iteration", ".chain", ".draw", ".iteration"}
_UNNAMED = {"", "unnamed: 0"}


@attrs.frozen
class _Body:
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


def arrange(rows: list[Row], role: Role, dialect: Dialect) -> Table:
    """Return the numbers of a table that is to serve as `role`, with their labels."""
    body = _find_body(_without_remarks(rows), dialect)
    check_dim(min(body.width - 1, len(body.rows) - 1) if role == "vector" else body.width - 1)
    if body.header is None and dialect.header is None and _header_is_numeric(body, role):
        body = _Body(body.rows[0].cells, body.rows[1:])
    indexed = _has_index(body, role) if dialect.index is None else dialect.index
    skip = int(indexed)
    _refuse_text(body.rows, skip)
    labels = tuple(row.cells[0] for row in body.rows) if indexed else None
    if role == "matrix":
        values = _square(body.rows, skip)
        names = _column_names(body.header, len(values), indexed)
        if names and labels and names != labels and sorted(set(names)) == sorted(labels):
            return Table(values[:, [names.index(label) for label in labels]], labels)
        return Table(values, names or labels)
    values = _rectangle(body.rows, skip, body.width - skip)
    if role != "vector" and body.header and len(body.header) > body.width:
        raise InvalidTargetError(
            f"The header has {len(body.header)} cells over {body.width} columns. Look for a "
            "column that is empty, or pass --no-header if it is a title."
        )
    names = _column_names(body.header, values.shape[1], indexed)
    if role == "vector" and values.shape[1] == 1:
        return Table(values, labels)
    return _without_counters(values, names) if role == "draws" and names else Table(values, names)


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


def _find_body(rows: list[Row], dialect: Dialect) -> _Body:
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
        return _Body(rows[start].cells, rows[start + 1 :])
    header = None if above is None or titled or dialect.header is False else above.cells
    return _Body(header, rows[start:])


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
    warnings.warn(message, SamplerZooWarning, stacklevel=3)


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


def _header_is_numeric(body: _Body, role: Role) -> bool:
    if len(body.rows) < 2 or body.rows[0].text.keys() - {0}:
        return False
    top, below = body.rows[0].values, _Body(None, body.rows[1:])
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


def _has_index(body: _Body, role: Role) -> bool:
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


def _refuse_text(rows: list[Row], skip: int) -> None:
    for row in rows:
        for column, cell in row.text.items():
            if column >= skip:
                raise InvalidTargetError(
                    f"Line {row.line}, column {column + 1} holds {cell[:40]!r}, which is not a "
                    "number. Correct it, or begin the line with # if it is a comment."
                )


def _square(rows: list[Row], skip: int) -> Array:
    """Assemble a square matrix, mirroring it if only one triangle is filled in."""
    size = len(rows)
    numbers = [row.values[skip:] for row in rows]
    width = max(map(len, numbers))
    if width != size and len(set(map(len, numbers))) == 1:
        hint = " If each row is a draw, use --kind samples." if size > width else ""
        raise InvalidTargetError(
            f"The matrix must be square, but it has {size} rows of {width} numbers.{hint}"
        )
    filled = [np.flatnonzero(~np.isnan(entries)).tolist() for entries in numbers]
    lower = all(columns == list(range(at + 1)) for at, columns in enumerate(filled))
    upper = all(
        columns in (list(range(at, size)), list(range(size - at)))
        for at, columns in enumerate(filled)
    )
    if not (lower or upper):
        return _rectangle(rows, skip, size if width == size else len(numbers[0]))
    matrix = np.empty((size, size))
    for at, (entries, columns) in enumerate(zip(numbers, filled, strict=True)):
        span = slice(0, at + 1) if lower else slice(at, size)
        matrix[at, span] = matrix[span, at] = entries[columns]
    return matrix


def _rectangle(rows: list[Row], skip: int, width: int) -> Array:
    for row in rows:
        entries = row.values[skip:]
        if len(entries) != width:
            raise InvalidTargetError(
                f"Line {row.line} has {len(entries)} values where {width} are expected. "
                "Fill in what is missing, or remove the line."
            )
        if np.isnan(entries).any():
            raise InvalidTargetError(
                f"Line {row.line}, column {int(np.isnan(entries).argmax()) + skip + 1} is not "
                "finite: it is empty, NA, NaN or infinite. Fill it in or drop it."
            )
    return np.array([row.values[skip:] for row in rows])


def _column_names(
    header: Sequence[str] | None, width: int, indexed: bool
) -> tuple[str, ...] | None:
    if header is None or all(map(is_missing, header)):
        return None
    if len(header) not in (width, width + indexed):
        return None  # a title
    return tuple(header[len(header) - width :])


def _without_counters(values: Array, names: tuple[str, ...]) -> Table:
    """Drop the bookkeeping columns that Stan, ArviZ and R's posterior write beside draws."""
    dropped = [name for name in names if name in _COUNTERS or name.endswith("__")]
    if not dropped:
        return Table(values, names)
    _note(f"These columns are a sampler's bookkeeping, and were left out: {', '.join(dropped)}.")
    kept = [column for column, name in enumerate(names) if name not in dropped]
    return Table(values[:, kept], tuple(names[column] for column in kept))
