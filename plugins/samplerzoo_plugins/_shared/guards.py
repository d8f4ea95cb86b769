"""Checks of the options and targets that several samplers share."""

from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np

import samplerzoo as sz

_Network = TypeVar("_Network", bound=sz.LinearNetwork)
_Chain = TypeVar("_Chain", bound=sz.LinearChain)
# What a trial point raises if it is unstable or too stiff. To a search, its loss is infinite.
TOO_STIFF = (sz.UnstableError, sz.PrecisionError, np.linalg.LinAlgError)
# Beyond this ratio of eigenvalues, rounding in W swamps the slowest mode of a dense network.
_MAX_CONDITION = 1e13


def check_condition(target: sz.Gaussian) -> None:
    """Refuse a target whose axes cannot be coupled in double precision."""
    condition = target.eigenvalues[-1] / target.eigenvalues[0]
    if not 0 < condition < _MAX_CONDITION:
        raise sz.PrecisionError(
            f"The covariance has condition number {condition:.1e}, too large to couple its "
            "axes in double precision. If the variances differ widely, use --standardize "
            "(target.standardized() in Python). If variables are nearly collinear, leave one "
            "out with --exclude."
        )


def check_size(name: str, target: sz.Gaussian, max_dim: int) -> None:
    """Skip a target that is large enough to take an hour, or 10 GB."""
    if target.dim > sz.validation.count("max_dim", max_dim):
        raise sz.SkipSampler(
            f"N = {target.dim} is over max_dim = {max_dim}, and the time grows as N^3. To run it "
            f"anyway, use --set {name}.max_dim={target.dim}, or max_dim={target.dim} in Python."
        )


def stable_step(step_size: float) -> float:
    """Refuse a step, relative to the narrowest direction, at which an integrator diverges."""
    if (step := sz.validation.positive("step_size", step_size)) >= 2:
        raise sz.InvalidArgumentError(
            f"step_size must be below 2 for the chain to be stable, not {step_size}."
        )
    return step


def checked_synapse(synaptic_time_constant: float | None) -> float:
    """Return the synaptic time constant, which is zero for a network that has no synapse."""
    if synaptic_time_constant is None:
        return 0.0
    return sz.validation.non_negative("synaptic_time_constant", synaptic_time_constant)


def synapse_fields(synapse: float, options: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords that give a network this synapse, and record it among its options."""
    if not synapse:
        return {"options": options}
    own = {"synaptic_time_constant": synapse}
    return own | {"options": options | own}


def designed_for(synapse: float, network: _Network) -> _Network:
    """Return the network, with a warning if a subclass put another synapse behind its weights."""
    return network.checked_for(synaptic_time_constant=synapse)


def field_from_option(option: str) -> Any:
    """Return a field whose default is an option, so that a subclass can still set another value."""
    default = attrs.Factory(lambda sampler: sampler.options.get(option, 1.0), takes_self=True)
    return attrs.field(default=default, kw_only=True)


def priced(chain: Callable[..., _Chain], **prices: float) -> _Chain:
    """Make a chain whose fields default to these prices, which a subclass may yet ask for."""
    try:
        return chain()
    except (KeyError, TypeError):
        return chain(**prices)
