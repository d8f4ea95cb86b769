"""MATLAB files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import functools
import io
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from samplerzoo.errors import missing_extra
from samplerzoo.readers.table import LABEL_VARIABLES, Contents, stored_array

_NUMERIC = ("double", "single", "sparse", "int", "uint")
_MAX_LABEL_CELLS = 10**6


def read_mat(data: bytes) -> Contents:
    """List the numeric variables of a file up to v7."""
    stream: Any = io.BytesIO(data)

    def load(name: str) -> Any:
        return scipy.io.loadmat(stream, variable_names=[name])[name]

    variables, names = {}, None
    for name, shape, kind in scipy.io.whosmat(stream):
        variable = stored_array(name, shape, functools.partial(load, name))
        if kind.startswith(_NUMERIC):
            variables[name] = variable
        elif name in LABEL_VARIABLES and kind in ("cell", "char"):
            cells = variable.read("vector").values.ravel()
            names = tuple("".join(map(str, np.ravel(cell))).strip() for cell in cells)
    return Contents(variables, names)


def read_hdf5(data: bytes) -> Contents:
    """List the numeric variables of a v7.3 file, or the top-level datasets of any HDF5 file."""
    with missing_extra("h5py", extra="files"):
        import h5py

    file = h5py.File(io.BytesIO(data), "r")
    column_major = data.startswith(b"MATLAB")  # h5py then sees each array transposed
    variables, names = {}, None
    for name in file:
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            continue
        node = file[name]
        kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
        if not isinstance(node, h5py.Dataset):
            if "MATLAB_sparse" in node.attrs:
                shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
                variables[name] = stored_array(name, shape, functools.partial(_sparse, node, shape))
        elif node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
            continue  # nothing of it is in this file
        elif kind.startswith(_NUMERIC) and node.dtype.kind in "iufc":
            shape = node.shape[::-1] if column_major else node.shape
            load = functools.partial(_dense, node, column_major)
            variables[name] = stored_array(name, shape, load)
        elif name in LABEL_VARIABLES and kind == "cell" and node.size < _MAX_LABEL_CELLS:
            codes = (_whole(file[reference]) for reference in node[()].ravel())
            names = tuple(code.astype("<u2").tobytes().decode("utf-16-le") for code in codes)
    return Contents(variables, names)


def _whole(dataset: Any) -> Any:
    return stored_array(dataset.name, dataset.shape, lambda: dataset[()]).read("vector").values


def _dense(dataset: Any, column_major: bool) -> Any:
    values = np.asarray(dataset[()])
    return values.T if column_major else values


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    values, rows, starts = (_whole(group[part]) for part in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix
