"""Every measure of one sampler, as one row of a table."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import attrs
import numpy as np

from samplerzoo._progress import announce
from samplerzoo.capabilities import HasTimeConstant, HasWeights, IsEstimated, RunsBeyondGaussians
from samplerzoo.dynamics.convergence import Convergence
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import PluginError, PrecisionError
from samplerzoo.measures.bias import covariance_mismatch, is_biased
from samplerzoo.measures.decorrelation import decorrelation_time
from samplerzoo.measures.error_curves import SimulatedError
from samplerzoo.measures.estimation import estimation_error
from samplerzoo.measures.gradients import steps_and_cost
from samplerzoo.measures.ringing import dt_sensitivity, rebound_time
from samplerzoo.measures.slowing import langevin_slowing_cost, slowing_cost
from samplerzoo.sampler import Sampler
from samplerzoo.scoring.estimate import Estimate

_Figure = TypeVar("_Figure")
Clock = Literal["time", "gradient"]


@attrs.frozen(kw_only=True)
class Result:
    """One sampler's row in a comparison. A figure that does not apply is None, never NaN.

    Attributes
    ----------
    sampler : str
        The row's label.
    status : {"ok", "skipped", "failed"}
    message : str
        The reason for a skip or a failure, or a caveat.
    slowing_cost : float
        ψ.
    speedup : float
        Langevin's ψ at the default noise, over this one.
    decorrelation_time, slowest_time_constant : float
        In units of τ_m.
    mean_rmse, covariance_rmse : float
        The estimation errors at the comparison's duration.
    covariance_mismatch : float
        The relative Frobenius distance of the stationary covariance from the target's.
    weight_norm, noise_trace : float
        ‖W‖_F and tr D, for networks.
    build_seconds : float
    biased : bool
        Whether it samples another distribution than the target, beyond any `bias_tolerance`.
    estimated : bool
        Whether the figures come from simulation.
    slowing_cost_standard_error, mean_rmse_standard_error, covariance_rmse_standard_error : float
        For figures that do.
    step_duration : float
        The time that a chain's step was charged, in units of τ_m.
    gradients_per_step, gradients_to_precision : float
        With ``per="gradient"``. See :func:`gradients_to_precision`, which is None here if a bias
        forbids it.
    gradients_to_precision_low, gradients_to_precision_high : float
        Its 95% interval, if it is estimated.
    rebound_time : float
        The last lag at which ‖K‖ was seen back above 1/e, after the decorrelation time.
    dt_sensitivity : float
        The factor by which the errors vary as `dt` does by 3%, if K falls within one `dt`.
    beyond_gaussian : {"exact", "unadjusted", "unusable"}
        How it would do on a posterior that is not Gaussian. An unadjusted sampler runs there, and
        must be checked for bias. It is None for a run that was supplied.
    """

    sampler: str
    status: Literal["ok", "skipped", "failed"]
    message: str = ""
    slowing_cost: float | None = None
    speedup: float | None = None
    decorrelation_time: float | None = None
    slowest_time_constant: float | None = None
    mean_rmse: float | None = None
    covariance_rmse: float | None = None
    covariance_mismatch: float | None = None
    weight_norm: float | None = None
    noise_trace: float | None = None
    build_seconds: float | None = None
    biased: bool = False
    estimated: bool = False
    slowing_cost_standard_error: float | None = None
    mean_rmse_standard_error: float | None = None
    covariance_rmse_standard_error: float | None = None
    step_duration: float | None = None
    gradients_per_step: float | None = None
    gradients_to_precision: float | None = None
    gradients_to_precision_low: float | None = None
    gradients_to_precision_high: float | None = None
    rebound_time: float | None = None
    dt_sensitivity: float | None = None
    beyond_gaussian: str | None = None

    def __attrs_post_init__(self) -> None:
        for field, value in self.to_record().items():
            if isinstance(value, float) and not np.isfinite(value):
                raise PluginError(f"The sampler's {field} came out as {value}.")

    def to_record(self) -> dict[str, Any]:
        """Return the row as a flat dictionary."""
        return attrs.asdict(self)


def price(sampler: Sampler) -> dict[str, Any]:
    """Return ‖W‖_F and tr D under the names of their fields, if the sampler has them."""
    if isinstance(sampler, LinearNetwork):  # whose dense matrices may not have been made
        norm, trace = sampler._price()
    elif isinstance(sampler, HasWeights):
        norm, trace = float(np.linalg.norm(sampler.weights)), float(np.trace(sampler.diffusion))
    else:
        return {}
    return {"weight_norm": norm, "noise_trace": trace}


def gradient_count(count: float, per_step: float) -> dict[str, Any]:
    """Return the gradients to precision, under the names of their fields."""
    fields: dict[str, Any] = {"gradients_per_step": per_step}
    if math.isfinite(count):
        fields["gradients_to_precision"] = float(count)
    if isinstance(count, Estimate):
        low, high = count.interval()
        fields |= {"gradients_to_precision_low": max(low, 0.0), "gradients_to_precision_high": high}
    return fields


def measure(
    label: str,
    sampler: Sampler,
    duration: float,
    dt: float,
    per: Clock,
    bias_tolerance: float | None,
) -> Result:
    """Compute every measure that applies to a sampler."""

    def staged(stage: str, figure: Callable[..., _Figure], *settings: float | None) -> _Figure:
        announce(f"{label}: {stage}")
        return figure(sampler, *settings)

    figures = gradient_count(*staged("gradients", steps_and_cost)) if per == "gradient" else {}
    mismatch = staged("covariance", covariance_mismatch)
    cost = staged("slowing cost", slowing_cost)
    error = staged("errors", estimation_error, duration, dt)
    if isinstance(sampler, HasTimeConstant):
        figures["slowest_time_constant"] = float(sampler.slowest_time_constant())
    figures |= price(sampler)
    if isinstance(cost, Estimate):
        figures["slowing_cost_standard_error"] = cost.standard_error
    if isinstance(error, SimulatedError):
        figures["mean_rmse_standard_error"] = float(error.mean_standard_error[0])
        figures["covariance_rmse_standard_error"] = float(error.covariance_standard_error[0])
    if (step := getattr(sampler, "step_duration", None)) and getattr(sampler, "_is_stepped", True):
        figures["step_duration"] = float(step)
    figures["decorrelation_time"] = decay = staged("decorrelation time", decorrelation_time)
    # These look further than the figures do, and a fault out there must not cost the row.
    with contextlib.suppress(PluginError, PrecisionError):
        figures["rebound_time"] = staged("ringing", rebound_time, decay, cost)
        if decay < dt and not isinstance(sampler, IsEstimated):
            figures["dt_sensitivity"] = dt_sensitivity(sampler, error, dt)
    figures["beyond_gaussian"] = "unusable"
    if isinstance(sampler, RunsBeyondGaussians):
        figures["beyond_gaussian"] = sampler.beyond_gaussian()
    record = getattr(sampler, "convergence", None)
    unfinished = record.message if isinstance(record, Convergence) and not record.converged else ""
    return Result(
        sampler=label,
        status="ok",
        message=f"{unfinished} {getattr(sampler, 'remark', '')}".strip(),
        biased=staged("bias", is_biased, bias_tolerance),
        estimated=isinstance(sampler, IsEstimated),
        slowing_cost=float(cost),
        speedup=langevin_slowing_cost(sampler.target) / cost if cost else None,
        mean_rmse=float(error.mean_rmse[0]),
        covariance_rmse=float(error.covariance_rmse[0]),
        covariance_mismatch=mismatch,
        **figures,
    )
