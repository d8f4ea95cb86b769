"""ArviZ's data in memory: xarray's objects, and the dictionaries that ArviZ makes of them."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from samplerzoo._typing import IntArray
from samplerzoo.runs.columns import inference_data
from samplerzoo.runs.columns.arrays import as_numbers
from samplerzoo.runs.columns.inference_data import Group, Labelled
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.statistics import statistic_named
from samplerzoo.runs.columns.table import Columns


def of_xarray(data: Any, selection: Selection) -> Columns:
    """Take an InferenceData or a DataTree, one of their groups, or one array."""
    # xarray offers each variable and dimension as an attribute, so it is the class that is asked.
    is_a_tree = hasattr(type(data), "children")
    if is_a_tree and data.name == "posterior" and data.parent is not None:
        data = data.parent  # which has the statistics too
    if not isinstance(data, Mapping):
        data = data.to_dataset(name="x" if data.name is None else data.name)
    has_variables = hasattr(type(data), "data_vars") and len(data.data_vars) > 0
    if has_variables and not (is_a_tree and "posterior" in data.children):
        return inference_data.from_groups(_group(data), None, selection)
    if "posterior" not in list(data):
        raise inference_data.no_posterior(list(data))
    statistics = _group(data["sample_stats"]) if "sample_stats" in list(data) else None
    return inference_data.from_groups(_group(data["posterior"]), statistics, selection)


def _group(dataset: Any) -> Group:
    def labels(array: Any, dimension: str) -> list[str] | None:
        if dimension not in array.coords:
            return None
        values = array.coords[dimension].values
        return [str(label) for label in (values if values.dtype.kind == "M" else values.tolist())]

    def numbers(name: str) -> IntArray | None:
        values = dataset.coords[name].values if name in dataset.coords else None
        return values if values is not None and values.dtype.kind in "iu" else None

    arrays = {
        str(name): Labelled(
            array.dims,
            array.shape,
            [labels(array, dimension) for dimension in array.dims],
            functools.partial(np.asarray, array),
        )
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "biufc"
    }
    others = tuple(str(name) for name in dataset.data_vars if str(name) not in arrays)
    return Group(arrays, numbers("chain"), numbers("draw"), dataset.attrs, others)


def has_groups(draws: Mapping[Any, Any]) -> bool:
    """Tell a dictionary of ArviZ's groups from one of parameters. A DataTree's keys are paths."""
    return isinstance(draws.get("posterior", draws.get("/posterior")), Mapping)


def of_groups(draws: Mapping[Any, Any], selection: Selection) -> Columns:
    """Take such a dictionary."""
    draws = {str(path).lstrip("/"): group for path, group in draws.items()}
    has_statistics = isinstance(draws.get("sample_stats"), Mapping)
    statistics = _plain_group(draws, "sample_stats") if has_statistics else None
    return inference_data.from_groups(_plain_group(draws, "posterior"), statistics, selection)


def _plain_group(document: Mapping[Any, Any], group: str) -> Group:
    """Take a group of what ArviZ's to_dict and to_json write."""
    if hasattr(document[group], "data_vars"):
        return _group(document[group])
    arrays = {}
    for name, values in document[group].items():
        if group != "posterior" and not statistic_named(name):
            continue
        array = as_numbers(f"The entry {name!r} of {group}", values)
        dimensions = list(document.get("dims", {}).get(name) or [])  # those after chain and draw
        if len(dimensions) != array.ndim - 2:
            dimensions = [None] * (array.ndim - 2)
        coordinates = [document.get("coords", {}).get(dimension) for dimension in dimensions]
        labels = [None if one is None else [str(label) for label in one] for one in coordinates]
        load = functools.partial(np.asarray, array)
        arrays[name] = Labelled((None,) * array.ndim, array.shape, [None, None, *labels], load)
    attributes = document.get(f"{group}_attrs") or document.get("attrs") or {}
    return Group(arrays, attributes=attributes)
