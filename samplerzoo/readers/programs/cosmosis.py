"""CosmoSIS: a commented header of ``section--name`` columns, and settings as ``#key=value``."""

import re

import attrs
import numpy as np

from samplerzoo.columns.table import Columns, Purpose
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text

_SETTING = re.compile(r"(\w+)=(\S+)")
_PURPOSES = {"weight": Purpose.WEIGHTS, "log_weight": Purpose.LOG_WEIGHTS}
_NOT_SAMPLERS = ("grid", "snake", "star", "list", "maxlike", "minuit", "test", "apriori")
_REWRITE_THEIR_DRAWS = ("multinest", "polychord")


def claims(text: Text) -> bool:
    """Look for the header and the name of a sampler. That of Fisher matrices is a plain table."""
    return bool(re.match(r"#\s*\w+--\w+", text.opening)) and any(
        line.startswith("#sampler=") and "fisher" not in line for _, line in text.head
    )


def read(text: Text) -> Contents:
    """List the run."""
    return run_file("CosmoSIS", lambda: _columns(text))


def _columns(text: Text) -> Columns:
    settings = {m[1]: m[2] for _, comment in text.comments() if (m := _SETTING.match(comment))}
    sampler = settings.get("sampler", "")
    if sampler in _NOT_SAMPLERS:
        raise InvalidTargetError(
            f"It is from CosmoSIS's {sampler} module, whose rows are not draws from the posterior. "
            "Give a chain, or save a covariance without the header."
        )
    names = text.head[0][1].lstrip("# ").split()
    n_varied = logs.whole(settings, "n_varied", len(names))
    purposes = dict.fromkeys(range(n_varied, len(names)), Purpose.DERIVED)
    purposes |= {
        at: _PURPOSES.get(n, Purpose.DENSITY) for at, n in enumerate(names) if "--" not in n
    }
    columns = attrs.evolve(logs.read_table(text, 0, names, " "), purposes=purposes, complete=True)
    if sampler in _REWRITE_THEIR_DRAWS and "nsample" in settings:
        return columns.rows(slice(-logs.whole(settings, "nsample", 0), None))
    if sampler in ("emcee", "zeus") and "walkers" in settings:  # who take turns
        return attrs.evolve(
            columns,
            chains=np.arange(len(columns.values)) % max(1, logs.whole(settings, "walkers", 1)),
        )
    return columns
