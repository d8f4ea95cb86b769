"""HDF5: the datasets in any group, MATLAB v7.3, and the runs of ArviZ and emcee."""

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError, LimitError, missing_extra
from samplerzoo.readers.contents import LABEL_VARIABLES, Contents, Dialect, Variable, stored_array
from samplerzoo.readers.datasets import is_numeric, is_stored_here, load, strings
from samplerzoo.readers.programs import arviz, emcee
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import check_depth
from samplerzoo.runs.columns.inference_data import no_posterior

_NUMERIC = ("double", "single", "int", "uint")
_MAX_NODES = 20_000


def read(source: Source, dialect: Dialect) -> Contents:
    """List the numeric datasets and the runs. Links are not followed."""
    with missing_extra("h5py", extra="files"):
        import h5py

    file = source.closing(h5py.File(source.seekable(), "r"))
    _refuse_what_would_be_misread(file)
    from_matlab = source.head.startswith(b"MATLAB")  # h5py then sees each array transposed
    variables: dict[str, Variable] = {}
    names = None
    waiting, seen = [("", file, 0)], {file.id}
    for path, node, depth in waiting:
        check_depth(depth)
        if len(waiting) > _MAX_NODES:
            raise LimitError(f"The file has over {_MAX_NODES:,} groups and datasets, the limit.")
        kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
        if isinstance(node, h5py.Dataset):
            if (
                is_numeric(node, "biufc")
                and (kind.startswith(_NUMERIC) or (kind == "logical" and dialect.axes))
                and not node.attrs.get("MATLAB_empty")
            ):
                shape = node.shape[::-1] if from_matlab else node.shape
                variables[path] = stored_array(
                    path,
                    shape,
                    functools.partial(_dense, node, from_matlab),
                    is_boolean=node.dtype.kind == "b" or kind == "logical",
                )
            elif node.name.rpartition("/")[2] in LABEL_VARIABLES and is_stored_here(node):
                names = _cell_of_strings(node) if kind == "cell" else strings(node)
        elif "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            variables[path] = stored_array(
                path, shape, functools.partial(_sparse, node, shape), is_sparse=True
            )
        elif isinstance(node, h5py.Group):
            members = {
                key: node[key]
                for key in node
                if not key.startswith("#")
                and isinstance(node.get(key, getlink=True), h5py.HardLink)
            }
            if list(members) == sorted(members):  # the order of writing was not recorded
                members = dict(
                    sorted(members.items(), key=lambda m: h5py.h5o.get_info(m[1].id).addr)
                )
            for program in (arviz, emcee):
                if program.claims(path, members):
                    variables[path] = program.read(node, members, dialect)
            for key, member in members.items():
                if member.id not in seen:
                    seen.add(member.id)
                    inner = f"{path}{'.' if from_matlab else '/'}{key}".lstrip("./")
                    waiting.append((inner, member, depth + 1))
    return Contents(variables, names, has_no_vectors=from_matlab)


def _refuse_what_would_be_misread(file: Any) -> None:
    """Refuse the files of known programs whose arrays are not draws from the posterior."""
    members = list(file)
    if "posterior" not in members and {"sample_stats", "warmup_posterior"} & set(members):
        raise no_posterior(members)
    if "posterior" not in members and {"prior", "prior_predictive"} <= set(members):
        raise no_posterior(members)
    if "sampler" in members and "bound_0" in members:
        raise InvalidTargetError(
            "It is a checkpoint of nautilus, whose points lie in the unit cube. Export the "
            "posterior: points, log_w, _ = sampler.posterior(), and then "
            "pandas.DataFrame(points).add_prefix('x').assign(log_weight=log_w).to_csv('run.csv')."
        )
    if "points" in members and "ncalls" in file.attrs:
        raise InvalidTargetError(
            "It is UltraNest's store of all the points that it tried, which are not draws from the "
            "posterior. Give chains/weighted_post.txt from the same run."
        )


def _dense(dataset: Any, transposed: bool) -> Any:
    return load(dataset).T if transposed else load(dataset)


def _cell_of_strings(cell: Any) -> tuple[str, ...]:
    parts = [cell.file[reference] for reference in load(cell).ravel()[:_MAX_NODES]]
    check_file_bytes("The labels", 8 * sum(math.prod(part.shape) for part in parts))
    return tuple(load(part).astype("<u2").tobytes().decode("utf-16-le") for part in parts)


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    values, rows, starts = (load(group[part]) for part in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix
