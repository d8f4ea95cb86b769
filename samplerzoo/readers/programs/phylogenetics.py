"""The logs of BEAST, MrBayes and RevBayes: tabs, a generation first, and then log densities."""

import re

from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Line, Text
from samplerzoo.runs.columns.table import Columns, Purpose

_HEADER = re.compile(
    r"(state|Sample|Gen|Iteration)\t(Replicate_ID\t)?([Pp]osterior|joint|[Ll]ikelihood|[Pp]rior|LnL)\t"
)
_DENSITY = re.compile(
    r"posterior|joint|prior|ln(l|pr)|.*likelihood.*|logp\(.*\)|"
    # The priors on the tree, each of which is logged under the name of its model.
    r"(coalescent\w*|birthdeath\w*|(calibrated)?(yule|birthdeath)(model)?|fbd|bdsky\w*|"
    r"speciation|skyline|skygrid|(extended)?bayesianskyline)(\..*)?",
    re.IGNORECASE,
)


def claims(text: Text) -> bool:
    """Look for the header."""
    return _header(text) is not None


def read(text: Text) -> Contents:
    """List the run. These programs write their burn-in too, and do not mark it."""
    return run_file("BEAST, MrBayes or RevBayes", lambda: _columns(text))


def _header(text: Text) -> Line | None:
    first = next((line for line in text.body if not line[1].startswith("[")), None)
    return first if first and _HEADER.match(first[1]) else None


def _columns(text: Text) -> Columns:
    columns = logs.under(text, _header(text) or text.body[0])
    own = {columns.labels[0]: Purpose.COUNTER, "Replicate_ID": Purpose.CHAIN}
    return logs.marked(columns, lambda name: own.get(name) or _density(name))


def _density(name: str) -> Purpose | None:
    is_parameter = re.search(r"(?<!calib)rate|size|precision|prob", name.partition("(")[0].lower())
    return Purpose.DENSITY if _DENSITY.fullmatch(name) and not is_parameter else None
