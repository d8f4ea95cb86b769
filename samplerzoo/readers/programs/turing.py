"""Turing's chains as a table: iteration and chain, the parameters, and MCMCChains' internals."""

import attrs

from samplerzoo.columns.origin import Origin
from samplerzoo.columns.table import Columns, Purpose
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text

_DENSITIES = ("lp", "log_density", "logprior", "loglikelihood", "logjoint")
_INTERNALS = (
    "is_accept",
    "acceptance_rate",
    "hamiltonian_energy",
    "hamiltonian_energy_error",
    "max_hamiltonian_energy_error",
    "tree_depth",
    "numerical_error",
    "step_size",
    "nom_step_size",
)
_PURPOSES = {
    "iteration": Purpose.COUNTER,
    "chain": Purpose.CHAIN,
    "n_steps": Purpose.GRADIENTS,
    **dict.fromkeys(_DENSITIES, Purpose.DENSITY),
    **dict.fromkeys(_INTERNALS, Purpose.BOOKKEEPING),
}


def claims(text: Text) -> bool:
    """Look for the internals of its Hamiltonian samplers. Its others write only common names."""
    return (
        bool(text.body)
        and "hamiltonian_energy" in text.body[0][1]
        and "is_accept" in text.body[0][1]
    )


def read(text: Text) -> Contents:
    """List the run."""

    def columns() -> Columns:
        table = logs.marked(logs.under(text, text.body[0]), _PURPOSES.get)
        return attrs.evolve(table, origin=Origin(program="Turing"))

    return run_file("Turing", columns)
