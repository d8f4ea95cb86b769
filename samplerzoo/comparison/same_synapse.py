"""Give every network of a comparison the same synapse, and tell which one a row has."""

import inspect
from collections.abc import Mapping
from typing import Any

from samplerzoo.comparison.lineup import Resolved
from samplerzoo.comparison.result import Clock
from samplerzoo.dynamics.skew_family import as_synapse
from samplerzoo.errors import InvalidArgumentError, SkipSampler
from samplerzoo.registry.names import SYNAPSE, why_no_synapse


def check_synapse(
    value: float | None, per: Clock, options: Mapping[str, Mapping[str, Any]]
) -> float | None:
    """Return the synaptic time constant, unless other arguments contradict it."""
    synapse = as_synapse(value)
    if synapse is None:
        return None
    if per == "gradient":
        raise InvalidArgumentError(
            "Only networks have synapses, and they take no gradients. Compare per time, or leave "
            "out the synaptic time constant."
        )
    for label, given in options.items():
        if given.get(SYNAPSE, synapse) != synapse:
            raise InvalidArgumentError(
                f"The options of {label!r} give it another {SYNAPSE} than that of the comparison. "
                "Leave out one of the two."
            )
    return synapse


def synapse_of(entry: object, options: Mapping[str, Any]) -> float | None:
    """Return a sampler's own synapse, or for a class or one that does not say, that asked of it."""
    asked = options.get(SYNAPSE)
    try:
        return as_synapse(asked if inspect.isclass(entry) else getattr(entry, SYNAPSE, asked))
    except InvalidArgumentError:  # the row of a sampler that refused the value has that message
        return None


def synapse_option(entry: Resolved, synapse: float) -> dict[str, float]:
    """Return the option that builds an entry for the synapse, or skip it if there is none."""
    if not inspect.isclass(entry):
        if getattr(entry, SYNAPSE, None) != synapse:
            raise SkipSampler("It was not built for this synapse.")
        return {}
    if reason := why_no_synapse(entry):
        raise SkipSampler(reason)
    return {SYNAPSE: synapse}
