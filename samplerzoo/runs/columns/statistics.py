"""What Hamiltonian samplers record about each transition, under the names of each program."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from samplerzoo._formatting import listed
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
# Where a draw takes several steps, each has its own entry: sampler_0__diverging, or diverging[0].
_OF_ONE_STEP = re.compile(r"^sampler_\d+__|\[[\d, ]+\]$")
_FLAGS = ("diverging", "reached_max_treedepth")


def statistic_named(name: str) -> str | None:
    """Return our name for one of a sampler's own columns, if it is a statistic that we use."""
    return _CANONICAL.get(_OF_ONE_STEP.sub("", name.lower()))


def per_draw(name: str, values: Array) -> Array | None:
    """Reduce a statistic of shape (row, …) to one value for each row, or to None if it has none.

    Further axes are taken for the steps that make one draw. A draw is flagged if any step was,
    costs the gradients of all, and has the depth of the deepest. Each step has an energy and an
    acceptance rate of its own, which do not combine.
    """
    statistic = statistic_named(name)
    steps = np.asarray(values, dtype=np.float64).reshape(len(values), np.size(values[:1]))
    if steps.shape[1] == 1:
        return steps[:, 0]
    if not steps.size:
        return None
    if statistic in _FLAGS:  # the sum is 0 if no step was flagged, unless one has a gap
        return np.where(np.nan_to_num(steps).any(axis=1), 1.0, steps.sum(axis=1))
    if statistic == GRADIENTS:
        return np.asarray(steps.sum(axis=1))
    return np.asarray(steps.max(axis=1)) if statistic == "tree_depth" else None


def usable_statistics(recorded: Mapping[str, Array]) -> dict[str, Array]:
    """Rename a program's statistics, and give each one value for each draw.

    One that has gaps is dropped, except that a flag still counts wherever it is raised.
    """
    usable: dict[str, Array] = {}
    for name, values in _by_draw(recorded).items():
        statistic = _CANONICAL[name]
        if statistic in _FLAGS and values is not None and np.nan_to_num(values).any():
            usable.setdefault(statistic, np.nan_to_num(values, posinf=1, neginf=1))
        elif values is not None and _is_whole(name, values):
            usable.setdefault(statistic, values)
    return usable


def remark_on_statistics(recorded: Mapping[str, Array]) -> str:
    """Say what `usable_statistics` cannot use in full, if there is anything."""
    by_draw, usable = _by_draw(recorded), usable_statistics(recorded)
    of_steps = [name for name, values in by_draw.items() if values is None]
    broken = [name for name, one in by_draw.items() if one is not None and not _is_whole(name, one)]
    dropped = [name for name in broken if _CANONICAL[name] not in usable]
    partial = [name for name in broken if _CANONICAL[name] in _FLAGS and name not in dropped]
    sentences = {
        "These statistics have several values for each draw, and were not used": of_steps,
        "These statistics are missing or invalid for some draws, and were not used": dropped,
        "These flags are missing for some draws, so their counts may be too low": partial,
    }
    return " ".join(f"{what}: {listed(names)}." for what, names in sentences.items() if names)


def _by_draw(recorded: Mapping[str, Array]) -> dict[str, Array | None]:
    """Gather the steps of each statistic that we use, under the program's name for it."""
    steps = defaultdict(list)
    for name, values in recorded.items():
        if statistic_named(name):
            flat = np.reshape(values, (len(values), np.size(values[:1])))
            steps[_OF_ONE_STEP.sub("", name.lower())].append(flat)
    return {name: per_draw(name, np.hstack(parts)) for name, parts in steps.items()}


def _is_whole(name: str, values: Array) -> bool:
    is_no_count = _CANONICAL[name] == GRADIENTS and (np.any(values < 0) or not values.any())
    return bool(np.isfinite(values).all() and not is_no_count)
