"""Turing's chains as a table: iteration and chain, the parameters, and the sampler's internals."""

import attrs

from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns, Purpose

_DENSITIES = ("lp", "log_density", "logprior", "loglikelihood", "logjoint")
_INTERNALS = (
    *("is_accept", "acceptance_rate", "tree_depth", "numerical_error", "is_adapt"),
    *("hamiltonian_energy", "hamiltonian_energy_error", "max_hamiltonian_energy_error"),
    *("step_size", "nom_step_size"),
    "accepted",  # of Metropolis-Hastings
    *("logevidence", "le"),  # of the particle samplers
    "SGLD_stepsize",
)
_PURPOSES = {
    "n_steps": Purpose.GRADIENTS,
    "weight": Purpose.WEIGHTS,
    **dict.fromkeys(_DENSITIES, Purpose.DENSITY),
    **dict.fromkeys(_INTERNALS, Purpose.BOOKKEEPING),
}
_COUNTERS = {"iteration": Purpose.COUNTER, "chain": Purpose.CHAIN}


def claims(text: Text) -> bool:
    """Look for the two counters in front, and a log density among the internals at the end."""
    header = text.body[0][1].lower() if text.body else ""
    if "iteration" not in header[:30] or "chain" not in header[:30]:
        return False
    names = logs.names_in(text.body[0])
    has_counters = set(names[:2]) == _COUNTERS.keys()
    return has_counters and any(names[at] in _DENSITIES for at in _internals(names))


def read(text: Text) -> Contents:
    """List the run."""

    def columns() -> Columns:
        table = logs.under(text, text.body[0])
        names = table.labels
        purposes = {at: _COUNTERS[names[at]] for at in (0, 1)}
        purposes |= {at: _PURPOSES[names[at]] for at in _internals(names)}
        return attrs.evolve(
            table, purposes=purposes, complete=True, origin=Origin(program="Turing")
        )

    return run_file("Turing", columns)


def _internals(names: tuple[str, ...]) -> range:
    """Return the places of the last columns, back to the last that has a parameter's name."""
    first = len(names)
    while first > 3 and names[first - 1] in _PURPOSES:
        first -= 1
    # Only a particle sampler has weights, so for any other that is a parameter.
    is_particle = {"le", "logevidence"} & set(names[first:])
    while first < len(names) and names[first] == "weight" and not is_particle:
        first += 1
    return range(first, len(names))
