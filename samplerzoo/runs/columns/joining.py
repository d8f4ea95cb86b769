"""Put tables into one, with a draw in each row."""

import re
from collections.abc import Mapping

import attrs
import numpy as np

from samplerzoo._formatting import listed
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.origin import Origin
from samplerzoo.runs.columns.layout import chains_side_by_side
from samplerzoo.runs.columns.purposes import is_iteration_counter, names_the_chain
from samplerzoo.runs.columns.table import Columns

_NAME_COLUMN = re.compile(r"\.?(parameter|param|variable|name|term)", re.IGNORECASE)
_VALUE_COLUMN = re.compile(r"\.?value", re.IGNORECASE)


def stacked(tables: Mapping[str, Columns]) -> Columns:
    """Join the tables of several files, by name, with the chains of each kept apart."""
    (first_file, first), *others = tables.items()
    if not others:
        return first
    blocks = []
    chains: list[IntArray] = []
    faults: dict[int, str] = {}
    for file, table in tables.items():
        if sorted(table.labels) != sorted(first.labels):
            odd = sorted(set(table.labels) ^ set(first.labels)) or ["a repeated name"]
            raise InvalidTargetError(
                f"{file} and {first_file} have different columns, such as {odd[0]!r}, so they "
                "are not chains of one run. Give the files of one run only."
            )
        places = {name: at for at, name in enumerate(table.labels)}
        same = table.labels == first.labels
        order = list(range(len(first.labels))) if same else [places[n] for n in first.labels]
        blocks.append(table.values if same else table.values[:, order])
        for at, place_in_file in enumerate(order):
            if place_in_file in table.faults:
                faults[at] = f"{file}: {table.faults[place_in_file]}"
        in_file = np.zeros(len(table.values), dtype=int) if table.chains is None else table.chains
        n_earlier_chains = chains[-1].max(initial=0) + 1 if chains else 0
        chains.append(in_file + n_earlier_chains)
    statistics = {
        name: np.concatenate([table.statistics[name] for table in tables.values()])
        for name in first.statistics
        if all(name in table.statistics for table in tables.values())
    }
    return attrs.evolve(
        first,
        values=np.vstack(blocks),
        faults=faults,
        chains=np.concatenate(chains),
        omitted=tuple(name for table in tables.values() for name in table.omitted),
        statistics=statistics,
        extras={},  # the times and hidden units of different files need not fit together
        origin=_common_origin([table.origin for table in tables.values()]),
    )


def _common_origin(origins: list[Origin]) -> Origin:
    """Keep the settings on which all chains agree, and average their adapted metrics."""
    approximate = [origin for origin in origins if origin.is_approximate]
    if approximate:
        return approximate[0]
    settings = [attrs.asdict(origin, recurse=False) for origin in origins]
    common = {
        key: value for key, value in settings[0].items() if all(s[key] == value for s in settings)
    }
    metrics = [origin.inverse_metric or () for origin in origins]
    if metrics[0] and len(set(map(len, metrics))) == 1:
        common["inverse_metric"] = np.mean(metrics, axis=0)
    common["thinning"] = max(origin.thinning for origin in origins)
    common["is_in_order"] = all(origin.is_in_order for origin in origins)
    common["remarks"] = [remark for origin in origins for remark in origin.remarks]
    return Origin(**common)


def widened(columns: Columns) -> Columns:
    """Give each parameter a column, if the table has a row for each parameter of each draw."""
    labels = columns.labels
    named = [at for at in columns.words if _NAME_COLUMN.fullmatch(labels[at])]
    valued = [at for at, label in enumerate(labels) if _VALUE_COLUMN.fullmatch(label)]
    if len(named) != 1 or len(valued) != 1:
        return columns
    codes = columns.values[:, named[0]].astype(int)
    first_rows = np.unique(codes, return_index=True)[1]
    order = codes[np.sort(first_rows)]  # the parameters, as they first appear
    groups = [columns.values[codes == code] for code in order]
    keys = [at for at in range(len(labels)) if at not in named + valued and at not in columns.words]
    if len({len(group) for group in groups}) > 1:
        raise InvalidTargetError(
            "It is in long format, but its parameters have different numbers of rows. Complete "
            "them, or give each a column."
        )

    def is_shared(at: int) -> bool:
        expected = np.sort(groups[0][:, at])
        return all(np.array_equal(np.sort(group[:, at]), expected) for group in groups)

    # A column such as the row number differs between parameters, and says nothing about the draw.
    keys = [at for at in keys if is_shared(at)]
    if keys:  # put every parameter's rows in the order of the first one's
        back = np.argsort(np.lexsort(groups[0][:, keys].T))
        groups = [group[np.lexsort(group[:, keys].T)][back] for group in groups]
    values = np.column_stack([groups[0][:, keys], *(group[:, valued[0]] for group in groups)])
    names = (*(labels[at] for at in keys), *(columns.words[named[0]][code] for code in order))
    return Columns(values, names)


def with_chains_stacked(columns: Columns) -> Columns:
    """Put one chain under another, if the table has a set of columns for each."""
    chains = {} if columns.complete else chains_side_by_side(columns.labels)
    is_marked = any(map(names_the_chain, columns.labels))
    if not chains or is_marked or columns.words.keys() & set(chains[next(iter(chains))].values()):
        return columns
    own = {at for places in chains.values() for at in places.values()}
    shared = {columns.labels[at]: at for at in range(len(columns.labels)) if at not in own}
    tables = {}
    for chain, places in chains.items():
        order = [*shared.values(), *places.values()]
        words = {new: columns.words[old] for new, old in enumerate(order) if old in columns.words}
        values, names = columns.values[:, order], (*shared, *places)
        tables[chain] = Columns(values, names, words=words, chains=columns.chains)
    remark = (
        f"The columns that begin with {listed(list(chains))} were taken to be {len(chains)} chains "
        "of the same variables. If they are different variables, rename them."
    )
    warn(remark)
    return attrs.evolve(
        stacked(tables), origin=columns.origin, omitted=columns.omitted
    ).with_remark(remark)


def with_index(columns: Columns, index: Array) -> Columns:
    """Add what a file's first column, of row labels, shows about the chains and their order."""
    return attrs.evolve(columns, chains=restarts(index), extras={"index": index})


def restarts(counter: Array) -> IntArray | None:
    """Number the chains by where a counter begins again. One that never does says nothing."""
    if not is_iteration_counter(counter):
        return None
    begins_again = np.diff(counter, prepend=counter[0]) < 0
    return np.cumsum(begins_again) if begins_again.any() else None
