"""CODA, from JAGS and BUGS: lines of iteration and value, and an index of where each node's are."""

import functools
import re
from pathlib import Path

import numpy as np

from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns

_CHAIN_LINE = re.compile(r"\s*\d+\s+[-+.\dEe]+\s*")
_INDEX_LINE = re.compile(r"\s*(\S+)\s+(\d+)\s+(\d+)\s*")


def claims(text: Text) -> bool:
    """Look for a chain that has an index or plainly needs one, or for an index itself."""
    lines = [line for _, line in text.head]
    if len(lines) > 1 and all(map(_CHAIN_LINE.fullmatch, lines)):
        iterations = [int(line.split()[0]) for line in lines]
        again = iterations.count(iterations[0]) > 1 and len(set(np.diff(iterations[:5]))) == 1
        return iterations[1] > iterations[0] and (again or _index_of(text.source.path) is not None)
    return bool(_entries(lines)) and bool(re.search(r"index|\.ind$", text.source.path.name, re.I))


def read(text: Text) -> Contents:
    """List the run."""
    if not _CHAIN_LINE.fullmatch(text.head[0][1]):
        return Contents({}, describes="the CODA chains beside it")
    return run_file("JAGS or BUGS", lambda: _columns(text))


def _columns(text: Text) -> Columns:
    path = text.source.path
    index = _index_of(path)
    if index is None:
        raise InvalidTargetError(
            "It seems to be a CODA chain, with one variable under another, but its index is "
            f"missing. Put the index beside it, as {_index_names(path)[0]}."
        )
    entries = _entries(logs.companion_lines(index))
    table = logs.read_table(text, 0, ["iteration", "value"], " ").values
    if not entries or entries[-1][2] != len(table):
        raise InvalidTargetError(
            f"Its {len(table):,} lines are not those that {index.name} lists. Check that both "
            "files are from the same run."
        )
    # Nodes may have been monitored over different stretches.
    blocks = [table[first - 1 : last] for _, first, last in entries]
    common = functools.reduce(np.intersect1d, (block[:, 0] for block in blocks))
    series = [block[np.isin(block[:, 0], common), 1] for block in blocks]
    if any(len(one) != len(common) for one in series):
        raise InvalidTargetError(f"An iteration is repeated within a node of {index.name}.")
    if len(common) < max(map(len, blocks)):
        message = f"Only the {len(common):,} iterations that have every node were kept."
        warn(message)
    return Columns(np.column_stack(series), tuple(name for name, _, _ in entries), complete=True)


def _entries(lines: list[str]) -> list[tuple[str, int, int]]:
    """Return each node's name and its first and last line, or nothing if this is no index."""
    entries: list[tuple[str, int, int]] = []
    for match in map(_INDEX_LINE.fullmatch, lines):
        if not match or int(match[2]) != 1 + (entries[-1][2] if entries else 0):
            return []
        entries.append((match[1].strip('"'), int(match[2]), int(match[3])))
    return entries


def _index_names(chain: Path) -> list[str]:
    stem = re.sub(r"(chain)?_?\d*$", "", chain.stem, count=1, flags=re.IGNORECASE)
    return [
        f"{stem}index{chain.suffix}",
        f"{stem}_index{chain.suffix}",
        f"{stem}.ind",
        f"{chain.stem}.ind",
    ]


def _index_of(chain: Path) -> Path | None:
    beside = {file.name.lower(): file for file in chain.parent.glob("*[iI][nN][dD]*")}
    return next((beside[n.lower()] for n in _index_names(chain) if n.lower() in beside), None)
