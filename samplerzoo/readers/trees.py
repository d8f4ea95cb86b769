"""Arrays inside nested structures: those of JSON, of MATLAB and of R."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from samplerzoo.errors import InvalidTargetError, LimitError
from samplerzoo.readers.contents import (
    LABEL_VARIABLES,
    Contents,
    Role,
    Table,
    Variable,
    stored_array,
)
from samplerzoo.runs.columns.arrays import padded
from samplerzoo.runs.columns.layout import FEWEST_DRAWS
from samplerzoo.runs.columns.table import Columns

MAX_DEPTH = 32


def list_tree(tree: Any, *, has_no_vectors: bool = False) -> Contents:
    """List each array under the dotted path that leads to it."""
    variables, names = {}, None
    for path, leaf in _leaves(tree, ()):
        name = ".".join(path)
        if isinstance(leaf, Variable):
            variables[name] = leaf
        elif isinstance(leaf, Columns):
            variables[name] = table_variable(leaf)
        elif leaf.dtype.kind in "biufc":
            variables[name] = stored_array(
                name,
                leaf.shape,
                functools.partial(_itself, leaf),
                is_sparse=scipy.sparse.issparse(leaf),
                is_boolean=leaf.dtype.kind == "b",
            )
        elif leaf.dtype.kind == "U" and path and path[-1] in LABEL_VARIABLES:
            names = tuple(label.strip() for label in leaf.ravel().tolist())
    return Contents(variables, names, has_no_vectors=has_no_vectors)


def table_variable(columns: Columns) -> Variable:
    """Wrap named columns, which are a matrix if they are square, and otherwise a run."""
    numeric = [at for at in range(len(columns.labels)) if at not in columns.words]
    n_rows = len(columns.values)

    def read(role: Role) -> Table:
        return Table(columns.values[:, numeric], tuple(columns.labels[at] for at in numeric))

    kind = "samples" if n_rows > len(numeric) + 1 else None
    return Variable((n_rows, len(numeric)), read, lambda: columns, kind)


def check_depth(depth: int) -> None:
    """Refuse a structure that is nested too deeply."""
    if depth > MAX_DEPTH:
        raise LimitError(f"The file is nested over {MAX_DEPTH} deep, which is the limit.")


def _itself(value: Any) -> Any:
    return value


def _leaves(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    check_depth(len(path))
    if isinstance(node, Mapping):
        for key, child in node.items():
            yield from _leaves(child, (*path, str(key)))
    elif isinstance(node, Variable | Columns) or scipy.sparse.issparse(node):
        yield path, node
    elif isinstance(node, list | np.ndarray | int | float):
        try:
            array = np.asarray(node)
        except ValueError:  # it is ragged
            array = _chains_of_unequal_length(node)
        if isinstance(node, list) and array.dtype.kind in "UO":
            _check_for_stray_text(np.asarray(node, dtype=object), path)
        if not array.dtype.hasobject:
            if array.size:
                yield path, array
        elif _is_numbers_with_gaps(array):
            yield path, array.astype(float)
        elif isinstance(node, list):
            for at, child in enumerate(node):
                yield from _leaves(child, (*path, str(at)))


def _chains_of_unequal_length(node: Any) -> Any:
    """Pad lists of numbers that are long enough to be chains. Others are taken one by one."""
    with contextlib.suppress(InvalidTargetError, TypeError, ValueError):
        if min(map(len, node)) >= FEWEST_DRAWS and all(np.ndim(one) == 1 for one in node):
            return padded([np.asarray(one, dtype=float) for one in node])
    return np.empty(0, dtype=object)


def _check_for_stray_text(cells: Any, path: tuple[str, ...]) -> None:
    """Refuse an array of numbers with text among them, which would otherwise be passed over."""
    is_text = np.array([isinstance(cell, str) for cell in cells.flat], dtype=bool)
    n_numbers = sum(isinstance(cell, int | float) for cell in cells.flat)
    if is_text.any() and n_numbers > max(is_text.sum(), 2):
        place = np.unravel_index(is_text.argmax(), cells.shape)
        where = ".".join(path) + "".join(f"[{index}]" for index in place)
        raise InvalidTargetError(
            f"{where} (counting from 0) holds {cells[place]!r:.40}, which is not a number. "
            "Correct it."
        )


def _is_numbers_with_gaps(array: Any) -> bool:
    return bool(array.size) and all(x is None or isinstance(x, int | float) for x in array.flat)
