"""emcee's HDF5 backend: a group whose ``chain`` has the axes (step, walker, parameter)."""

from collections.abc import Mapping
from typing import Any

from samplerzoo.readers.contents import Dialect, Variable, stored_run
from samplerzoo.readers.datasets import is_numeric, load
from samplerzoo.runs.columns.arrays import check_parameters
from samplerzoo.runs.columns.objects import EMCEE
from samplerzoo.runs.columns.table import Columns


def claims(path: str, members: Mapping[str, Any]) -> bool:
    """Look for the chain beside its log density."""
    chain = members.get("chain")
    return "log_prob" in members and is_numeric(chain) and members["chain"].ndim == 3


def read(group: Any, members: Mapping[str, Any], dialect: Dialect) -> Variable:
    """List the run, with a chain for each walker. Steps that it never reached are zeros."""

    def columns() -> Columns:
        chain = members["chain"]
        n_steps = max(0, min(int(group.attrs.get("iteration", len(chain))), len(chain)))
        check_parameters({"chain": (n_steps, *chain.shape[1:])}, 2, dialect.selection)
        draws = load(chain, slice(n_steps)).transpose(1, 0, 2)
        return Columns.of_chains(draws, complete=True, origin=EMCEE)

    return stored_run("emcee", columns)
