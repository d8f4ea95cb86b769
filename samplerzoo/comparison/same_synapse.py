"""Give every network of a comparison the same synapse."""

import inspect
from collections.abc import Mapping
from typing import Any

from samplerzoo import registry
from samplerzoo._subclassing import is_ordinary
from samplerzoo.comparison.lineup import Resolved
from samplerzoo.comparison.result import Clock
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.dynamics.skew_family import as_synapse
from samplerzoo.errors import InvalidArgumentError, SkipSampler

_OPTION = "synaptic_time_constant"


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
        if given.get(_OPTION, synapse) != synapse:
            raise InvalidArgumentError(
                f"The options of {label!r} give it another {_OPTION} than that of the comparison. "
                "Leave out one of the two."
            )
    return synapse


def synapse_option(entry: Resolved, synapse: float) -> dict[str, float]:
    """Return the option that builds an entry for the synapse, or skip it if there is none."""
    if not inspect.isclass(entry):
        if getattr(entry, _OPTION, None) != synapse:
            raise SkipSampler("It was not built for this synapse.")
        return {}
    # Every network inherits a field of this name, which is no sign of a design for a synapse.
    is_in_its_own_init = is_ordinary(entry) and _OPTION in registry.option_defaults(entry)
    if is_in_its_own_init or _OPTION in inspect.signature(entry.build).parameters:
        return {_OPTION: synapse}
    if issubclass(entry, LinearNetwork):
        raise SkipSampler("It has no design for a synapse.")
    raise SkipSampler("It is not a network, so it has no synapse.")
