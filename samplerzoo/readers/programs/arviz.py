"""ArviZ's and PyMC's NetCDF: a group ``posterior`` with an array for each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Dialect, Variable, stored_run
from samplerzoo.readers.datasets import is_numeric, load, strings
from samplerzoo.readers.parameters import check_parameters, from_parameters

_GRADIENTS = ("n_steps", "tree_size", "n_leapfrog", "num_steps")


def claims(path: str, members: Mapping[str, Any]) -> bool:
    """Look for the group, or for a bare data set with its two dimensions."""
    if path != "posterior" and (path or not {"chain", "draw"} <= members.keys()):
        return False
    shapes = [node.shape[:2] for node in _parameters(members).values()]
    return bool(shapes) and (
        "draw" in members or (len(set(shapes)) == 1 and shapes[0][0] < shapes[0][1])
    )


def read(group: Any, members: Mapping[str, Any], dialect: Dialect) -> Variable:
    """List the run. The warm-up has a group of its own, and so is left out."""

    def columns() -> Columns:
        every = _parameters(members)
        wanted = {name: node for name, node in every.items() if dialect.selection.may_want(name)}
        wanted = every if dialect.selection.exclude or not wanted else wanted
        orders = {name: _axes(node) for name, node in wanted.items()}
        shapes = {name: [node.shape[a] for a in orders[name]] for name, node in wanted.items()}
        if len({tuple(shape[:2]) for shape in shapes.values()}) > 1:
            raise InvalidTargetError("Its parameters have different numbers of chains or draws.")
        check_parameters(shapes, 2, dialect.selection)
        return from_parameters(
            {name: load(node).transpose(orders[name]) for name, node in wanted.items()},
            {name: [_labels(node, a) for a in orders[name][2:]] for name, node in wanted.items()},
            gradients=_gradients(group.file, next(iter(shapes.values()))[:2]),
            complete=True,
        )

    return stored_run("ArviZ", columns)


def _parameters(members: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: node for name, node in members.items() if is_numeric(node, "biuf") and node.ndim > 1
    }


def _scale(node: Any, axis: int) -> Any:
    return node.dims[axis][0] if len(node.dims[axis]) else None


def _axes(node: Any) -> list[int]:
    """Put the chains and the draws first, where they are unless the file says otherwise."""
    scales = (_scale(node, axis) for axis in range(node.ndim))
    names = [None if scale is None else scale.name.rpartition("/")[2] for scale in scales]
    first = [names.index("chain"), names.index("draw")] if {"chain", "draw"} <= {*names} else [0, 1]
    return first + [axis for axis in range(node.ndim) if axis not in first]


def _labels(node: Any, axis: int) -> tuple[str, ...] | None:
    scale = _scale(node, axis)
    labels = None if scale is None else strings(scale)
    return labels if labels and len(set(labels)) == node.shape[axis] == len(labels) else None


def _gradients(file: Any, shape: list[int]) -> Any:
    stats: Any = file["sample_stats"] if _is_plain(file, "sample_stats") else None
    for name in _GRADIENTS:
        if _is_plain(stats, name) and is_numeric(stats[name]) and list(stats[name].shape) == shape:
            return load(stats[name]).astype(np.float64).ravel()
    return None


def _is_plain(group: Any, name: str) -> bool:
    """Tell a member from a link, which could lead to another file."""
    return hasattr(group, "get") and type(group.get(name, getlink=True)).__name__ == "HardLink"
