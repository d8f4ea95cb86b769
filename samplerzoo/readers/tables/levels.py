"""Labels in several levels, as pandas writes a MultiIndex, made into the names it has in memory."""

import itertools
import re
from collections.abc import Iterable, Sequence

from samplerzoo.readers.contents import Role
from samplerzoo.readers.tables.cells import is_number

Grid = list[tuple[int, list[str]]]  # the cells of each line, after its number

_MOST_LEVELS = 4
_WHOLE = re.compile(r"0|-?[1-9]\d*")


def in_one_level(lines: Iterable[tuple[int, list[str]]], role: Role) -> Grid | None:
    """Return a matrix or a vector with one label for each row, if it has several."""
    filled = ((number, cells) for number, cells in lines if any(cells))
    top = list(itertools.islice(filled, _MOST_LEVELS))
    for depth in range(len(top), 1, -1):
        if role == "matrix" and all(_is_a_corner(cells[:depth]) for _, cells in top[:depth]):
            top += filled
            if matrix := _matrix(top, depth):
                return matrix
    if role == "vector" and top and _heads_a_series(top[0][1], [cells for _, cells in top[1:]]):
        return _labelled([*top[1:], *filled], len(top[0][1]) - 1)
    return None


def _is_a_corner(cells: Sequence[str]) -> bool:
    """Above the row labels, a line has at most the name of its level."""
    written = [cell for cell in cells if cell]
    return len(written) <= 1 and not any(map(is_number, written))


def _heads_a_series(header: list[str], below: list[list[str]]) -> bool:
    """A series has no name, which is written as 0, or else its levels have none."""
    is_unnamed = header[-1] == "0" and not any(map(is_number, header[:-1]))
    has_one_column = all(len(cells) == len(header) for cells in below)
    has_levels = len(header) > 2 and len(below) > 1
    return has_levels and has_one_column and (is_unnamed or not any(header[:-1]))


def _matrix(grid: Grid, depth: int) -> Grid | None:
    """Accept the levels only if the rows and the columns then have the same labels."""
    headers = (cells[depth:] for _, cells in grid[:depth])
    columns = _names(itertools.zip_longest(*headers, fillvalue=""))
    rows = _labelled([line for line in grid[depth:] if any(line[1][depth:])], depth)
    is_square = len(rows) > 1 and sorted(columns) == sorted(cells[0] for _, cells in rows)
    return [(grid[0][0], ["", *columns]), *rows] if is_square else None


def _labelled(grid: Grid, depth: int) -> Grid:
    names = _names(cells[:depth] for _, cells in grid)
    return [(at, [name, *cells[depth:]]) for name, (at, cells) in zip(names, grid, strict=True)]


def _names(labels: Iterable[Sequence[str]]) -> list[str]:
    """Join the levels. A workbook merges the cells of an outer label that is repeated."""
    names: list[str] = []
    above: Sequence[str] = ()
    for *outer, inner in labels:
        above = [cell or before for cell, before in zip(outer, above or outer, strict=True)]
        levels = (int(one) if _WHOLE.fullmatch(one) else one for one in [*above, inner])
        names.append(str(tuple(levels)))
    return names
