"""Matrix Market files, read strictly: SciPy takes 2.9 for 2 in one that says it holds integers."""

import re

import numpy as np
import scipy.sparse

from samplerzoo._limits import check_file_bytes
from samplerzoo._quiet import ignoring
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, stored_array
from samplerzoo.readers.text import Line, Text

# Fortran writes d for e, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|(?<=\d)([-+]\d{3}))?", re.ASCII)
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def claims(text: Text) -> bool:
    """Look for the banner."""
    return text.opening.lower().startswith("%%matrixmarket")


def read(text: Text) -> Contents:
    """List the one matrix in the file."""
    with ignoring():  # only its comments can be in a code page
        banner = text.head[0][1].lower().split()
        sizes = next((line for line in text.head if not line[1].lstrip().startswith("%")), (0, ""))
    layout, field, symmetry = [*banner[2:], "", "", "general"][:2] + (banner[4:5] or ["general"])
    if field == "pattern":
        raise InvalidTargetError(
            "It holds only a sparsity pattern, and no values. Save it as a real matrix."
        )
    sparse, counts = layout == "coordinate", sizes[1].split()
    if layout not in ("coordinate", "array") or symmetry not in _MIRRORS:
        raise InvalidTargetError(f"Its banner, {' '.join(banner)[:80]!r}, is not that of a matrix.")
    if len(counts) != 2 + sparse or not all(map(str.isdecimal, counts)):
        raise InvalidTargetError(
            f"Line {sizes[0]} must give the size, in {2 + sparse} whole numbers."
        )
    shape, mirror = (int(counts[0]), int(counts[1])), _MIRRORS[symmetry]
    dense_count = shape[0] * (shape[0] + mirror) // 2 if mirror else shape[0] * shape[1]
    n_entries, width = (
        int(counts[2]) if sparse else dense_count,
        2 * sparse + 1 + (field == "complex"),
    )

    def load() -> object:
        check_file_bytes(f"A list of {n_entries:,} entries", 8 * n_entries)
        numbers = text.numbers(sizes[0] + 1, " ", comments="%")
        if numbers is None or not np.isfinite(numbers).all():
            with ignoring():
                numbers = _numbers([line for line in text.lines if line[0] > sizes[0]])
        if numbers.size != n_entries * width:
            raise InvalidTargetError(
                f"It promises {n_entries:,} entries, which are {n_entries * width:,} numbers, but "
                f"holds {numbers.size:,}. Check its banner and its size."
            )
        table = numbers.reshape(-1, width)
        values = table[:, -2] + 1j * table[:, -1] if field == "complex" else table[:, -1]
        if sparse:
            return _sparse(table[:, :2], values, shape, mirror)
        if not mirror:
            return values.reshape(shape, order="F")
        return _sparse(
            np.column_stack(np.triu_indices(shape[0], mirror < 0))[:, ::-1] + 1.0,
            values,
            shape,
            mirror,
        )

    return Contents({"": stored_array("", shape, load, is_sparse=sparse)})


def _numbers(lines: list[Line]) -> Array:
    numbers = []
    for number, line in lines:
        for cell in [] if line.lstrip().startswith("%") else line.lower().split():
            match = _NUMBER.fullmatch(cell)
            if not match:
                raise InvalidTargetError(
                    f"Line {number} is not all finite numbers: {line.strip()[:40]!r}. Correct it."
                )
            numbers.append(float(f"{match[1]}e{match[2] or match[3] or 0}"))
    return np.array(numbers)


def _sparse(places: Array, values: Array, shape: tuple[int, int], mirror: int) -> object:
    bad = np.any((places % 1 != 0) | (places < 1) | (places > shape), axis=1)
    if bad.any():
        raise InvalidTargetError(
            f"Entry {int(bad.argmax()) + 1:,} has the place {places[bad][0].tolist()}, and both "
            f"must be whole numbers from 1 to the size, {shape}. Correct it."
        )
    row, column = places.astype(np.int64).T - 1
    if mirror:
        off = row != column
        row, column = np.append(row, column[off]), np.append(column, row[off])
        values = np.append(values, mirror * values[off])
    if len(np.unique(row * shape[1] + column)) < len(row):
        raise InvalidTargetError(
            "It lists an entry twice, and the two would be added. A file marked symmetric "
            "must hold one triangle only."
        )
    return scipy.sparse.coo_array((values, (row, column)), shape)
