"""Evaluate one sampler: gather the figures of its evaluator into a row."""

import contextlib
import inspect
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from samplerzoo._authorship import blamed
from samplerzoo._progress import announce
from samplerzoo._unused_lines import notes
from samplerzoo.capabilities import HasTimeConstant, HasWeights, RunsBeyondGaussians
from samplerzoo.comparison.caveats import ASSUMED
from samplerzoo.comparison.result import Clock, Result, Yardstick
from samplerzoo.comparison.same_synapse import synapse_of
from samplerzoo.comparison.smaller_step import smaller_step_advice
from samplerzoo.dynamics.convergence import Convergence
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import PluginError, PrecisionError, SkipSampler, describe
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.error_curves import SimulatedError
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.evaluator import NO_GRADIENTS, Evaluator
from samplerzoo.measures.gaussianity import is_only_assumed
from samplerzoo.measures.slowing import langevin_damping, langevin_slowing_cost
from samplerzoo.registry import own_name
from samplerzoo.sampler import Sampler, require_sampler


def evaluate(
    sampler: Sampler, *, duration: float = 10.0, dt: float = 0.1, per: Clock = "time"
) -> Result:
    """Measure one sampler, and return the row that :func:`compare` would give it.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`build`.
    duration, dt : float
        The errors of the mean and the covariance are those of a run of this length, with draws this
        far apart. Both are in units of τ_m.
    per : {"time", "gradient"}
        With "gradient", the row also has the count of :func:`gradients_to_precision`.

    Returns
    -------
    Result
        Print it for a table of its figures. If the sampler cannot be measured, its ``status`` and
        ``message`` say why.

    Raises
    ------
    InvalidArgumentError
        If `sampler` is not a built sampler, or another argument is out of range.

    See Also
    --------
    compare : Rank several samplers.
    slowing_cost, estimation_error : Compute one of the figures alone.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> row = sz.evaluate(sz.build("cholesky", sz.targets.spiked(100, rng=0)))
    >>> print(f"{row.slowing_cost:.4f} {row.speedup:.1f} {row.mean_rmse:.3f}")
    0.1125 20.6 0.735
    """
    yardstick = Yardstick(duration, dt, per)
    label = own_name(require_sampler(sampler))
    try:
        check_countable(sampler, yardstick)
        return row_of_a_sampler(label, sampler, {}, yardstick)
    except (Exception, SystemExit) as error:
        fields = failure_fields(error, sampler)
        return Result(sampler=label, synaptic_time_constant=synapse_of(sampler, {}), **fields)


def check_countable(entry: type[Sampler] | Sampler, yardstick: Yardstick) -> None:
    """Skip, without building it, a sampler that has no gradients where those are to be counted."""
    per_step = getattr(entry, "gradients_per_step", None)
    if inspect.isclass(entry) and inspect.ismemberdescriptor(per_step):  # an attrs field
        per_step = attrs.fields_dict(entry)["gradients_per_step"].default
    if yardstick.per == "gradient" and per_step is None:
        raise SkipSampler(NO_GRADIENTS)


def row_of_a_sampler(
    label: str, sampler: Sampler, options: Mapping[str, Any], yardstick: Yardstick
) -> Result:
    """Measure a sampler that was built with these options."""
    announce(f"{label}: running")
    row = row_of(label, evaluator_of(sampler), sampler, yardstick)
    row = attrs.evolve(row, synaptic_time_constant=synapse_of(sampler, options))
    if yardstick.per == "gradient" and row.gradients_to_precision is None:
        message = f"{row.message} {smaller_step_advice(sampler, options)}".strip()
        return attrs.evolve(row, message=message)
    return row


def row_of(
    label: str, evaluator: Evaluator, sampler: Sampler | None, yardstick: Yardstick
) -> Result:
    """Compute every figure that applies. A run that a user supplied has no `sampler`."""
    counts_gradients = yardstick.per == "gradient"
    figures: dict[str, Any] = {"message": evaluator.remark}
    if counts_gradients:
        announce(f"{label}: gradients")
        figures |= _gradient_figures(evaluator)
    # A program's run is ranked per gradient even if it is too short to have a slowing cost.
    if sampler is not None or not counts_gradients:
        figures |= _time_figures(label, evaluator, yardstick)
    if sampler is not None:
        figures |= _declared_figures(sampler)
    announce(f"{label}: bias")
    figures["biased"] = evaluator.is_biased(yardstick.bias_tolerance)
    figures["estimated"] = evaluator.is_estimated
    return Result(sampler=label, status="ok", _yardstick=yardstick, **figures)


def failure_fields(error: BaseException, entry: object) -> dict[str, Any]:
    """Return the status and message of the row that an exception leaves."""
    if isinstance(error, SkipSampler):
        return {"status": "skipped", "message": describe(error)}
    cls = entry if inspect.isclass(entry) else type(entry)
    return {"status": "failed", "message": blamed(error, cls)}


def price(sampler: Sampler) -> dict[str, Any]:
    """Return ‖W‖_F, tr D and the damping by the names of their fields, if this is a network."""
    if isinstance(sampler, LinearNetwork):  # whose dense matrices may not have been made
        norm, trace = sampler.weight_norm_and_noise_trace()
        rate = sampler.mean_leak_rate()
    elif isinstance(sampler, HasWeights):
        norm, trace = float(np.linalg.norm(sampler.weights)), float(np.trace(sampler.diffusion))
        rate = float(np.mean(1 - np.diagonal(sampler.weights)))
    else:
        return {}
    return {"weight_norm": norm, "noise_trace": trace, "damping": rate}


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
    baseline = langevin_slowing_cost(evaluator.target)
    if yardstick.equal_damping:
        baseline *= langevin_damping(evaluator.target)
    figures["speedup"] = baseline / cost if cost else None
    if isinstance(cost, Estimate):
        figures["slowing_cost_standard_error"] = cost.standard_error

    announce(f"{label}: errors")
    error = evaluator.errors_of_the_row(yardstick.duration, yardstick.dt)
    if error is not None:
        figures["mean_rmse"] = float(error.mean_rmse[0])
        figures["covariance_rmse"] = float(error.covariance_rmse[0])
    if isinstance(error, SimulatedError):
        if evaluator.is_estimated:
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
    assumed = ASSUMED if is_only_assumed(sampler) else ""
    remarks = unfinished, str(getattr(sampler, "remark", "")), *notes(sampler), assumed
    figures["message"] = " ".join(filter(None, remarks))
    return figures
