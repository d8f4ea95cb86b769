"""NONMEM's tables: .cov, .cor and .coi for each estimation step, and the iterations in .ext."""

import functools
import re

import attrs
import numpy as np

from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, Role, Table, Variable, stored_run
from samplerzoo.readers.programs import logs
from samplerzoo.readers.tables import cells, layout
from samplerzoo.readers.text import Line, Text
from samplerzoo.runs.columns.table import Columns, Purpose

_TITLE = "TABLE NO."
_HEADER = re.compile(r"\s*(NAME|ITERATION)[\s,;]")
# The option FORMAT can put commas or tabs between cells, and a name such as OMEGA(2,1) has its own.
_CELL = re.compile(r"(?:[^\s,;(]|\([^)]*\)?)+")


def claims(text: Text) -> bool:
    """Look for a table's title, over one of the two headers."""
    headed = len(text.head) > 2 and bool(_HEADER.match(text.head[1][1]))
    return text.opening.startswith(_TITLE) and headed


def read(text: Text) -> Contents:
    """List each table by its number, or without one if it is alone."""
    tables: list[list[Line]] = []
    for line in text.lines:
        if not tables or line[1].lstrip().startswith(_TITLE):
            tables.append([])
        tables[-1].append(line)
    variables, suffix = {}, text.source.path.suffix.lower()
    for number, (title, header, *lines) in enumerate((t for t in tables if len(t) > 2), start=1):
        names = _CELL.findall(header[1])
        rows = cells.make_rows(((at, _CELL.findall(line)) for at, line in lines), ".")
        if names[0] == "NAME":
            matrix = functools.partial(_matrix, rows, names, suffix == ".cor")
            variables[str(number)] = Variable(
                None, matrix, kind="precision" if suffix == ".coi" else "covariance"
            )
        elif "bayes" in title[1].lower():
            variables[str(number)] = stored_run("NONMEM", functools.partial(_draws, rows, names))
    if not variables:
        raise InvalidTargetError(
            "Its rows are the iterations of an optimiser, not draws. Give the run's .cov file."
        )
    return Contents({"": variables.popitem()[1]} if len(variables) == 1 else variables)


def _matrix(rows: list[cells.Row], header: list[str], correlations: bool, role: Role) -> Table:
    columns = layout.as_columns(rows, tuple(header[1:]), len(header), skip=1)
    for fault in columns.faults.values():
        raise InvalidTargetError(fault)
    values = columns.values
    if correlations and values.shape[0] == values.shape[1]:  # with standard errors on the diagonal
        errors = np.diag(values).copy()
        np.fill_diagonal(values, 1)
        values = values * np.outer(errors, errors)
    return Table(values, columns.names)


def _draws(rows: list[cells.Row], header: list[str]) -> Columns:
    """Negative iterations are the burn-in, and the summaries."""
    columns = layout.as_columns(
        [row for row in rows if row.values[0] > 0], tuple(header), len(header)
    )
    known = logs.marked(columns, lambda name: Purpose.DENSITY if name.endswith("OBJ") else None)
    return attrs.evolve(known, purposes={**known.purposes, 0: Purpose.COUNTER})
