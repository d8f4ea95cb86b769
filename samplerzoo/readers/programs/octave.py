"""Octave's text format, in which comments name each variable and give its type."""

import re

import numpy as np

from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents
from samplerzoo.readers.text import Text
from samplerzoo.readers.trees import list_tree

_FIELD = re.compile(r"#\s*(\w+): (.*)")
_DENSE = ("scalar", "matrix", "diagonal matrix", "float scalar", "float matrix")


def claims(text: Text) -> bool:
    """Look for the first variable's name and type."""
    return bool(re.search(r"^# name: .*\s+# type: ", text.opening, re.MULTILINE))


def read(text: Text) -> Contents:
    """List the real scalars and matrices, those in structs included."""
    blocks: list[tuple[dict[str, str], list[str]]] = [({}, [])]
    for _, line in text.lines:
        match = _FIELD.match(line)
        if match:
            if match[1] == "name":
                blocks.append(({}, []))
            blocks[-1][0][match[1]] = match[2].strip()
        elif not line.startswith("#"):
            blocks[-1][1].extend(line.replace("NA", "nan").split())
    tree: dict[str, Array] = {}
    for fields, cells in blocks:
        if "name" in fields and fields.get("type") in _DENSE:
            # A name that comes again is told apart by primes: x, x', x''.
            n_earlier = sum(key.rstrip("'") == fields["name"] for key in tree)
            name = fields["name"] + "'" * n_earlier
            try:
                tree[name] = _array(fields, np.array(cells, dtype=float))
            except ValueError as error:
                raise InvalidTargetError(f"Its variable {name} is malformed ({error}).") from None
    return list_tree(tree, has_no_vectors=True)


def _array(fields: dict[str, str], numbers: Array) -> Array:
    if "ndims" in fields:  # the shape, and then the entries by columns
        n_axes = int(fields["ndims"])
        return numbers[n_axes:].reshape(numbers[:n_axes].astype(int), order="F")
    if fields["type"].startswith("diagonal"):
        check_dim(len(numbers))
        return np.diag(numbers)
    return numbers.reshape(int(fields.get("rows", 1)), int(fields.get("columns", 1)))
