"""What samplers return in Python, recognised by what it can do so that no library is imported."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from samplerzoo.errors import InvalidArgumentError
from samplerzoo.origin import Origin
from samplerzoo.runs.columns import inference_data, labelled
from samplerzoo.runs.columns.arrays import (
    as_numbers,
    as_real,
    from_array,
    from_dictionary,
    refuse_a_matrix,
    with_axes,
)
from samplerzoo.runs.columns.axes import BY_VARIABLE, Axes
from samplerzoo.runs.columns.joining import stacked, widened
from samplerzoo.runs.columns.purposes import names_the_draw
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.statistics import statistic_named
from samplerzoo.runs.columns.table import Columns

EMCEE = Origin(program="emcee", algorithm="an ensemble sampler")
# The results of programs that we do not read, by their package, with ArviZ's converter for each.
_CONVERTERS = {
    "numpyro": "arviz.from_numpyro",
    "cmdstanpy": "arviz.from_cmdstanpy",
    "stan": "arviz.from_pystan",
    "pyro": "arviz.from_pyro",
    "pymc": "pymc.to_inference_data",
}


def is_a_result(draws: Any) -> bool:
    """Tell a sampler's result, a data frame or a dictionary from a bare array."""
    marks = ("get_chain", "dims", "columns", "iloc")
    if _package(draws) in _CONVERTERS or _are_named_frames(draws):
        return True
    return isinstance(draws, Mapping) or any(hasattr(draws, mark) for mark in marks)


def columns_of(draws: Any, selection: Selection, axes: Axes | None = None) -> Columns:
    """Lay out a result, or a bare array, as the same table that its file would give."""
    if _package(draws) in _CONVERTERS:
        raise InvalidArgumentError(
            f"We do not read a {type(draws).__name__} of {_package(draws)}. Convert it with "
            f"{_CONVERTERS[_package(draws)]}, and give the result."
        )
    if hasattr(type(draws), "get_chain"):  # xarray gives an instance the names of its variables
        return with_axes(_of_emcee(draws), axes)
    if hasattr(draws, "dims") or (hasattr(draws, "groups") and isinstance(draws, Mapping)):
        return with_axes(labelled.of_xarray(draws, selection), axes)
    if hasattr(draws, "columns") or hasattr(draws, "iloc"):
        table = _of_frame(draws if hasattr(draws, "columns") else draws.to_frame())
        if hasattr(draws, "iloc") and axes == BY_VARIABLE:
            table = attrs.evolve(table, row_names=tuple(map(str, draws.index)))
        elif hasattr(draws, "iloc") and draws.index.dtype.kind in "iu":
            is_a_row_for_each_draw = len(draws) == len(table.values)
            extras = {"index": np.asarray(draws.index)} if is_a_row_for_each_draw else {}
            table = attrs.evolve(table, extras=extras)
        return with_axes(table, axes)
    if isinstance(draws, Mapping):
        return of_dictionary(draws, selection, axes)
    if _lists_chains(draws, axes):
        each = {f"Chain {n}": columns_of(one, selection, axes) for n, one in enumerate(draws, 1)}
        return attrs.evolve(stacked(each), has_stated_axes=True)
    array = as_numbers("The draws", draws)
    is_a_list_of_chains = isinstance(draws, list | tuple) and array.ndim == 3 and array.size
    if is_a_list_of_chains and axes is None:
        return Columns.of_chains(as_real(array))
    refuse_a_matrix(array)
    return from_array(array, None, axes)


def _lists_chains(draws: Any, axes: Axes | None) -> bool:
    """Tell a list whose items are each to be read as a chain, by their names or by the axes."""
    if axes is None:
        return _are_named_frames(draws)
    is_a_list = isinstance(draws, list | tuple) and len(draws) > 0 and "chain" not in axes
    return is_a_list and (_are_named_frames(draws) or all(np.ndim(c) == len(axes) for c in draws))


def _are_named_frames(draws: Any) -> bool:
    if not isinstance(draws, list | tuple) or not all(hasattr(one, "columns") for one in draws):
        return False
    labels = {frozenset(frame.columns) for frame in draws}
    return len(labels) == 1 and all(isinstance(label, str) for label in labels.pop())


def _package(item: Any) -> str:
    return type(item).__module__.partition(".")[0]


def _of_emcee(sampler: Any) -> Columns:
    if not getattr(sampler, "iteration", 1):
        raise InvalidArgumentError("The emcee sampler has no draws yet. Call its run_mcmc first.")
    draws = np.asarray(sampler.get_chain()).transpose(1, 0, 2)
    names = [str(at) for at in range(draws.shape[2])]
    places_by_name = getattr(sampler, "parameter_names", None) or {}
    for name, places in places_by_name.items():
        for index, at in enumerate(np.ravel(places)):
            names[at] = f"{name}[{index}]" if np.ndim(places) else name
    labels = tuple(names) if places_by_name else None
    return Columns.of_chains(draws, labels, complete=True, origin=EMCEE)


def _of_frame(frame: Any) -> Columns:
    if not hasattr(frame, "iloc"):  # that of Polars
        series = [frame[name].to_numpy() for name in frame.columns]
        return widened(Columns.of_series(list(frame.columns), series))
    if all(dtype.kind in "iuf" for dtype in frame.dtypes):
        refuse_a_matrix(frame.to_numpy())
    frame = _with_its_index(frame)
    # InferenceData.to_dataframe names a column (group, variable, labels…) or (variable, labels…).
    paths = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    if not any(path[0] == "posterior" and path[1:] for path in paths):
        names = [
            path[0] if str(path[0]).endswith("]") else name
            for path, name in zip(paths, frame.columns, strict=True)
        ]
        return widened(Columns.of_frame(frame.set_axis(names, axis=1)))
    statistics = {
        path[1]: frame.iloc[:, at].to_numpy(dtype=float)
        for at, path in enumerate(paths)
        if path[0] == "sample_stats" and statistic_named(path[1])
    }
    kept = [at for at, path in enumerate(paths) if len(path) == 1 or path[0] == "posterior"]
    posterior = frame.iloc[:, kept].set_axis([paths[at][:2][-1] for at in kept], axis=1)
    return attrs.evolve(Columns.of_frame(posterior), statistics=statistics)


def _with_its_index(frame: Any) -> Any:
    """Make columns of an index that has names, or that is ArviZ's pairs of chain and draw."""
    names = list(frame.index.names)
    # These are what pandas.concat leaves, if it is given a name for its keys.
    if names == ["chain", None] and frame.index.levels[1].dtype.kind == "i":
        is_numbered = any(names_the_draw(str(name)) for name in frame.columns)
        frame = frame.droplevel(1) if is_numbered else frame.rename_axis(["chain", "draw"])
    if any(name is not None for name in names):
        levels = [at for at, name in enumerate(frame.index.names) if name not in frame.columns]
        return frame.reset_index(levels) if levels else frame
    pairs = np.array(frame.index.tolist()) if len(frame) and np.ndim(frame.index[0]) else None
    if pairs is None or pairs.shape[1] != 2 or pairs.dtype.kind != "i" or "chain" in frame.columns:
        return frame
    return frame.assign(chain=pairs[:, 0], draw=pairs[:, 1])


def of_dictionary(
    draws: Mapping[Any, Any], selection: Selection, axes: Axes | None = None
) -> Columns:
    """Take an array for each parameter, or a dictionary of those for each of ArviZ's groups."""
    if labelled.has_groups(draws):
        return with_axes(labelled.of_groups(draws, selection), axes)
    if not draws:
        raise InvalidArgumentError("The dictionary of draws is empty.")
    if any(isinstance(draws.get(group), Mapping) for group in inference_data.OTHER_GROUPS):
        raise inference_data.no_posterior(list(draws))
    arrays = {str(name): as_numbers(f"The entry {name!r}", one) for name, one in draws.items()}
    return from_dictionary(arrays, axes, selection)
