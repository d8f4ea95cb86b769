"""A text file: its first lines, to recognise it by, and fast ways through the rest."""

import io
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from samplerzoo._limits import check_dim, max_dim
from samplerzoo._quiet import ignoring
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Dialect
from samplerzoo.readers.decoding import decode, marked_encoding
from samplerzoo.readers.source import Source
from samplerzoo.runs.columns.arrays import ROOM_FOR_BOOKKEEPING

Line = tuple[int, str]

DELIMITERS = "\t;|, "  # in order of precedence; a space stands for any run of blanks
_LONGEST_CELL = 100_000


class Text:
    """Lines are numbered from 1, and blank ones are left out."""

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source, self.dialect = source, dialect
        self._encoding = dialect.encoding or marked_encoding(source.head) or "utf-8-sig"

    @cached_property
    def opening(self) -> str:
        """The first few characters, without a warning about their encoding."""
        start = self.source.head[:4096].decode(self._checked_encoding, "ignore")
        return start.lstrip("\ufeff \t\r\n")

    @cached_property
    def head(self) -> list[Line]:
        """The whole lines of the first megabyte."""
        head = self.source.head
        for line in re.split(r"[\r\n]+", head.decode(self._checked_encoding, "ignore")):
            self._check_width(line)
        if self.is_short or b"\n" not in head or "\n".encode(self._encoding).count(0):
            return self.lines
        return _numbered(decode(head[: head.rindex(b"\n")], self.dialect.encoding))

    @cached_property
    def body(self) -> list[Line]:
        """Those of them that do not begin with ``#``."""
        return [line for line in self.head if not line[1].lstrip().startswith("#")]

    @cached_property
    def lines(self) -> list[Line]:
        """All lines."""
        lines = _numbered(decode(self.source.data(), self.dialect.encoding))
        for _, line in lines:
            self._check_width(line)
        return lines

    @property
    def is_short(self) -> bool:
        """Whether the head is all of it."""
        return self.source.size <= len(self.source.head)

    def comments(self) -> Iterator[tuple[int, str]]:
        """Yield each line that begins with ``#``, after the number of other lines before it."""
        others = 0
        for line in self._stream():
            if line.startswith("#"):
                yield others, line[1:].strip()
            elif not line.isspace():
                others += 1

    def numbers(
        self, first: int, delimiter: str, *, comments: str = "#", **options: Any
    ) -> Array | None:
        """Read from line `first` on at NumPy's speed, if all that is a plain table of numbers."""
        mark = None if delimiter in " \t" else delimiter
        try:
            with ignoring():
                return np.loadtxt(
                    self._short_lines(),
                    delimiter=mark,
                    comments=comments,
                    skiprows=first - 1,
                    quotechar='"',
                    ndmin=2,
                    **options,
                )
        except ValueError:
            return None

    @cached_property
    def _checked_encoding(self) -> str:
        decode(b"    ", self.dialect.encoding)  # refuses a name that is unknown
        return self._encoding

    def _stream(self) -> Iterator[str]:
        stream = io.TextIOWrapper(self.source.stream(), self._checked_encoding, errors="replace")
        lines: Iterator[str] = self.source.closing(stream)
        return lines

    def _short_lines(self) -> Iterator[str]:
        for line in self._stream():
            if len(line) > _LONGEST_CELL:
                self._check_width(line)
            yield line

    def _check_width(self, line: str) -> None:
        """Refuse too many columns before they are parsed, unless some are to be chosen."""
        if len(line) < 2 * max_dim() or line.lstrip().startswith(("#", "%")):
            return
        start = line[: 100 * max_dim() + _LONGEST_CELL]
        mark = next((mark for mark in DELIMITERS if mark in start.strip()), None)
        if mark is None and len(start.strip()) > _LONGEST_CELL:
            raise InvalidTargetError(
                f"It has a cell of over {_LONGEST_CELL:,} characters, which is the limit. "
                "Check that its numbers are separated."
            )
        cells = [cell for cell in start.split(mark) if cell.strip()]
        flat = cells and cells[0].strip().isdecimal() and len(cells[0]) < 9
        if flat and len(cells) - 1 <= int(cells[0]) ** 2 <= max_dim() ** 2:
            return  # a size, and then the matrix on the same line
        if len(cells) > max_dim() + ROOM_FOR_BOOKKEEPING and not self.dialect.allows_any_width:
            check_dim(len(cells), at_least=True)


def _numbered(lines: list[str]) -> list[Line]:
    return [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
