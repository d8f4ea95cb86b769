"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import functools
import json
import zipfile
from collections.abc import Callable
from typing import IO, Any

import attrs
import numpy as np

from samplerzoo._formatting import listed
from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers import exports
from samplerzoo.readers.contents import LABEL_VARIABLES, Contents, Dialect, stored_array
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import table_variable
from samplerzoo.runs.columns.arrays import from_dictionary
from samplerzoo.runs.columns.table import Columns

Opener = Callable[[], IO[bytes]]


def read_npy(source: Source, dialect: Dialect) -> Contents:
    """List the one array of a .npy file."""
    return _contents({"": source.stream}, dialect)


def read_npz(archive: zipfile.ZipFile, dialect: Dialect) -> Contents:
    """List the arrays of a .npz file."""
    return _contents(members(archive), dialect)


def members(archive: zipfile.ZipFile) -> dict[str, Opener]:
    """Return a way to open each array of an archive, by name."""
    return {
        name.removesuffix(".npy"): functools.partial(archive.open, name)
        for name in archive.namelist()
        if name.endswith(".npy")
    }


def load_array(name: str, opener: Opener) -> Any:
    """Read an array, once its header has passed the limit on size."""
    shape, dtype = _header(opener)
    check_file_bytes(f"The array {name}", dtype.itemsize * int(np.prod(shape, dtype=object)))
    with opener() as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        stream.read(1)  # an archive checks its checksum on reaching the end
    return array


def _header(opener: Opener) -> tuple[tuple[int, ...], np.dtype[Any]]:
    with opener() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
    return shape, dtype


def _records(array: Any, dialect: Dialect) -> Columns:
    """Give each field of a structured array, of shape (draw,) or (chain, draw), its columns."""
    fields = {name: array[name] for name in array.dtype.names}
    if array.ndim == 1 and all(field.ndim == 1 for field in fields.values()):
        return Columns.of_series(list(fields), list(fields.values()))
    numeric = {name: field for name, field in fields.items() if field.dtype.kind in "biufc"}
    others = [name for name in fields if name not in numeric]
    remark = f"These fields are not numbers, and were left out: {listed(others)}." if others else ""
    columns = from_dictionary(numeric, dialect.axes, dialect.selection).with_remark(remark)
    return attrs.evolve(columns, has_stated_axes=dialect.axes is not None)


def _contents(openers: dict[str, Opener], dialect: Dialect) -> Contents:
    variables, names = {}, None
    for name, opener in openers.items():
        shape, dtype = _header(opener)
        if dtype.kind in "biufc":
            load = functools.partial(load_array, name, opener)
            variables[name] = stored_array(name, shape, load, is_boolean=dtype.kind == "b")
        elif dtype.names and not dtype.hasobject and len(shape) in (1, 2):
            variables[name] = table_variable(_records(load_array(name, opener), dialect))
        elif dtype.kind in "US" and name in LABEL_VARIABLES:
            names = tuple(load_array(name, opener).astype(str).ravel().tolist())
    if "manifest" in openers and "target/covariance" in variables:  # from samplerzoo.save
        stored = json.loads(load_array("manifest", openers["manifest"]).item())["target"]
        return exports.saved_target(variables, stored["names"])
    if not variables:
        raise InvalidTargetError(
            "It holds no array of numbers. Object arrays are never unpickled: save it as floats."
        )
    if {"format", "data", "shape"} <= openers.keys():  # from scipy.sparse.save_npz
        raise InvalidTargetError(
            "It is a SciPy sparse archive. Save it with scipy.io.mmwrite, or pass "
            "scipy.sparse.load_npz(path) to samplerzoo.Gaussian."
        )
    return Contents(variables, names)
