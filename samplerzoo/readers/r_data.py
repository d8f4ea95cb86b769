"""R's .rds and .RData, through rdata, which parses them and evaluates nothing."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from samplerzoo._limits import check_file_bytes
from samplerzoo._quiet import ignoring
from samplerzoo.columns.joining import stacked
from samplerzoo.columns.table import Columns
from samplerzoo.errors import missing_extra
from samplerzoo.readers.contents import Contents, Dialect, stored_array, stored_run
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import MAX_DEPTH, check_depth, list_tree

_SEQUENCE_BYTES = 48  # for each entry of 1:n, while rdata writes it out


def claims(source: Source) -> bool:
    """Look for the mark of any of R's three encodings."""
    return bool(
        re.match(rb"RD[ABX][23]\r?\n|X\n\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n", source.head)
    )


def read(source: Source, dialect: Dialect) -> Contents:
    """List matrices, data frames, arrays of draws, coda's chains, and any of them in lists."""
    with missing_extra("rdata", extra="files"):
        import rdata

    expanded = 0

    def within_limits(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            nonlocal expanded
            expanded += abs(int(state.value[0]))
            check_file_bytes("A sequence in the file", _SEQUENCE_BYTES * expanded)
            return expand(state)

        return checked

    def chains(items: Any, _: Any) -> Any:
        listed = items.values() if isinstance(items, Mapping) else items
        tables = {f"Chain {at}": _columns(chain) for at, chain in enumerate(listed, start=1)}
        return stored_run("coda", lambda: stacked(tables))

    compact = {
        name: within_limits(expand) if name.startswith(b"compact_") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "mcmc.list": chains}
    classes["mcmc"] = lambda chain, _: _columns(chain)
    try:
        with ignoring():  # about classes that it has no Python type for
            parsed = rdata.parser.parse_data(source.data(), altrep_constructor_dict=compact)
            return list_tree(
                _plain(rdata.conversion.convert(parsed, classes, default_encoding="utf-8"), 0)
            )
    except RecursionError:
        check_depth(MAX_DEPTH + 1)
        raise


def _plain(node: Any, depth: int) -> Any:
    check_depth(depth)
    if hasattr(node, "iloc"):
        return Columns.of_frame(node) if node.ndim == 2 else node.to_numpy()
    if isinstance(node, Mapping | list):
        items = node.items() if isinstance(node, Mapping) else enumerate(node, start=1)
        return {key: _plain(child, depth + 1) for key, child in items}
    if hasattr(node, "dims") and node.dtype.kind in "iuf":
        if node.ndim == 3 and str(node.dims[1]).startswith("chain"):  # rstan's and posterior's
            draws = Columns.of_chains(node.values.transpose(1, 0, 2), _labels(node))
            return stored_run("R", lambda: draws)
        return stored_array("", node.shape, lambda: node.values, _labels(node))
    return np.ma.filled(node.astype(float), np.nan) if np.ma.isMA(node) else node


def _labels(array: Any) -> tuple[str, ...] | None:
    axis = array.dims[-1] if hasattr(array, "dims") else None
    return tuple(map(str, array.coords[axis].values)) if axis and axis in array.coords else None


def _columns(chain: Any) -> Columns:
    if isinstance(chain, Columns):
        return chain
    values = np.asarray(chain, dtype=float)
    return Columns(values.reshape(len(values), -1), _labels(chain) if values.ndim == 2 else None)
