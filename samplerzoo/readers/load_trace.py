"""Read a run from the files that its sampler wrote."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array, StrPath
from samplerzoo.columns.joining import stacked
from samplerzoo.columns.run import Run, make_run
from samplerzoo.columns.selection import Patterns, Selection
from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidArgumentError, SamplerZooWarning
from samplerzoo.readers.choosing import read_columns
from samplerzoo.readers.contents import Dialect
from samplerzoo.readers.formats import list_contents
from samplerzoo.readers.source import blaming, opened
from samplerzoo.trace import Trace


def load_trace(
    paths: StrPath | Iterable[StrPath],
    select: Patterns = None,
    exclude: Patterns = None,
    burn_in: int = 0,
    *,
    weights: str | int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
) -> Trace:
    """Read the draws of Stan, ArviZ, emcee, GetDist, JAGS and their kin, or of any table or array.

    A warm-up that the file marks is left out. So is any column that is no variable, with a warning
    that says why. Shorter chains are padded with draws of weight zero.

    Parameters
    ----------
    paths : path-like, or a sequence of them
        Each holds one or more chains of the same run.
    select, exclude : sequence of str, optional
        Names, or patterns with ``*`` and ``?``. The name of an array stands for all its entries,
        and columns without names are numbered from 0. A column that is selected by its full name
        is kept whatever it looks like. The file's order is kept too.
    burn_in : int
        Further draws, or rows of a weighted chain, to cut from the start of each chain.
    weights : str, optional
        The column that holds weights, if it is not recognised.
    variable, encoding, decimal, header, index : optional
        As for :func:`load_target`.
    """
    selection = Selection(select, exclude)
    dialect = Dialect(
        encoding=encoding, decimal=decimal, header=header, index=index, selection=selection
    )
    files = listed(paths)
    columns = read_files(files, variable, dialect)
    with blaming(", ".join(map(str, files))):
        return as_trace(make_run(columns, selection, burn_in=burn_in, weights=weights))


def listed(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    """Return one path or several as a list."""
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
                tables[str(file)] = read_columns(contents, variable, dialect.selection)
        check_trace_bytes(sum(table.values.nbytes for table in tables.values()))
    return stacked(tables)


def as_trace(run: Run) -> Trace:
    """Lay the chains side by side, padding the shorter ones."""
    lengths, longest = run.lengths, int(run.lengths.max())
    rows: Any
    if lengths.min() == longest:
        rows, present = slice(None), None
    else:
        check_trace_bytes(8 * len(lengths) * longest * run.rows.shape[1])
        steps = np.arange(longest)
        present = steps < lengths[:, None]
        rows = (np.cumsum(lengths)[:, None] - np.maximum(lengths[:, None] - steps, 1)).ravel()
        if run.weights is None:
            message = (
                f"The chains have from {lengths.min():,} to {longest:,} draws. The shorter ones "
                "are padded with draws whose weight, in trace.weights, is zero."
            )
            warnings.warn(message, SamplerZooWarning, stacklevel=3)

    def per_draw(values: Array | None) -> Array | None:
        if values is None:
            return None
        return np.asarray(values[rows].reshape(-1, longest) * (1 if present is None else present))

    weights = per_draw(run.weights)
    return Trace(
        np.arange(longest),
        run.rows[rows].reshape(len(lengths), longest, -1),
        names=run.names,
        weights=present if weights is None else weights,
        gradients=per_draw(run.gradients),
        statistics={name: per_draw(values) for name, values in run.statistics.items()},
        origin=run.origin,
    )
