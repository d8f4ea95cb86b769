"""A cap on ‖W‖_F, in place of a price for the weights.

Where a search cannot move on the cap itself, it minimises::

    log ψ + k max(0, log(‖W‖_F / cap))² / 2

If 1% more weight would make the network e% faster, the minimum is e/k over the cap. That is the
fastest network for its own weights, so the search has only to aim a little low, or to scale back.
"""

import math

import numpy as np

import samplerzoo as sz

DEFAULT_L2 = 0.1
_STIFFNESS = 200.0  # k. On real posteriors e is below 3, except near the least weights possible.


def price_or_budget(l2: float, weight_budget: float | None) -> tuple[float | None, float | None]:
    """Check the two options, and return None for the one that does not apply."""
    if weight_budget is None:
        return sz.validation.positive("l2", l2), None
    if l2 != DEFAULT_L2:
        raise sz.InvalidArgumentError("Give l2 or weight_budget, not both.")
    return None, sz.validation.positive("weight_budget", weight_budget)


def penalty_beyond(weights: sz.Array, least: float, most: float) -> tuple[float, sz.Array]:
    """Return the term above for whichever bound ‖W‖_F has passed, and its gradient in W."""
    norm = float(np.linalg.norm(weights))
    if least <= norm <= most:
        return 0.0, np.zeros_like(weights)
    excess = math.log(norm / (least if norm < least else most))
    return _STIFFNESS * excess**2 / 2, weights * (_STIFFNESS * excess / norm**2)
