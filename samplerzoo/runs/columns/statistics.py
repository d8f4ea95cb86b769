"""What Hamiltonian samplers record about each transition, under the names of each program."""

from collections.abc import Mapping

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.trace import GRADIENTS

# The keys are ArviZ's names. The others are those of Stan, PyMC, nutpie, NumPyro, BlackJAX and
# Turing, in lower case.
_ALIASES = {
    GRADIENTS: ("n_leapfrog__", "n_leapfrog", "num_steps", "num_integration_steps", "tree_size"),
    "diverging": ("divergent__", "n_divergent__", "divergent", "is_divergent", "numerical_error"),
    "energy": ("energy__", "hamiltonian_energy"),
    "lp": ("lp__", "logp", "model_logp", "log_density", "potential_energy"),
    "tree_depth": ("treedepth__", "depth", "num_trajectory_expansions"),
    "reached_max_treedepth": ("maxdepth_reached", "reached_max_tree_depth"),
    "acceptance_rate": ("accept_stat__", "accept_prob", "mean_tree_accept"),
}
_CANONICAL = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}


def statistic_named(name: str) -> str | None:
    """Return our name for one of a sampler's own columns, if it is a statistic that we use."""
    return _CANONICAL.get(name.lower())


def usable_statistics(recorded: Mapping[str, Array]) -> dict[str, Array]:
    """Rename a program's statistics, and drop those that we do not use or that have gaps."""
    usable: dict[str, Array] = {}
    for name, values in recorded.items():
        statistic = statistic_named(name)
        if statistic is None or not np.isfinite(values).all():
            continue
        if statistic == GRADIENTS and not (np.all(values >= 0) and values.any()):
            continue
        usable.setdefault(statistic, values.astype(np.float64))
    return usable
