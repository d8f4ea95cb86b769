"""SAS's output data sets, whose columns ``_TYPE_`` and ``_NAME_`` say what each row is."""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, Table, matrix_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.tables.cells import parse
from samplerzoo.readers.tables.delimited import split
from samplerzoo.readers.text import Text


def claims(text: Text) -> bool:
    """Look for the two columns."""
    return bool(text.body) and "_TYPE_" in text.body[0][1] and "_NAME_" in text.body[0][1]


def read(text: Text) -> Contents:
    """List the covariance, with any estimates or means as its mean."""
    header = logs.names_in(text.body[0])
    lines = [line for line in text.lines if line[0] > text.body[0][0]]
    rows = [
        dict(zip(header, row, strict=False))
        for _, row in split(lines, logs.delimiter_of(text.body[0][1]))
    ]

    def of_type(*kinds: str) -> list[dict[str, str]]:
        return [row for row in rows if row.get("_TYPE_") in kinds]

    matrix = of_type("COV") or of_type("CORR")
    names = tuple(row.get("_NAME_", "") for row in matrix)
    if not matrix or len(set(names)) < len(names) or not set(names) <= set(header):
        raise InvalidTargetError(
            "It is a SAS data set, but needs exactly one row of type COV for each variable. "
            "Write it with COVOUT, for one model and one BY group."
        )

    def numbers(chosen: list[dict[str, str]]) -> Array:
        return np.array(
            [[parse(row.get(name, ""), ".") for name in names] for row in chosen], float
        )

    values, centre, spread = map(numbers, (matrix, of_type("PARMS", "MEAN"), of_type("STD")))
    if not of_type("COV") and len(spread):
        values *= np.outer(spread[0], spread[0])
    return matrix_file(Table(values, names, mean=centre[0] if len(centre) else None))
