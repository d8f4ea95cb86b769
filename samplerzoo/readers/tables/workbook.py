"""Excel workbooks, in which each sheet is a variable."""

import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from samplerzoo._limits import check_dim, check_file_bytes, max_dim
from samplerzoo._quiet import ignoring
from samplerzoo.errors import LimitError, missing_extra
from samplerzoo.readers.contents import Contents, Dialect, Role, Table, Variable
from samplerzoo.readers.source import Source
from samplerzoo.readers.tables import cells, layout, levels
from samplerzoo.runs.columns.arrays import ROOM_FOR_BOOKKEEPING
from samplerzoo.runs.columns.table import Columns

_MAX_ROWS, _MAX_COLUMNS = 2**20, 2**14  # Excel's own
_CELL_BYTES = 64
_TREE_BYTES = 20  # for each byte of the XML that openpyxl holds in memory
_CELL = re.compile(rb"<(?:\w+:)?c[ >/]")
_ROW = re.compile(rb"<(?:\w+:)?row[ >/]")


def read_workbook(source: Source, archive: zipfile.ZipFile, dialect: Dialect) -> Contents:
    """List each sheet that holds numbers."""
    with missing_extra("openpyxl", extra="files"):
        import openpyxl

    _check_sizes(archive)
    with ignoring():  # warnings about styles and features that we do not read
        workbook = openpyxl.load_workbook(source.seekable(), read_only=True, data_only=True)
    sheets = {sheet.title: _Sheet(sheet, dialect) for sheet in workbook.worksheets}
    return Contents(
        {name: Variable(None, s.read, s.columns) for name, s in sheets.items() if s.has_numbers()}
    )


class _Sheet:
    def __init__(self, sheet: Any, dialect: Dialect) -> None:
        self._sheet, self._dialect = sheet, dialect
        sheet.reset_dimensions()  # the stated size may be wrong, or huge

    def has_numbers(self) -> bool:
        with ignoring():
            return any(
                cells.is_number(str(cell).strip()) for _, row in self._cells() for cell in row
            )

    def read(self, role: Role) -> Table:
        grid, decimal = self._written
        rows = cells.make_rows(levels.in_one_level(grid, role) or grid, decimal)
        return layout.arrange(rows, role, self._dialect)

    def columns(self) -> Columns:
        return layout.arrange_draws(cells.make_rows(*self._written), self._dialect).columns

    @cached_property
    def _written(self) -> tuple[levels.Grid, str]:
        """The cells as text, and the decimal mark of any numbers that were typed as text."""
        grid = []
        with ignoring():
            for number, row in self._cells():
                is_too_wide = len(row) > max_dim() + ROOM_FOR_BOOKKEEPING
                if is_too_wide and not self._dialect.allows_any_width:
                    check_dim(sum(cell is not None for cell in row) - ROOM_FOR_BOOKKEEPING)
                grid.append((number, row))
        typed = ((n, [cell.strip() for cell in row if isinstance(cell, str)]) for n, row in grid)
        decimal = self._dialect.decimal or cells.decimal_mark(typed, "\t")

        def written(cell: object) -> str:
            text = "" if cell is None else str(cell).strip()
            return text.replace(".", decimal) if isinstance(cell, float) else text

        return [(number, list(map(written, row))) for number, row in grid], decimal

    def _cells(self) -> Iterator[tuple[int, tuple[object, ...]]]:
        n_cells = 0
        for number, row in enumerate(self._sheet.iter_rows(values_only=True), start=1):
            if number > _MAX_ROWS:
                raise LimitError(
                    f"The sheet {self._sheet.title!r} is over Excel's limit of {_MAX_ROWS:,} rows."
                )
            if row:
                n_cells += len(row)
                check_file_bytes(f"The sheet {self._sheet.title!r}", _CELL_BYTES * n_cells)
                yield number, row


def _check_sizes(archive: zipfile.ZipFile) -> None:
    """Count the cells in the raw XML, since openpyxl would build a whole row before we saw it."""
    parts = archive.infolist()
    check_file_bytes("Unpacked, the workbook", sum(part.file_size for part in parts))
    sheets = [part for part in parts if "worksheets/" in part.filename]
    others = [
        part for part in parts if part not in sheets and part.filename.endswith((".xml", ".rels"))
    ]
    check_file_bytes("The workbook's text", _TREE_BYTES * sum(part.file_size for part in others))
    for part in sheets:
        in_row = total = 0
        with archive.open(part) as stream:
            while piece := stream.read(2**22):
                counts = [len(_CELL.findall(row)) for row in _ROW.split(piece)]
                total += sum(counts)
                counts[0] += in_row
                in_row = counts[-1]
                check_file_bytes("A sheet", _CELL_BYTES * total, at_least=True)
                if max(counts) > _MAX_COLUMNS:
                    raise LimitError(f"A row is over Excel's limit of {_MAX_COLUMNS:,} columns.")
