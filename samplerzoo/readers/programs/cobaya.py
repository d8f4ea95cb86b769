"""Cobaya: a weighted chain that names its columns in a comment, with its settings beside it."""

import re
from pathlib import Path

import attrs
import numpy as np
import yaml

from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns, Purpose

_DENSITY = re.compile(r"(minuslog(post|prior|like)|chi2)(__.*)?")


def claims(text: Text) -> bool:
    """Look for the header."""
    return bool(_header(text))


def read(text: Text) -> Contents:
    """List the run."""
    return run_file("Cobaya", lambda: _columns(text))


def _header(text: Text) -> list[str]:
    first = text.head[0][1] if text.head else ""
    names = first.lstrip("# ").split() if first.startswith("#") else []
    return names if names[:2] == ["weight", "minuslogpost"] else []


def _columns(text: Text) -> Columns:
    derived = _derived_parameters(text.source.path)

    def purpose(name: str) -> Purpose | None:
        if _DENSITY.fullmatch(name):
            return Purpose.DENSITY
        return Purpose.DERIVED if name in derived else None

    columns = logs.marked(logs.read_table(text, 0, _header(text), " "), purpose)
    purposes = {**columns.purposes, 0: Purpose.WEIGHTS}
    return _cooled(attrs.evolve(columns, purposes=purposes, origin=Origin(program="Cobaya")))


def _derived_parameters(chain: Path) -> set[str]:
    """Name the parameters that have no prior in the run's settings, if those lie beside it."""
    root = re.sub(r"\.\d+$", "", chain.stem)
    settings = chain.with_name(f"{root}.updated.yaml")
    if not settings.is_file():
        return set()
    try:  # this loader builds nothing but text, lists and dictionaries, whatever the tags say
        document = yaml.load("\n".join(logs.companion_lines(settings)), yaml.BaseLoader)
        parameters = document["params"]
        return {name for name, about in parameters.items() if "prior" not in about}
    except (yaml.YAMLError, KeyError, TypeError, AttributeError) as error:
        raise InvalidTargetError(
            f"Its settings, {settings.name}, do not list its parameters as Cobaya would. Restore "
            "that file, or move it away and leave out derived parameters with --exclude."
        ) from error


def _cooled(columns: Columns) -> Columns:
    """Reweight a tempered chain, which was drawn from the posterior to the power 1/T.

    Its minuslogpost is divided by T and the parts of that are not, so the rows themselves show T.
    """
    named = dict(zip(columns.labels, columns.values.T, strict=True))
    if not {"minuslogprior", "chi2"} <= named.keys():
        return columns
    tempered, whole = named["minuslogpost"], named["minuslogprior"] + named["chi2"] / 2
    if not len(whole) or not np.isfinite([tempered, whole]).all() or not tempered.any():
        return columns
    temperature = float(whole @ tempered / (tempered @ tempered))
    is_proportional = np.allclose(whole, temperature * tempered, 0, 1e-5 * np.abs(whole).max())
    if abs(temperature - 1) < 1e-4 or not is_proportional:
        return columns
    warn(
        f"The chain was run at a temperature of {temperature:.4g}, and has been reweighted to the "
        "posterior itself. It then has importance weights, so it can be fitted but not scored."
    )
    log_factors = tempered - whole
    return columns.with_weights(named["weight"] * np.exp(log_factors - log_factors.max()))
