"""Read the files of one run as one table."""

import contextlib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from samplerzoo._limits import check_trace_bytes
from samplerzoo._quiet import ignoring
from samplerzoo._typing import StrPath
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, LimitError, NotARunError
from samplerzoo.readers.choosing import read_columns, read_table
from samplerzoo.readers.contents import Contents, Dialect
from samplerzoo.readers.formats import list_contents
from samplerzoo.readers.shapes import as_square
from samplerzoo.readers.source import blaming, opened
from samplerzoo.runs.columns.arrays import refuse_a_matrix
from samplerzoo.runs.columns.joining import stacked
from samplerzoo.runs.columns.objects import is_a_result
from samplerzoo.runs.columns.table import Columns
from samplerzoo.trace import Trace


def are_paths(given: Any) -> bool:
    """Tell paths, and slips that were meant for paths, from draws in memory."""
    if isinstance(given, Trace) or is_a_result(given):
        is_a_series_of_paths = getattr(given, "ndim", 0) == 1 and given.dtype.kind in "OUT"
        return bool(is_a_series_of_paths)
    if isinstance(given, np.ndarray):
        return given.dtype.kind not in "biufc"
    is_a_list_of_chains = isinstance(given, list | tuple) and given and np.ndim(given[0]) > 0
    return not (is_a_list_of_chains or hasattr(given, "__array__"))


def listed(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    """Return one path or several as a list."""
    if not are_paths(paths):
        raise InvalidArgumentError(
            f"This reads files, and was given a {type(paths).__name__}. For draws in memory, use "
            "samplerzoo.Gaussian.from_samples, and for a matrix, samplerzoo.Gaussian."
        )
    one = isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable)
    files: list[Any] = [paths] if one else list(paths)  # type: ignore[arg-type]
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InvalidArgumentError(f"Give a path or a list of paths, not {paths!r:.80}.")
    if len({os.path.realpath(file) for file in files}) < len(files):
        raise InvalidArgumentError("A file is given twice, and would count as two chains.")
    return files


def read_files(files: list[StrPath], variable: str | None, dialect: Dialect) -> Columns:
    """Read the draws in each file, but for any that only describes others, as an index does."""
    tables: dict[str, Columns] = {}
    for file in files:
        with blaming(file), opened(file) as source:
            contents = list_contents(source, dialect)
            if not contents.describes or (file == files[-1] and not tables):
                tables[str(file)] = _draws_in(contents, variable, dialect)
        check_trace_bytes(sum(table.values.nbytes for table in tables.values()))
    return stacked(tables)


def _draws_in(contents: Contents, variable: str | None, dialect: Dialect) -> Columns:
    try:
        columns = read_columns(contents, variable, dialect)
    except (InvalidTargetError, LimitError):  # as a triangle or a large sparse matrix gives
        _refuse_any_matrix(contents, variable)
        raise
    n_rows, width = columns.values.shape
    # A matrix is about square, or is a flat list, or is triplets of a row, a column and a value.
    if not columns.complete and (n_rows <= width + 2 or width in (1, 3)):
        _refuse_any_matrix(contents, variable)
    return columns


def _refuse_any_matrix(contents: Contents, variable: str | None) -> None:
    matrix: Any = None
    with contextlib.suppress(InvalidTargetError, InvalidArgumentError, LimitError), ignoring():
        matrix = as_square(read_table(contents, variable, "matrix", whole=False).values)
    if hasattr(matrix, "toarray"):
        raise NotARunError.for_a_matrix(np.shape(matrix)[0])
    refuse_a_matrix(matrix)
