"""JSON: nested lists, Stan's metric, and posteriordb's list of chains."""

import json
import re
from typing import Any

import attrs
import numpy as np

from samplerzoo._limits import check_dim, check_file_bytes
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.decoding import decode
from samplerzoo.readers.programs import printouts
from samplerzoo.readers.text import Text
from samplerzoo.readers.trees import MAX_DEPTH, check_depth, list_tree
from samplerzoo.runs.columns.joining import stacked
from samplerzoo.runs.columns.objects import of_dictionary
from samplerzoo.runs.columns.table import Columns

_START = re.compile(r'\{\s*["}]|\[\s*[\[{]|\[\s*[-\d.eE+]+\s*,')
_VALUE_BYTES = 32  # a Python float, and its place in a list


def claims(text: Text) -> bool:
    """Look for an object, or for a list of lists, objects or numbers."""
    return bool(_START.match(text.opening))


def read(text: Text) -> Contents:
    """List the arrays in a document."""
    stream, n_values = text.source.stream(), 0
    while piece := stream.read(2**22):
        n_values += piece.count(b",") + 2 * piece.count(b"[") + 4 * piece.count(b"{")
        check_file_bytes("Parsed, the file", _VALUE_BYTES * n_values, at_least=True)
    try:
        tree = json.loads("\n".join(decode(text.source.data(), text.dialect.encoding)))
    except RecursionError:
        check_depth(MAX_DEPTH + 1)
    except ValueError as error:
        if printouts.claims(text):
            return printouts.read(text)
        raise InvalidTargetError(f"It is not valid JSON ({error}). Correct it.") from error
    if isinstance(tree, list) and tree and all(isinstance(item, dict) and item for item in tree):
        if all(isinstance(value, list) for chain in tree for value in chain.values()):
            return run_file("posteriordb", lambda: _chains(tree))
        tree = Columns.of_series(list(tree[0]), [[row.get(key) for row in tree] for key in tree[0]])
    elif isinstance(tree, dict) and {"posterior", "sample_stats"} & _groups(tree):
        return run_file("ArviZ", lambda: of_dictionary(tree, text.dialect.selection))
    elif isinstance(tree, dict) and "inv_metric" in tree:
        tree = tree["inv_metric"]
        # A diagonal metric is a plain list of variances.
        if isinstance(tree, list) and all(isinstance(x, int | float) for x in tree):
            check_dim(len(tree))
            tree = np.diag(tree)
    elif isinstance(tree, dict) and {"columns", "data"} <= tree.keys():  # pandas, split
        table = Columns.of_series(tree["columns"], list(zip(*tree["data"], strict=True)))
        tree = attrs.evolve(table, row_names=tuple(map(str, tree.get("index", ()))))
    elif _is_by_columns(tree):
        rows = list(next(iter(tree.values())))
        table = Columns.of_series(list(tree), [[one[row] for row in rows] for one in tree.values()])
        tree = attrs.evolve(table, row_names=tuple(rows))
    return list_tree(tree)


def _groups(tree: dict[str, Any]) -> set[str]:
    """Name the groups of what ArviZ's to_json writes, which has attributes beside them."""
    is_arviz = "sample_stats" in tree or any(key.endswith("attrs") for key in tree)
    return {key for key, group in tree.items() if is_arviz and isinstance(group, dict)}


def _is_by_columns(tree: Any) -> bool:
    """Tell what pandas writes by default: for each column, a number under each row's label."""
    columns = list(tree.values()) if isinstance(tree, dict) else []
    return bool(columns) and all(
        isinstance(one, dict)
        and one.keys() == columns[0].keys()
        and not any(isinstance(value, list | dict) for value in one.values())
        for one in columns
    )


def _chains(chains: list[dict[str, Any]]) -> Columns:
    if any(len(set(map(len, chain.values()))) > 1 for chain in chains):
        raise InvalidTargetError("The parameters of a chain have different numbers of draws.")
    tables = (Columns.of_series(list(chain), list(chain.values())) for chain in chains)
    joined = stacked({f"Chain {number}": table for number, table in enumerate(tables, start=1)})
    return attrs.evolve(joined, complete=True)
