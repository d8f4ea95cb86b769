"""Delimited text: find the comments and the delimiter, and split the rest into cells."""

import csv
import re
from collections.abc import Iterable, Iterator

from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers import cells, layout
from samplerzoo.readers.decoding import decode
from samplerzoo.readers.table import Contents, Dialect, Role, Table, Variable

Line = tuple[int, str]

_DELIMITERS = "\t;|, "  # in order of precedence; a space stands for any run of blanks
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//)+")  # but not #DIV/0! and its kind
_ANY_DELIMITER = re.compile(r"[;|,\s]+")


def read_text(data: bytes, dialect: Dialect) -> Contents:
    """Read the one table in a text file."""
    lines = [
        (number, _without_remark(line))
        for number, line in enumerate(decode(data, dialect.encoding), start=1)
        if line.strip()
    ]
    body = [line for line in lines if not _COMMENT.match(line[1])]
    delimiter = _delimiter(body)
    body = _with_marked_labels(lines, body, delimiter)
    decimal = dialect.decimal or cells.decimal_mark(_split(body, delimiter), delimiter)
    rows = cells.make_rows(_split(body, delimiter), decimal)

    def read(role: Role) -> Table:
        table = layout.arrange(rows, role, dialect)
        if table.names is not None or role == "vector":
            return table
        above = [line for line in lines if line[0] < body[0][0]]
        return Table(table.values, _commented_names(above, table.values.shape[-1]))

    return Contents({"": Variable(None, read)})


def _without_remark(line: str) -> str:
    """Cut a ``# remark`` from the end of a line of numbers."""
    before, mark, _ = line.partition(" #")
    return (
        before if mark and all(map(cells.is_number, _ANY_DELIMITER.split(before.strip()))) else line
    )


def _split(lines: Iterable[Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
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
        return sum(_is_clean(row) for line in sample for _, row in _split([line], delimiter))

    best = max(_DELIMITERS, key=score)
    if score(best):
        return best
    # One column, or no line without a fault: the error should then name the faulty cell.
    return max(_DELIMITERS, key=lambda mark: sum(mark in line.strip() for _, line in sample))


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
    top = [row for line in lines[:50] for _, row in _split([line], delimiter)]
    labels = {cell for row in top for cell in row[1:] if _COMMENT.match(cell)}
    kept = [line for line in marked if line[1].split(delimiter)[0].strip() in labels]
    return sorted(body + kept)


def _commented_names(comments: list[Line], width: int) -> tuple[str, ...] | None:
    """Read a header from the comment just above the numbers, as ``numpy.savetxt`` writes it."""
    if not comments or width < 2:
        return None
    text = _COMMENT.sub("", comments[-1][1], count=1).strip()
    delimiter = next(mark for mark in _DELIMITERS if mark in text or mark == " ")
    names = next(_split([(0, text)], delimiter), (0, []))[1]
    plausible = all(name and not (name.endswith(":") or cells.is_number(name)) for name in names)
    return tuple(names) if plausible and len(set(names)) == len(names) == width else None
