"""Build the row of a sampler, or of a run, from its evaluator."""

import contextlib
import math
from typing import Any

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._progress import announce
from samplerzoo.capabilities import HasTimeConstant, HasWeights, RunsBeyondGaussians
from samplerzoo.comparison.result import Clock, Result
from samplerzoo.dynamics.convergence import Convergence
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import PluginError, PrecisionError
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.error_curves import SimulatedError
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.evaluator import Evaluator
from samplerzoo.measures.recorded.supplied import SuppliedRun
from samplerzoo.measures.slowing import langevin_slowing_cost
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, count_draws


@attrs.frozen
class Yardstick:
    """How the rows of a comparison are measured. `compare` documents the fields."""

    duration: float = 10.0
    dt: float = 0.1
    per: Clock = "time"
    bias_tolerance: float | None = None

    def __attrs_post_init__(self) -> None:
        count_draws(self.duration, self.dt)
        if self.per not in ("time", "gradient"):
            raise validation.unknown("clock", self.per, ["time", "gradient"])
        if self.bias_tolerance is not None:
            validation.positive("bias_tolerance", self.bias_tolerance)


def measure(label: str, entry: Sampler | Trace, target: Gaussian, yardstick: Yardstick) -> Result:
    """Compute every figure that applies to a sampler, or to a run on this target."""
    counts_gradients = yardstick.per == "gradient"
    announce(f"{label}: running")
    evaluator: Evaluator
    if isinstance(entry, Trace):
        evaluator = SuppliedRun(entry, target, needs_gradients=counts_gradients)
    else:
        evaluator = evaluator_of(entry)
    figures: dict[str, Any] = {"message": evaluator.remark}
    if counts_gradients:
        announce(f"{label}: gradients")
        figures |= _gradient_figures(evaluator)
    # A program's run is ranked per gradient even if it is too short to have a slowing cost.
    if isinstance(entry, Sampler) or not counts_gradients:
        figures |= _time_figures(label, evaluator, yardstick)
    if isinstance(entry, Sampler):
        figures |= _declared_figures(entry)
    announce(f"{label}: bias")
    biased = evaluator.is_biased(yardstick.bias_tolerance)
    return Result(
        sampler=label, status="ok", biased=biased, estimated=evaluator.is_estimated, **figures
    )


def price(sampler: Sampler) -> dict[str, Any]:
    """Return ‖W‖_F and tr D under the names of their fields, if the sampler has them."""
    if isinstance(sampler, LinearNetwork):  # whose dense matrices may not have been made
        norm, trace = sampler.weight_norm_and_noise_trace()
    elif isinstance(sampler, HasWeights):
        norm, trace = float(np.linalg.norm(sampler.weights)), float(np.trace(sampler.diffusion))
    else:
        return {}
    return {"weight_norm": norm, "noise_trace": trace}


def _gradient_figures(evaluator: Evaluator) -> dict[str, Any]:
    count, per_step = evaluator.gradient_count()
    figures: dict[str, Any] = {"gradients_per_step": per_step}
    if math.isfinite(count):
        figures["gradients_to_precision"] = float(count)
    if isinstance(count, Estimate):
        low, high = count.interval()
        figures["gradients_to_precision_low"] = max(low, 0.0)
        figures["gradients_to_precision_high"] = high if math.isfinite(high) else None
    return figures


def _time_figures(label: str, evaluator: Evaluator, yardstick: Yardstick) -> dict[str, Any]:
    announce(f"{label}: covariance")
    figures: dict[str, Any] = {"covariance_mismatch": evaluator.covariance_mismatch()}
    if evaluator.step_duration:
        figures["step_duration"] = float(evaluator.step_duration)

    announce(f"{label}: slowing cost")
    cost = evaluator.slowing_cost()
    figures["slowing_cost"] = float(cost)
    figures["speedup"] = langevin_slowing_cost(evaluator.target) / cost if cost else None
    if isinstance(cost, Estimate):
        figures["slowing_cost_standard_error"] = cost.standard_error

    announce(f"{label}: errors")
    error = evaluator.errors_of_the_row(yardstick.duration, yardstick.dt)
    if error is not None:
        figures["mean_rmse"] = float(error.mean_rmse[0])
        figures["covariance_rmse"] = float(error.covariance_rmse[0])
    if isinstance(error, SimulatedError):
        figures["mean_rmse_standard_error"] = float(error.mean_standard_error[0])
        figures["covariance_rmse_standard_error"] = float(error.covariance_standard_error[0])

    announce(f"{label}: decorrelation time")
    figures["decorrelation_time"] = decay = evaluator.decorrelation_time()
    # These look further than the figures do, and a fault out there must not cost the row.
    with contextlib.suppress(PluginError, PrecisionError):
        announce(f"{label}: ringing")
        figures["rebound_time"] = evaluator.rebound_time(decay, cost)
        if error is not None and decay < yardstick.dt:
            figures["dt_sensitivity"] = evaluator.dt_sensitivity(error, yardstick.dt)
    return figures


def _declared_figures(sampler: Sampler) -> dict[str, Any]:
    """Return what a sampler says of itself."""
    figures = price(sampler)
    if isinstance(sampler, HasTimeConstant):
        figures["slowest_time_constant"] = float(sampler.slowest_time_constant())
    figures["beyond_gaussian"] = "unusable"
    if isinstance(sampler, RunsBeyondGaussians):
        figures["beyond_gaussian"] = sampler.beyond_gaussian()
    record = getattr(sampler, "convergence", None)
    unfinished = record.message if isinstance(record, Convergence) and not record.converged else ""
    figures["message"] = f"{unfinished} {getattr(sampler, 'remark', '')}".strip()
    return figures
