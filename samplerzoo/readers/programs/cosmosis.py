"""CosmoSIS: a commented header of ``section--name`` columns, and settings as ``#key=value``."""

import re

import attrs
import numpy as np

from samplerzoo.errors import InvalidTargetError
from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, Role, Table, Variable, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns, Purpose

_SETTING = re.compile(r"(\w+)=(\S+)")
_PURPOSES = {"weight": Purpose.WEIGHTS, "log_weight": Purpose.LOG_WEIGHTS}
_NOT_SAMPLERS = ("grid", "gridmax", "snake", "star", "list", "maxlike", "minuit", "test", "apriori")
_ENSEMBLES = ("emcee", "zeus", "kombine")  # whose walkers take turns
_REWRITE_THEIR_DRAWS = ("multinest", "polychord", "pmc")  # so that only the last nsample count
_OTHER_SAMPLERS = ("metropolis", "pymc", "importance", "dynesty", "nautilus", "pocomc", "poco")


def claims(text: Text) -> bool:
    """Look for the header and the name of a sampler."""
    has_header = re.match(r"#\s*\w+--\w+", text.opening)
    return bool(has_header) and any(line.startswith("#sampler=") for _, line in text.head)


def read(text: Text) -> Contents:
    """List the run, or the Fisher matrix."""
    settings = {m[1]: m[2] for _, comment in text.comments() if (m := _SETTING.match(comment))}
    names = text.head[0][1].lstrip("# ").split()
    if settings.get("sampler") != "fisher":
        return run_file("CosmoSIS", lambda: _columns(text, names, settings))

    def fisher_matrix(role: Role) -> Table:
        varied = names[: logs.whole(settings, "n_varied", len(names))]
        peak = [settings.get(f"mu_{at}") for at in range(len(varied))]
        mean = None if None in peak else np.array(peak, dtype=float)
        return Table(logs.read_table(text, 0, varied, " ").values, tuple(varied), mean=mean)

    return Contents({"": Variable(None, fisher_matrix, kind="precision")})


def _columns(text: Text, names: list[str], settings: dict[str, str]) -> Columns:
    sampler = settings.get("sampler", "")
    _check_sampler(sampler, settings)
    n_varied = logs.whole(settings, "n_varied", len(names))
    purposes = dict.fromkeys(range(n_varied, len(names)), Purpose.DERIVED)
    for at, name in enumerate(names):
        if "--" not in name:
            purposes[at] = _PURPOSES.get(name, Purpose.BOOKKEEPING)
    columns = attrs.evolve(
        logs.read_table(text, 0, names, " "),
        purposes=purposes,
        complete=True,
        origin=Origin(program="CosmoSIS", algorithm=sampler),
    )
    if sampler in _REWRITE_THEIR_DRAWS:
        return columns.rows(slice(-logs.whole(settings, "nsample", 0), None))
    if sampler in _ENSEMBLES:
        walkers = max(1, logs.whole(settings, "walkers", 1))
        return attrs.evolve(columns, chains=np.arange(len(columns.values)) % walkers)
    return _with_old_weights(columns) if sampler == "importance" else columns


def _check_sampler(sampler: str, settings: dict[str, str]) -> None:
    if sampler in _NOT_SAMPLERS:
        raise InvalidTargetError(
            f"It is from CosmoSIS's {sampler} module, whose rows are not draws from the posterior. "
            "Give a chain, or save a covariance without the header."
        )
    by_hand = (
        "Delete its comments but for the header, keep only the rows that are draws, and name any "
        "column of weights with --weights."
    )
    if sampler not in (*_ENSEMBLES, *_REWRITE_THEIR_DRAWS, *_OTHER_SAMPLERS):
        raise InvalidTargetError(
            f"It is from CosmoSIS's {sampler} sampler, whose layout we do not know. {by_hand}"
        )
    if sampler == "pmc" and "nsample" not in settings:
        raise InvalidTargetError(
            "It is from a run of CosmoSIS's pmc sampler that did not finish, so it does not say "
            f"which rows are its last iteration. {by_hand}"
        )


def _with_old_weights(columns: Columns) -> Columns:
    """Multiply the new importance weights by those of the run that was reweighted."""
    named = dict(zip(columns.labels, columns.values.T, strict=True))
    if "log_weight" not in named:
        return columns
    log_weights = named["log_weight"] + named.get("old_log_weight", 0)
    with np.errstate(invalid="ignore"):
        weights = np.exp(log_weights - log_weights.max())
    if "old_log_weight" not in named:
        weights = weights * named.get("old_weight", 1)
    return columns.with_weights(weights)
