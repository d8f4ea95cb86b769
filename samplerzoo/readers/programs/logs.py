"""What the readers of text runs share: a table under a header whose place is known."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import attrs

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.decoding import decode
from samplerzoo.readers.tables import cells
from samplerzoo.readers.tables.delimited import split
from samplerzoo.readers.tables.layout import as_columns
from samplerzoo.readers.text import DELIMITERS, Line, Text
from samplerzoo.runs.columns.table import Columns, Purpose

_companions: ContextVar[list[Path]] = ContextVar("companions")


def delimiter_of(line: str) -> str:
    """Return the delimiter of a header."""
    return next((mark for mark in DELIMITERS if mark in line.strip()), " ")


def names_in(header: Line) -> tuple[str, ...]:
    """Split a header into its names."""
    row = next(split([(header[0], header[1].strip())], delimiter_of(header[1])), (0, []))[1]
    return tuple(row[:-1] if row and not row[-1] else row)


def read_table(text: Text, after: int, names: Sequence[str], delimiter: str) -> Columns:
    """Read the rows after a line, which must have a value for each name."""
    values = text.numbers(after + 1, delimiter) if text.dialect.decimal != "," else None
    if values is not None and values.shape[1] == len(names):
        return Columns(values, tuple(names))
    lines = [(n, line) for n, line in text.lines if n > after and not line.lstrip().startswith("#")]
    decimal = text.dialect.decimal or cells.decimal_mark(split(lines, delimiter), delimiter)
    return as_columns(cells.make_rows(split(lines, delimiter), decimal), tuple(names), len(names))


def under(text: Text, header: Line) -> Columns:
    """Read the rows under a header."""
    return read_table(text, header[0], names_in(header), delimiter_of(header[1]))


def companion_lines(file: Path) -> list[str]:
    """Return the lines, but for blank ones, of a small file that describes a run beside it."""
    _companions.get([]).append(file)
    check_file_bytes(str(file), 100 * file.stat().st_size)
    return [line for line in decode(file.read_bytes()) if line.strip()]


@contextmanager
def listing_companions() -> Iterator[list[Path]]:
    """Yield a list of the companion files that are read inside the block."""
    token = _companions.set([])
    try:
        yield _companions.get()
    finally:
        _companions.reset(token)


def whole(settings: Mapping[str, str], key: str, default: int) -> int:
    """Return a setting that is a count."""
    value = settings.get(key, str(default))
    if not value.isdecimal():
        raise InvalidTargetError(f"Its setting {key} is {value!r}, not a count. Correct it.")
    return int(value)


def marked(columns: Columns, purpose_of: Callable[[str], Purpose | None]) -> Columns:
    """Record the purposes that a program's names have. Any other name is then a variable's."""
    purposes = {at: why for at, name in enumerate(columns.labels) if (why := purpose_of(name))}
    return attrs.evolve(columns, purposes={**columns.purposes, **purposes}, complete=True)
