"""Which synapses an E/I network may have, and how many units that takes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import samplerzoo as sz

Mask = NDArray[np.bool_]

_MIN_INHIBITORY = 3
# Measured: with fewer synapses for each distinct entry of Σ, the search mostly fails.
_SYNAPSES_PER_ENTRY = 3.75
_MOST_PER_EXCITATORY = 20
_HARD_CONDITION = 2000
_FORMS = (
    "connections must be an (M, M) array of booleans, indexed [to, from], or the chance of a "
    "synapse: one number, or one for E to E pairs and one for the rest, as in 0.1,0.6."
)


def wiring(
    dim: int, n_inhibitory: int | None, connections: Any, rng: np.random.Generator
) -> tuple[int, Mask | None]:
    """Return the number of inhibitory units, and the mask that was given or is drawn."""
    if n_inhibitory is not None:
        n_inhibitory = sz.validation.count("n_inhibitory", n_inhibitory)
    usual = max(math.ceil(dim / 2), _MIN_INHIBITORY)
    if connections is None:
        return n_inhibitory or usual, None
    if hasattr(connections, "toarray"):
        connections = connections.toarray()
    try:
        entries = connections.split(",") if isinstance(connections, str) else connections
        given = np.array(entries, dtype=float)
    except (TypeError, ValueError):
        raise sz.InvalidArgumentError(_FORMS) from None
    if given.shape in ((), (1,), (2,)) and np.all((given >= 0) & (given <= 1)):
        among_excitatory, rest = np.broadcast_to(given, 2).tolist()
        n_inhibitory = n_inhibitory or _enough(dim, among_excitatory, rest, usual)
        if n_inhibitory is None:
            raise sz.InvalidArgumentError(
                f"With a chance of {rest:g} for synapses to and from inhibitory units, too many of "
                "them would be needed. Raise the chance, or set n_inhibitory."
            )
        chances = np.pad(
            np.full((dim, dim), among_excitatory), (0, n_inhibitory), constant_values=rest
        )
        return n_inhibitory, rng.random(chances.shape) < chances
    if given.ndim != 2 or not np.isin(given, (0, 1)).all():
        raise sz.InvalidArgumentError(_FORMS)
    if not len(given) == given.shape[1] > dim or n_inhibitory not in (None, len(given) - dim):
        raise sz.InvalidArgumentError(
            f"connections must have a row and a column for each of the {dim} excitatory units, and "
            f"then for {n_inhibitory or 'some'} inhibitory ones, but its shape is {given.shape}."
        )
    return len(given) - dim, given.astype(bool)


def advice(target: sz.Gaussian, mask: Mask) -> str:
    """Say what to try when this wiring has failed."""
    dim, allowed = target.dim, mask & ~np.eye(len(mask), dtype=bool)
    inner, n_inhibitory = int(allowed[:dim, :dim].sum()), len(mask) - dim
    among_excitatory = inner / max(1, dim * (dim - 1))
    rest = (int(allowed.sum()) - inner) / (n_inhibitory * (2 * dim + n_inhibitory - 1))
    sentences = [
        f"It seems that the wiring cannot carry the target, with {n_inhibitory} inhibitory units, "
        f"{among_excitatory:.0%} of E to E pairs and {rest:.0%} of the rest."
    ]
    if more := _enough(dim, among_excitatory, rest, math.ceil(1.5 * n_inhibitory)):
        sentences.append(f"Try {more} inhibitory units at these densities, or allow more synapses.")
    else:
        sentences.append("Allow more synapses.")
    if (condition := target.eigenvalues[-1] / target.eigenvalues[0]) > _HARD_CONDITION:
        sentences.append(
            f"At a condition number of {condition:.0e}, no number of units may do: "
            "--standardize may lower it."
        )
    return " ".join(sentences)


def _enough(dim: int, among_excitatory: float, rest: float, least: int) -> int | None:
    """Return the fewest inhibitory units that bring enough synapses, if that is a sane number."""
    wanted = _SYNAPSES_PER_ENTRY * dim * (dim + 1) / 2 - among_excitatory * dim**2
    sane = range(least, max(least, _MOST_PER_EXCITATORY * dim) + 1)
    return next((n for n in sane if rest * n * (2 * dim + n) >= max(wanted, 1)), None)
