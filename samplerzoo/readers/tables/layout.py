"""Assemble the rows of a table as a matrix, a vector or draws."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Dialect, Role, Table
from samplerzoo.readers.shapes import unflattened
from samplerzoo.readers.tables.body import Body, find_body
from samplerzoo.readers.tables.cells import Row, is_missing
from samplerzoo.runs.columns.axes import BY_VARIABLE
from samplerzoo.runs.columns.joining import with_index
from samplerzoo.runs.columns.table import Columns
from samplerzoo.targets.labels import rearrangement


class Draws(NamedTuple):
    """A table of draws, the line on which they begin, and whether a column of labels was cut."""

    columns: Columns
    first_line: int
    indexed: bool


def arrange(rows: list[Row], role: Role, dialect: Dialect) -> Table:
    """Return the numbers of a table that is to serve as `role`, with their labels."""
    body, indexed = find_body(rows, role, dialect)
    skip = int(indexed)
    for row in body.rows:
        for column in sorted(row.text.keys() - range(skip)):
            raise InvalidTargetError(_fault(row, column))
    labels = tuple(row.cells[0] for row in body.rows) if indexed else None
    if role == "matrix":
        values = _matrix(body.rows, skip)
        if values.shape[0] != values.shape[1]:
            return Table(values)
        if _lacks_its_diagonal(body, values, indexed, dialect):
            lower = np.pad(np.tril(values), ((1, 0), (0, 1)))
            return Table(
                lower + lower.T + np.eye(len(lower)),
                _column_names(body.header, len(lower), indexed),
            )
        names = _column_names(body.header, len(values), indexed)
        if names and labels and (order := rearrangement(names, labels)):
            return Table(values[:, order], labels)
        return Table(values, names or labels)
    values = _rectangle(body.rows, skip, body.width - skip)
    if role != "vector":
        _check_header(body)
    names = _column_names(body.header, values.shape[1], indexed)
    return Table(values, labels if role == "vector" and values.shape[1] == 1 else names)


def arrange_draws(rows: list[Row], dialect: Dialect) -> Draws:
    """Return a table of draws. A bad cell is no error yet, since its column may be left out."""
    body, indexed = find_body(rows, "draws", dialect)
    _check_header(body)
    names = _column_names(body.header, body.width - indexed, indexed)
    columns = as_columns(body.rows, names, body.width, skip=int(indexed))
    if indexed:
        labels = tuple(row.cells[0] for row in body.rows) if dialect.axes == BY_VARIABLE else None
        columns = attrs.evolve(with_index(columns, body.first_column), row_names=labels)
    return Draws(columns, body.rows[0].line, indexed)


def as_columns(
    rows: list[Row], names: tuple[str, ...] | None, width: int, skip: int = 0
) -> Columns:
    """Stack rows of one width, and note each column's first bad cell, or else its words."""
    values = np.full((len(rows), width - skip), np.nan)
    for row, entries in zip(rows, values, strict=True):
        if not len(row.values) <= width <= len(row.values) + row.n_empty:
            _check_length(row, skip, width - skip)
        entries[: len(row.values[skip:])] = row.values[skip:]
    faults, words = {}, {}
    for at in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        texts = [row.text.get(at + skip, "") for row in rows]
        n_words = sum(text[0].isalpha() or text[0] in "(<[" for text in texts if text)
        if 2 * n_words > len(rows):
            labels, values[:, at] = np.unique(texts, return_inverse=True)
            words[at] = tuple(labels.tolist())
        else:
            faults[at] = _fault(rows[int(np.isnan(values[:, at]).argmax())], at + skip)
    return Columns(values, names, faults=faults, words=words)


def _fault(row: Row, column: int) -> str:
    place = f"Line {row.line}, column {column + 1}"
    if column in row.text:
        return (
            f"{place} holds {row.text[column][:40]!r}, which is not a number. "
            "Correct it, or begin the line with # if it is a comment."
        )
    return f"{place} is not finite: it is empty, NA, NaN or infinite. Fill it in or drop it."


def _check_header(body: Body) -> None:
    if body.header and len(body.header) > body.width:
        raise InvalidTargetError(
            f"The header has {len(body.header)} cells over {body.width} columns. Look for a "
            "column that is empty, or pass --no-header if it is a title."
        )


def _check_length(row: Row, skip: int, width: int) -> None:
    length = len(row.values[skip:])
    if length != width:
        raise InvalidTargetError(
            f"Line {row.line} has {length} values where {width} are expected. "
            "Fill in what is missing, or remove the line."
        )


def _matrix(rows: list[Row], skip: int) -> Array:
    """Mirror a triangle, and unwrap lines that were broken. Even rows are left as they are."""
    size = len(rows)
    numbers = [row.values[skip:] for row in rows]
    lengths = list(map(len, numbers))
    if len(set(lengths)) == 1 and lengths[0] != size:
        return _rectangle(rows, skip, lengths[0])
    filled = [np.flatnonzero(~np.isnan(entries)).tolist() for entries in numbers]
    lower = all(columns == list(range(at + 1)) for at, columns in enumerate(filled))
    upper = all(
        columns in (list(range(at, size)), list(range(size - at)))
        for at, columns in enumerate(filled)
    )
    if not (lower or upper):
        ragged = len(set(lengths)) > 1 and not skip
        if ragged and (whole := unflattened(np.concatenate(numbers), lengths)) is not None:
            return whole
        return _rectangle(rows, skip, size if max(lengths) == size else lengths[0])
    matrix = np.empty((size, size))
    for at, (entries, columns) in enumerate(zip(numbers, filled, strict=True)):
        span = slice(0, at + 1) if lower else slice(at, size)
        matrix[at, span] = matrix[span, at] = entries[columns]
    return matrix


def _lacks_its_diagonal(body: Body, values: Array, indexed: bool, dialect: Dialect) -> bool:
    """Ask, if a bare lower triangle could be correlations without their diagonal of ones."""
    if dialect.diagonal is not None or len(values) < 2:
        return dialect.diagonal is False
    triangle = [row.n_numbers for row in body.rows] == list(range(1, len(values) + 1))
    as_printed = np.abs(values).max() < 1 and np.allclose(values, values.round(3), 0, 1e-12)
    if triangle and as_printed and body.header is None and not indexed:
        raise InvalidTargetError(
            "It is a lower triangle of numbers below 1, which is ambiguous: they could be "
            "correlations without their diagonal of ones (--no-diagonal), or covariances with "
            "their diagonal (--diagonal). Say which."
        )
    return False


def _rectangle(rows: list[Row], skip: int, width: int) -> Array:
    for row in rows:
        _check_length(row, skip, width)
        missing = np.isnan(row.values[skip:])
        if missing.any():
            raise InvalidTargetError(_fault(row, int(missing.argmax()) + skip))
    return np.array([row.values[skip:] for row in rows])


def _column_names(
    header: Sequence[str] | None, width: int, indexed: bool
) -> tuple[str, ...] | None:
    if header is None or all(map(is_missing, header)):
        return None
    if len(header) not in (width, width + indexed):
        return None  # a title
    return tuple(header[len(header) - width :])
