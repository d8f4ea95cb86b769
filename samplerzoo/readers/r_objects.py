"""R's objects, as rdata parses them, in the form of arrays, tables and runs.

Only data is converted. Functions, environments and S4 objects are passed over.
"""

import re
from typing import Any

import attrs
import numpy as np

from samplerzoo.errors import InvalidTargetError
from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Variable, stored_array, stored_run
from samplerzoo.readers.trees import check_depth
from samplerzoo.runs.columns.arrays import from_parameters
from samplerzoo.runs.columns.joining import stacked
from samplerzoo.runs.columns.layout import CHAIN_NAME
from samplerzoo.runs.columns.table import Columns, Purpose

_LATIN_1 = 1 << 2  # among the flags of a string
# Fitted models, which keep their draws where only their own package can find them.
FITTED_MODELS = {
    "brmsfit": "as.array(fit)",
    "stanreg": "as.array(fit)",
    "stanfit": "as.array(fit)",
    "CmdStanFit": "fit$draws()",
    "jags": "coda.samples(model, variable.names, n.iter)",
}
_OWN_COLUMNS = {
    ".chain": Purpose.CHAIN,
    ".iteration": Purpose.COUNTER,
    ".draw": Purpose.COUNTER,
    ".log_weight": Purpose.LOG_WEIGHTS,
}


@attrs.frozen
class Node:
    """One parsed object, with its attributes by name."""

    kind: str
    value: Any
    attributes: dict[str, Any]

    @classmethod
    def of(cls, parsed: Any) -> "Node":
        """Follow a reference, and list the attributes without converting them."""
        parsed = parsed.referenced_object or parsed
        return cls(parsed.info.type.name, parsed.value, dict(_pairs(parsed.attributes)))

    def attribute(self, name: str) -> "Node":
        """Return an attribute, or R's NULL."""
        return Node.of(self.attributes[name]) if name in self.attributes else Node("NIL", None, {})

    @property
    def strings(self) -> tuple[str, ...] | None:
        """The entries of a character vector."""
        return tuple(map(_text, self.value)) if self.kind == "STR" else None

    @property
    def classes(self) -> tuple[str, ...]:
        """The S3 or S4 classes."""
        return self.attribute("class").strings or ()

    @property
    def items(self) -> dict[str, "Node"]:
        """The entries of a list by name, or by number from 1 where they have none of their own."""
        if self.kind != "VEC":
            return {}
        names = self.attribute("names").strings or ("",) * len(self.value)
        return {
            name if name and names.count(name) == 1 else str(number): Node.of(child)
            for number, (name, child) in enumerate(zip(names, self.value, strict=True), start=1)
        }

    @property
    def array(self) -> Any:
        """The numbers in their shape, with NaN for NA, or None if it is not numeric."""
        if self.kind not in ("REAL", "INT", "LGL", "CPLX"):
            return None
        values = self.value
        values = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        shape = self.attribute("dim").value
        return np.asarray(values).reshape(-1 if shape is None else tuple(shape), order="F")

    @property
    def axis_names(self) -> tuple[str, ...]:
        """What each axis is called, if they have names."""
        return self.attribute("dimnames").attribute("names").strings or ()

    @property
    def column_names(self) -> tuple[str, ...] | None:
        """The labels of the last axis."""
        axes = list(self.attribute("dimnames").items.values())
        return axes[-1].strings if axes else None


def variables_of(parsed: Any, is_a_workspace: bool) -> Any:
    """Convert the one object of an .rds file, or each of those in an .RData file."""
    if is_a_workspace:
        return {name: _converted(Node.of(item), 1) for name, item in _pairs(parsed)}
    return _converted(Node.of(parsed), 0)


def _pairs(parsed: Any) -> list[tuple[str, Any]]:
    pairs = []
    while parsed is not None and parsed.info.type.name == "LIST":
        symbol = parsed.tag and (parsed.tag.referenced_object or parsed.tag)
        pairs.append((_text(symbol.value) if symbol else "", parsed.value[0]))
        parsed = parsed.value[1]
    return pairs


def _text(parsed: Any) -> str:
    encoding = "latin-1" if parsed.info.gp & _LATIN_1 else "utf-8"
    return "NA" if parsed.value is None else str(parsed.value.decode(encoding, "replace"))


def _converted(node: Node, depth: int) -> Any:
    check_depth(depth)
    for name in node.classes:
        if name in FITTED_MODELS:
            return _refusal(name)
    if node.kind == "S4":
        return _refusal(node.classes[0] if node.classes else "S4")
    read = _reader_of_a_run(node)
    if read is not None:
        return stored_run("R", lambda: read(node))
    if "data.frame" in node.classes:
        return _frame(node)
    if node.kind == "VEC":
        return {name: _converted(item, depth + 1) for name, item in node.items.items()}
    if node.kind == "STR":
        return np.array(node.strings)
    array = node.array
    if array is None or node.column_names is None:
        return array
    return stored_array("", array.shape, lambda: array, node.column_names)


def unreadable(class_name: str) -> InvalidTargetError:
    """Make the error for an object that only R can open, with the way to export its numbers."""
    export = FITTED_MODELS.get(class_name, "as.matrix(x)")
    return InvalidTargetError(
        f"It holds an R object of class {class_name}, which only R can open. Save its numbers in "
        f"R, with saveRDS({export}, 'run.rds'), and give that file."
    )


def _refusal(class_name: str) -> Variable:
    """Stand in for such an object, so that it is refused only if it is the one that is meant."""

    def refuse(*_: Any) -> Any:
        raise unreadable(class_name)

    return Variable((0,), refuse, refuse if class_name in FITTED_MODELS else None)


def _reader_of_a_run(node: Node) -> Any:
    """Recognise the layouts of the packages posterior, coda, rjags, NIMBLE and rstan."""
    classes, items = set(node.classes), list(node.items.values())
    if "draws_df" in classes:
        return lambda node: _with_schema(_frame(node))
    is_by_chain = len(items) > 1 and all(re.fullmatch(CHAIN_NAME, name) for name in node.items)
    is_nimbles = is_by_chain and all(item.array is not None for item in items)
    if classes & {"draws_list", "mcmc.list"} or (is_nimbles and "data.frame" not in classes):
        return _list_of_chains
    if "mcmc" in classes:
        return _one_chain
    if "draws_matrix" in classes:
        return _draws_matrix
    if items and all("rvar" in item.classes for item in items):
        return _random_variables
    if items and all("mcarray" in item.classes for item in items):
        return _jags_samples
    if items and all(
        item.axis_names[:1] == ("iterations",) and not _by_chain(item) for item in items
    ):
        return _permuted_extract
    if _by_chain(node):
        return lambda node: _with_schema(
            Columns.of_chains(node.array.transpose(1, 0, 2).astype(float), node.column_names)
        )
    return None


def _by_chain(node: Node) -> bool:
    """Tell the (iteration, chain, variable) arrays of posterior and rstan."""
    return len(node.axis_names) == 3 and node.axis_names[1].startswith("chain")


def _with_schema(columns: Columns) -> Columns:
    """Mark the columns that posterior and Stan reserve. Any other is a variable."""
    purposes = {
        at: _OWN_COLUMNS.get(name, Purpose.BOOKKEEPING)
        for at, name in enumerate(columns.labels)
        if name in _OWN_COLUMNS or name.endswith("__")
    }
    return attrs.evolve(columns, purposes=purposes, complete=True)


def _frame(node: Node) -> Columns:
    names, series = [], []
    for name, column in node.items.items():
        values, levels = column.array, column.attribute("levels").strings
        if levels is not None and values is not None:  # a factor
            values = np.array(["NA", *levels])[np.nan_to_num(values).astype(int)]
        elif values is None:
            values = np.array(column.strings or [""] * len(column.value))
        if values.ndim > 1:
            raise InvalidTargetError(f"Its column {name!r} is a matrix. Give each entry a column.")
        names.append(name)
        series.append(values)
    return Columns.of_series(names, series)


def _one_chain(node: Node) -> Columns:
    if node.kind == "VEC":
        return _with_schema(_frame(node))
    values = node.array.astype(float)
    names = node.column_names if values.ndim == 2 else None
    return _with_schema(Columns(values.reshape(len(values), -1), names))


def _list_of_chains(node: Node) -> Columns:
    return stacked({f"Chain {name}": _one_chain(chain) for name, chain in node.items.items()})


def _chain_count(node: Node) -> int:
    count = node.attribute("nchains").array
    return 1 if count is None else int(count[0])


def _draws_matrix(node: Node) -> Columns:
    draws = node.array.astype(float).reshape(_chain_count(node), -1, node.array.shape[1])
    return _with_schema(Columns.of_chains(draws, node.column_names))


def _random_variables(node: Node) -> Columns:
    arrays = {}
    for name, variable in node.items.items():
        draws = variable.attribute("draws").array
        arrays[name] = draws.reshape(_chain_count(variable), -1, *draws.shape[1:])
    return _indexed_from_one(arrays)


def _jags_samples(node: Node) -> Columns:
    """Take arrays of shape (…, iteration, chain)."""
    if any(
        item.attribute("type").strings not in (None, ("trace",)) for item in node.items.values()
    ):
        raise InvalidTargetError(
            "It holds summaries from JAGS. Run jags.samples with type='trace'."
        )
    arrays = {name: np.moveaxis(item.array, [-1, -2], [0, 1]) for name, item in node.items.items()}
    return _indexed_from_one(arrays)


def _permuted_extract(node: Node) -> Columns:
    columns = _indexed_from_one({name: item.array[None] for name, item in node.items.items()})
    return attrs.evolve(columns, origin=Origin(program="Stan", is_in_order=False))


def _indexed_from_one(arrays: dict[str, Any]) -> Columns:
    """Name the entries of (chain, draw, …) arrays as R does, in which a scalar has length 1."""
    arrays = {name: a[..., 0] if a.shape[2:] == (1,) else a for name, a in arrays.items()}
    labels = {
        name: [[str(index + 1) for index in range(length)] for length in array.shape[2:]]
        for name, array in arrays.items()
    }
    return _with_schema(from_parameters(arrays, labels))
