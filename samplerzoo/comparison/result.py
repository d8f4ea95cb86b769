"""The row of one sampler in a comparison, and the yardstick by which it was measured."""

from typing import Any, Literal

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._immutable import fills_in_new_fields
from samplerzoo.comparison import card
from samplerzoo.errors import InvalidArgumentError, PluginError
from samplerzoo.trace import count_draws

Clock = Literal["time", "gradient"]


@fills_in_new_fields
@attrs.frozen
class Yardstick:
    """How the rows of a comparison are measured. `compare` documents the fields."""

    duration: float = 10.0
    dt: float = 0.1
    per: Clock = "time"
    bias_tolerance: float | None = None
    equal_damping: bool = False

    def __attrs_post_init__(self) -> None:
        count_draws(self.duration, self.dt)
        if self.per not in ("time", "gradient"):
            raise validation.unknown("clock", self.per, ["time", "gradient"])
        if self.bias_tolerance is not None:
            validation.positive("bias_tolerance", self.bias_tolerance)
        if self.equal_damping and self.per == "gradient":
            raise InvalidArgumentError(
                "Only networks have a damping, and they take no gradients. Compare per time, or "
                "leave out --equal-damping (equal_damping in Python)."
            )


def _as_yardstick(value: Yardstick | dict[str, Any] | None) -> Yardstick | None:
    """Take back what ``attrs.asdict`` makes of a row."""
    return Yardstick(**value) if isinstance(value, dict) else value


@fills_in_new_fields
@attrs.frozen(kw_only=True, repr=False)
class Result:
    """One sampler's row in a comparison. A figure that does not apply is None, never NaN.

    Printing it shows the figures that do apply, each with its meaning.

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
        Langevin's ψ over this one. That Langevin has the default noise, or with `equal_damping` a
        damping of 1.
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
        Whether all the figures come from simulation.
    slowing_cost_standard_error, mean_rmse_standard_error, covariance_rmse_standard_error : float
        For figures that do, as the covariance error does for any sampler that is not jointly
        Gaussian.
    step_duration : float
        The time that a chain's step was charged, in units of τ_m.
    gradients_per_step, gradients_to_precision : float
        With ``per="gradient"``. See :func:`gradients_to_precision`, which is None here if a bias
        forbids it.
    gradients_to_precision_low, gradients_to_precision_high : float
        Its 95% interval, if it is estimated. The upper end is None if a bias may forbid the goal.
    rebound_time : float
        The last lag at which ‖K‖ was seen back above 1/e, after the decorrelation time.
    dt_sensitivity : float
        The factor by which the errors vary as `dt` does by 3%, if K falls within one `dt`.
    beyond_gaussian : {"exact", "unadjusted", "unusable"}
        How it would do on a posterior that is not Gaussian. An unadjusted sampler runs there, and
        must be checked for bias. It is None for a run that was supplied.
    synaptic_time_constant : float
        The sampler's synapse, in units of τ_m, or None if it has none. If it was not built, this is
        the synapse that it was to be built for.
    damping : float
        For networks: see :func:`~samplerzoo.analysis.damping`. A network's speed is in proportion
        to it.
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
    synaptic_time_constant: float | None = None
    damping: float | None = None
    # How it was measured, for when it is printed alone. A record leaves that to its comparison.
    _yardstick: Yardstick | None = attrs.field(
        default=None, eq=False, alias="_yardstick", converter=_as_yardstick
    )

    def __attrs_post_init__(self) -> None:
        for field, value in self.to_record().items():
            if isinstance(value, float) and not np.isfinite(value):
                raise PluginError(f"The sampler's {field} came out as {value}.")

    def to_record(self) -> dict[str, Any]:
        """Return the row as a flat dictionary."""
        return {name: getattr(self, name) for name in RECORDED}

    def __repr__(self) -> str:
        return card.as_text(self)

    def _repr_html_(self) -> str:
        return card.as_html(self)


RECORDED = tuple(name for name in attrs.fields_dict(Result) if not name.startswith("_"))
