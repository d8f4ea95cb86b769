"""The files that samplerzoo itself writes, which are read whole."""

import contextlib
import json
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, Role, Table, Variable, stored_run
from samplerzoo.runs.columns.table import Columns
from samplerzoo.runs.columns.traces import table_of
from samplerzoo.trace import STATISTICS, Trace


def recognised(contents: Contents) -> Contents:
    """Make the run, or the network's target, the variable that is meant in what `export` wrote."""
    variables = contents.variables
    if {"weights", "diffusion", "covariance", "mean"} <= variables.keys():
        target = _target(variables["covariance"], variables["mean"], contents.names)
        return attrs.evolve(
            contents, variables=variables | {"covariance": target}, default="covariance"
        )
    if {"times", "draws"} <= variables.keys():
        shape = variables["draws"].shape or ()
        if len(shape) == 3 and variables["times"].shape == (shape[1], 1):
            run = stored_run("samplerzoo", lambda: _run(variables, contents.names))
            return attrs.evolve(contents, variables=variables | {"draws": run}, default="draws")
    return contents


def saved_target(variables: Mapping[str, Variable], names: Sequence[str] | None) -> Contents:
    """Make the target the variable that is meant in what `save` wrote."""
    labels = tuple(names) if names else None
    target = _target(variables["target/covariance"], variables["target/mean"], labels)
    return Contents({**variables, "target/covariance": target}, default="target/covariance")


def _target(covariance: Variable, mean: Variable, names: tuple[str, ...] | None) -> Variable:
    def read(role: Role) -> Table:
        return Table(covariance.read(role).values, names, mean=np.ravel(mean.read("vector").values))

    return Variable(covariance.shape, read, kind="covariance")


def _run(variables: Mapping[str, Variable], names: tuple[str, ...] | None) -> Columns:
    def arrays(*keys: str) -> dict[str, np.ndarray]:
        return {key: variables[key].read("draws").values for key in keys if key in variables}

    fields = arrays("times", "draws", "hidden", "weights", "gradients")
    fields["times"] = fields["times"].ravel()
    trace = Trace(**fields, names=names, statistics=arrays(*STATISTICS), origin=_origin(variables))
    return table_of(trace)


def _origin(variables: Mapping[str, Variable]) -> Origin:
    """Decode the JSON that `export` keeps as bytes. Older exports have none."""
    with contextlib.suppress(KeyError):
        codes = variables["origin"].read("vector").values
        fields = json.loads(codes.astype(np.uint8).tobytes())
        fields |= {key: tuple(value) for key, value in fields.items() if isinstance(value, list)}
        return Origin(**fields)
    return Origin()
