"""Find a step size at which a sampler that is too biased would reach the goal after all."""

import math
from collections.abc import Mapping
from typing import Any

from samplerzoo import registry
from samplerzoo.errors import SamplerZooError
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.gradients import gradients_to_precision
from samplerzoo.sampler import Sampler

# A bias in the variance falls at least in proportion to the step, so these cover any sampler whose
# variances are off by less than a factor of 5.
_SHRINK, _MOST_TRIES = 0.7, 10


def smaller_step_advice(sampler: Sampler, options: Mapping[str, Any]) -> str:
    """Rebuild the sampler with ever smaller values of its ``step_size``, and name the cheapest.

    `options` are those that it was built with. The advice is empty if it has no such option.
    """
    own_options = getattr(sampler, "options", {})
    step = own_options.get("step_size", getattr(sampler, "step_size", None))
    if not isinstance(step, int | float):
        return ""
    settings = {**own_options, **options}
    best_step, fewest = None, math.inf
    for _ in range(_MOST_TRIES):
        step = float(f"{_SHRINK * step:.2g}")
        try:
            smaller = registry.build(
                type(sampler), sampler.target, rng=0, **settings | {"step_size": step}
            )
            count = gradients_to_precision(smaller)
        except SamplerZooError:
            break
        if count < fewest:
            best_step, fewest = step, count
        # Each try at a black box is a simulation, so the first that surely gets there will do.
        if math.isfinite(fewest) and (count > fewest or _is_sure(count)):
            break
    if best_step is None:
        return ""
    about = "about " if isinstance(fewest, Estimate) else ""
    return (
        f"Its step is too large for this accuracy. With step_size={best_step:g} it would take "
        f"{about}{fewest:,.0f} gradients."
    )


def _is_sure(count: float) -> bool:
    return isinstance(count, Estimate) and math.isfinite(count.interval()[1])
