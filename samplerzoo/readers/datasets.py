"""Read one HDF5 dataset within the limits, and never from another file."""

import math
from typing import Any

import numpy as np

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import check_array_bytes


def is_stored_here(node: Any) -> bool:
    """Tell a dataset that has contents, all of them in this file."""
    return getattr(node, "shape", None) is not None and not (node.external or node.is_virtual)


def is_numeric(node: Any, kinds: str = "iufc") -> bool:
    """Tell such a dataset that holds numbers."""
    return is_stored_here(node) and node.dtype.kind in kinds


def load(dataset: Any, part: Any = ()) -> Any:
    """Return a dataset, or the first rows of it."""
    if not is_stored_here(dataset):
        raise InvalidTargetError(f"{dataset.name} is empty, or is stored in another file.")
    shape = dataset.shape if part == () else (part.stop, *dataset.shape[1:])
    check_array_bytes(dataset.name, shape)
    for what, extent in (("The array", shape), ("A chunk of", dataset.chunks or ())):
        check_file_bytes(f"{what} {dataset.name}", dataset.dtype.itemsize * math.prod(extent))
    return np.asarray(dataset[part])


def strings(dataset: Any) -> tuple[str, ...] | None:
    """Return a vector of labels, whether they are text or numbers."""
    if not is_stored_here(dataset) or dataset.ndim != 1 or dataset.size > 10**6:
        return None
    items = load(dataset).tolist()
    return tuple(x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items)
