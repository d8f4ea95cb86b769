"""ArviZ's and PyMC's NetCDF: a group ``posterior`` with an array for each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from samplerzoo.columns.origin import Origin
from samplerzoo.columns.statistics import statistic_named
from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Dialect, Variable, stored_run
from samplerzoo.readers.datasets import is_numeric, load, strings
from samplerzoo.readers.parameters import check_parameters, from_parameters

# By the attribute inference_library, in lower case.
_PROGRAMS = {
    "pymc": "PyMC",
    "pymc3": "PyMC",
    "nutpie": "nutpie",
    "numpyro": "NumPyro",
    "blackjax": "BlackJAX",
    **dict.fromkeys(("stan", "pystan", "cmdstan", "cmdstanpy"), "Stan"),
}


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
        statistics = _statistics(group.file, next(iter(shapes.values()))[:2])
        return from_parameters(
            {name: load(node).transpose(orders[name]) for name, node in wanted.items()},
            {name: [_labels(node, a) for a in orders[name][2:]] for name, node in wanted.items()},
            statistics=statistics,
            origin=_origin(group),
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


def _statistics(file: Any, shape: list[int]) -> dict[str, Any]:
    if not _is_plain(file, "sample_stats"):
        return {}
    group = file["sample_stats"]
    return {
        name: load(group[name]).astype(np.float64).ravel()
        for name in group
        if statistic_named(name)
        and _is_plain(group, name)
        and is_numeric(group[name], "biuf")
        and list(group[name].shape) == shape
    }


def _origin(posterior: Any) -> Origin:
    has_statistics = _is_plain(posterior.file, "sample_stats")
    attributes = dict(posterior.file["sample_stats"].attrs) if has_statistics else {}
    attributes |= dict(posterior.attrs)
    library = attributes.get("inference_library", "")
    library = library.decode() if isinstance(library, bytes) else str(library)
    program = _PROGRAMS.get(library.lower())
    # Only pm.sample writes this attribute, whichever backend it uses.
    warm_up = attributes.get("tuning_steps")
    if warm_up is not None and program in ("NumPyro", "BlackJAX", "nutpie"):
        program = f"PyMC with {program}"
    was_fitted = program == "PyMC" and warm_up is None and not has_statistics
    return Origin(
        program=program,
        algorithm="variational inference" if was_fitted else None,
        warm_up=None if warm_up is None else np.ravel(warm_up)[0],
    )


def _is_plain(group: Any, name: str) -> bool:
    """Tell a member from a link, which could lead to another file."""
    return hasattr(group, "get") and type(group.get(name, getlink=True)).__name__ == "HardLink"
