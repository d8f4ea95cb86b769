"""ArviZ's and PyMC's NetCDF: a group ``posterior`` with an array for each parameter."""

import functools
from collections.abc import Mapping
from typing import Any

from samplerzoo._typing import IntArray
from samplerzoo.readers.contents import Dialect, Variable, stored_run
from samplerzoo.readers.datasets import is_numeric, is_stored_here, load, strings
from samplerzoo.runs.columns.arrays import check_parameters
from samplerzoo.runs.columns.inference_data import Group, Labelled, from_groups, wanted_shapes
from samplerzoo.runs.columns.table import Columns

_NO_COORDINATES = b"This is a netCDF dimension but not"  # how NetCDF marks an axis without labels


def claims(path: str, members: Mapping[str, Any]) -> bool:
    """Look for the group, or for a bare data set with the coordinates of its draws."""
    has_coordinates = "draw" in members or "sample" in members
    arrays = [node for node in members.values() if is_numeric(node, "biuf")]
    if not path:
        has_dimensions = any("DIMENSION_LIST" in node.attrs for node in arrays)
        is_stacked_by_hand = {"chain", "draw"} <= members.keys() and any(n.ndim > 1 for n in arrays)
        return has_coordinates and (has_dimensions or is_stacked_by_hand)
    leading = {node.shape[:2] for node in arrays if node.ndim > 1}
    by_chain_and_draw = len(leading) == 1 and all(chains < draws for chains, draws in leading)
    has_dimensions = any("DIMENSION_LIST" in node.attrs for node in arrays)
    return path == "posterior" and (has_dimensions or by_chain_and_draw or "draw" in members)


def read(group: Any, members: Mapping[str, Any], dialect: Dialect) -> Variable:
    """List the run."""

    def columns() -> Columns:
        posterior, statistics = _group(group, members), None
        check_parameters(wanted_shapes(posterior, dialect.selection), 1, dialect.selection)
        if _is_plain(group.file, "sample_stats"):
            node = group.file["sample_stats"]
            statistics = _group(node, {key: node[key] for key in node if _is_plain(node, key)})
        return from_groups(posterior, statistics, dialect.selection)

    return stored_run("ArviZ", columns)


def _group(group: Any, members: Mapping[str, Any]) -> Group:
    numeric = {name: node for name, node in members.items() if is_numeric(node, "biufc")}
    coordinates = {"chain", "draw"}
    for node in (group, *members.values()):
        further = node.attrs.get("coordinates", "")
        coordinates |= set(
            (further.decode() if isinstance(further, bytes) else str(further)).split()
        )
    scales, arrays = dict(numeric), {}
    for name, node in numeric.items():
        if name in coordinates or node.is_scale:
            continue
        axes = [node.dims[axis][0] if len(node.dims[axis]) else None for axis in range(node.ndim)]
        dimensions = tuple(None if one is None else one.name.rpartition("/")[2] for one in axes)
        scales |= {key: one for key, one in zip(dimensions, axes, strict=True) if key}
        labels = [
            None if key in ("chain", "draw") or not _has_values(one) else strings(one)
            for key, one in zip(dimensions, axes, strict=True)
        ]
        arrays[name] = Labelled(dimensions, node.shape, labels, functools.partial(load, node))
    others = tuple(
        name
        for name, node in members.items()
        if name not in numeric.keys() | coordinates and not getattr(node, "is_scale", True)
    )
    chain, draw = _numbers(scales.get("chain")), _numbers(scales.get("draw"))
    return Group(arrays, chain, draw, group.attrs, others)


def _has_values(scale: Any) -> bool:
    if not is_stored_here(scale):
        return False
    name = scale.attrs.get("NAME", b"")
    return not (name if isinstance(name, bytes) else str(name).encode()).startswith(_NO_COORDINATES)


def _numbers(scale: Any) -> IntArray | None:
    return load(scale) if _has_values(scale) and is_numeric(scale, "iu") else None


def _is_plain(group: Any, name: str) -> bool:
    """Tell a member from a link, which could lead to another file."""
    return hasattr(group, "get") and type(group.get(name, getlink=True)).__name__ == "HardLink"
