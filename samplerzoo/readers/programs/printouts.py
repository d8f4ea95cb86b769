"""Printed matrices: NumPy's in brackets, and R's or Stata's in blocks of columns."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from samplerzoo._limits import check_dim
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, Table, matrix_file
from samplerzoo.readers.tables.cells import is_number, parse
from samplerzoo.readers.text import Line, Text

_BRACKETS = re.compile(r"(\w+\()?\[\s*\[")
_STATA = re.compile(r"^(symmetric )?\S+\[\d+,\d+\](:.*)?\s*$|^\s*e\(V\) \|", re.MULTILINE)
_Block = dict[str, list[float]]


def claims(text: Text) -> bool:
    """Look for brackets, for Stata's headings, or for row labels that recur under a new header."""
    if _BRACKETS.match(text.opening):
        return True
    if _STATA.search(text.opening):
        return True
    indented = bool(text.body) and text.body[0][1].startswith(" ")  # as a header with no corner is
    return (
        indented
        and not is_number(text.body[0][1].split()[0])
        and len(_blocks(text.head[:2000])) > 1
    )


def read(text: Text) -> Contents:
    """List the one matrix."""
    return matrix_file(_bracketed(text) if _BRACKETS.match(text.opening) else _in_blocks(text))


def _bracketed(text: Text) -> Table:
    whole = " ".join(line for _, line in text.lines)
    if "..." in whole:
        raise InvalidTargetError(
            "It is a printed array with its middle left out (...). Save it with numpy.savetxt."
        )
    printed = whole[: whole.rfind("]") + 1]
    rows = [
        [parse(cell, ".") for cell in row.replace(",", " ").split()]
        for row in re.findall(r"\[([^][]*)\]", printed)
    ]
    stray = re.search(r"\]\s*,?\s*\]\s*,?\s*\[", printed) or not re.search(
        r"\]\s*,?\s*\]$", printed
    )
    if stray or len(set(map(len, rows))) != 1 or any(None in row for row in rows):
        raise InvalidTargetError(
            "It seems to be a printed array, but not one whole matrix of finite numbers. "
            "Save it with numpy.save."
        )
    return Table(np.array(rows, dtype=float))


def _blocks(lines: Iterable[Line]) -> list[_Block]:
    """Collect the numbers after each label. A label that recurs after a header begins a block."""
    blocks: list[_Block] = []
    equation, after_header = "", True
    for _, line in lines:
        words = line.replace("|", " ").rstrip("\\ ").split()
        numbers = list(
            itertools.takewhile(lambda x: x is not None, (parse(w, ".") for w in words[:0:-1]))
        )
        if not numbers:
            if re.fullmatch(
                r"\S[^|]*\|\s*", line
            ):  # Stata names each equation on a line of its own
                equation = f"{words[0]}:"
            after_header = True
            continue
        label = equation + " ".join(words[: -len(numbers)])
        if not blocks or label in blocks[-1]:
            if not after_header:
                return []
            blocks.append({})
        blocks[-1][label] = [x for x in reversed(numbers) if x is not None]
        after_header = False
    return blocks


def _in_blocks(text: Text) -> Table:
    blocks = _blocks(text.lines)
    names = list(blocks[0]) if blocks else []
    check_dim(len(names))
    widths = [max(map(len, block.values())) for block in blocks]
    matrix = np.full((len(names), len(names)), np.nan)
    if names and sum(widths) == len(names) and all(block.keys() <= set(names) for block in blocks):
        for block, begin in zip(blocks, np.cumsum([0, *widths]), strict=False):
            for label, numbers in block.items():
                matrix[names.index(label), begin : begin + len(numbers)] = numbers
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if not names or np.isnan(matrix).any():
        raise InvalidTargetError(
            "It seems to be a matrix printed in blocks of columns, but they do not make one "
            "square. Export it as CSV."
        )
    numbered = all(re.fullmatch(r"\[\d+,\]", name) for name in names)
    return Table(matrix, None if numbered else tuple(names))
