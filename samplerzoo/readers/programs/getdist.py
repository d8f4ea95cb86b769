"""Weighted chains, whose rows are a weight, a log density and then the parameters.

GetDist, CosmoMC, MontePython, MultiNest and PolyChord name the parameters in a ``.paramnames`` file
beside the chain.
"""

import re
from pathlib import Path

import attrs

from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns, Purpose

_CHAIN_NUMBER = re.compile(r"[._]\d+$|_equal_weights$")
_UNWEIGHTED = (
    "dead-birth.txt",
    "phys_live-birth.txt",
    "_dead.txt",
    "phys_live.txt",
    "phys_live.points",
    "ev.dat",
)
_EQUALLY_WEIGHTED = "post_equal_weights.dat"


def claims(text: Text) -> bool:
    """Look for a file of names that fits, or a nested sampler's file name."""
    name = text.source.path.name
    if name.endswith((".paramnames", _EQUALLY_WEIGHTED)):
        return True
    if name.endswith(_UNWEIGHTED) and len(text.body) > 1:
        return len(text.body) > len(text.body[0][1].split()) + 1 and "," not in text.body[0][1]
    names = _parameter_names(text.source.path) if name.endswith(".txt") else []
    return bool(names and text.body) and len(text.body[0][1].split()) == len(names) + 2


def read(text: Text) -> Contents:
    """List the run."""
    name = text.source.path.name
    if name.endswith(".paramnames"):
        return Contents({}, describes="the chains that end in .txt beside it")
    if name.endswith(_UNWEIGHTED):
        raise InvalidTargetError(
            "It lists a nested sampler's points without their weights, so they are not draws from "
            "the posterior. Give the run's main .txt file, or its file of equal weights."
        )
    return run_file("a weighted sampler", lambda: _columns(text))


def _columns(text: Text) -> Columns:
    path = text.source.path
    origin = Origin(is_in_order=not path.name.endswith(_EQUALLY_WEIGHTED))
    if path.name.endswith(_EQUALLY_WEIGHTED):
        width = len(text.body[0][1].split()) if text.body else 1
        listed = _parameter_names(
            path.with_name(path.name.removesuffix(_EQUALLY_WEIGHTED) + ".txt")
        )
        listed = listed if len(listed) == width - 1 else list(map(str, range(width - 1)))
        names, purposes = [*listed, "loglike"], {width - 1: Purpose.DENSITY}
    else:
        names = ["weight", "minuslogpost", *_parameter_names(path)]
        names[0] = "multiplicity" if "weight" in names[2:] else "weight"
        purposes = {0: Purpose.WEIGHTS, 1: Purpose.DENSITY}
    purposes |= {at: Purpose.DERIVED for at, name in enumerate(names) if name.endswith("*")}
    columns = logs.read_table(text, 0, [name.rstrip("*") for name in names], " ")
    return _markovian(text, attrs.evolve(columns, purposes=purposes, complete=True, origin=origin))


def _markovian(text: Text, columns: Columns) -> Columns:
    """Leave out what MontePython drew before it last changed its proposal."""
    updates = [rows for rows, comment in text.comments() if "update proposal" in comment]
    if not updates:
        return columns
    message = (
        f"The first {updates[-1]:,} rows came before the proposal was final, and were left out."
    )
    warn(message)
    return columns.rows(slice(updates[-1], None))


def _parameter_names(chain: Path) -> list[str]:
    for root in (chain.stem, _CHAIN_NUMBER.sub("", chain.stem)):
        file = chain.with_name(f"{root}.paramnames")
        if file.is_file():
            return [line.split()[0] for line in logs.companion_lines(file)]
    return []
