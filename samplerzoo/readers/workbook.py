"""Excel workbooks, in which each sheet is a variable."""

import functools
import io
import warnings

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import missing_extra
from samplerzoo.readers import cells, layout
from samplerzoo.readers.table import Contents, Dialect, Variable


def read_workbook(data: bytes, dialect: Dialect) -> Contents:
    """List each sheet that holds numbers."""
    with missing_extra("openpyxl", extra="files"):
        import openpyxl

    variables = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and features that we do not read
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # the stated size may be wrong, or huge
            grid, n_cells = [], 0
            for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
                n_cells += len(row)
                check_file_bytes(f"The sheet {sheet.title!r}", 64 * n_cells)
                grid.append((number, ["" if cell is None else str(cell).strip() for cell in row]))
            rows = cells.make_rows(grid, dialect.decimal or cells.decimal_mark(grid, "\t"))
            if any(row.n_numbers for row in rows):
                read = functools.partial(layout.arrange, rows, dialect=dialect)
                variables[sheet.title] = Variable(None, read)
    return Contents(variables)
