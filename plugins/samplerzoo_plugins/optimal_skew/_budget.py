"""The fastest rotation within a budget on the weights, behind a synapse.

With no synapse ‖W‖² is quadratic in S, and the search moves on the ellipsoid of the budget. Here it
is not. So the search pays for going over the budget, and its result is then scaled back.

A synapse also filters out too fast a rotation, so the fastest network may not need the whole
budget. A second search then spends it, for the sake of a comparison at equal weights, unless that
costs much speed.
"""

import math
import warnings

import attrs
import numpy as np
import scipy.optimize

import samplerzoo as sz
from samplerzoo_plugins._shared.skew import SynapticSkewLoss
from samplerzoo_plugins._shared.weight_budget import penalty_beyond
from samplerzoo_plugins.optimal_skew._search import SkewSearch, spare_weight

_FOR_ROUNDING = 1e-6  # the share of the budget that is left unspent
_LEAST_SHARE, _AIMED_SHARE = 0.905, 0.92  # of the budget, where more weight does not help
_AS_FAST = 1.1  # as a ratio of slowing costs. Local optima differ by as much.


class _BoundedLoss(SynapticSkewLoss):
    """ψ/σ_ξ⁴, times a factor that rises steeply once ‖W‖_F is out of bounds."""

    def __init__(self, loss: SynapticSkewLoss, least: float, most: float) -> None:
        super().__init__(loss.axes, loss.variances, 0.0, loss.synapse)
        self._least, self._most = least, most

    def _charge(self, weights: sz.Array, slowing: float) -> tuple[float, float, sz.Array]:
        log_factor, by_weights = penalty_beyond(weights, self._least, self._most)
        factor = float(np.exp(log_factor))
        return slowing * factor, factor, slowing * factor * by_weights


def search_behind_a_synapse(
    loss: SynapticSkewLoss, budget: float, start: sz.Array, tolerance: float, max_iterations: int
) -> tuple[sz.Array, sz.Convergence]:
    """Return S, and the record of the search for it."""

    def search(skew: sz.Array, least: float) -> tuple[sz.Array, sz.Convergence]:
        bounded = SkewSearch(_BoundedLoss(loss, least, budget), None)
        skew, record = bounded.run(skew, tolerance, max_iterations)
        if _norm(loss, skew) > (1 - _FOR_ROUNDING) * budget:
            skew = _scaled(loss, skew, (1 - _FOR_ROUNDING) * budget)
        return skew, attrs.evolve(record, loss=loss.value(skew))

    spare_weight(loss, budget)  # refuses a budget that even Langevin exceeds
    skew, record = search(_scaled(loss, start, min(budget, _norm(loss, start))), 0.0)
    if (norm := _norm(loss, skew)) >= _LEAST_SHARE * budget:
        return skew, record
    heavier, its_record = search(_scaled(loss, skew, _AIMED_SHARE * budget), _AIMED_SHARE * budget)
    if _norm(loss, heavier) >= _LEAST_SHARE * budget and its_record.loss < _AS_FAST * record.loss:
        return heavier, its_record
    message = (
        f"Its weights have a norm of only {norm:.3g}. Behind this synapse, to spend the whole "
        f"weight_budget of {budget:g} would make it slower."
    )
    warnings.warn(f"optimal-skew: {message}", sz.SamplerZooWarning, stacklevel=4)
    return skew, attrs.evolve(record, message=f"{record.message} {message}")


def _norm(loss: SynapticSkewLoss, skew: sz.Array) -> float:
    return math.sqrt(loss.weight_norm_squared(skew))


def _scaled(loss: SynapticSkewLoss, skew: sz.Array, norm: float) -> sz.Array:
    """Return the multiple of S whose weights have this norm, or else no rotation."""

    def excess(multiple: float) -> float:
        return _norm(loss, multiple * skew) - norm

    if not skew.any() or excess(0) >= 0:
        return np.zeros_like(skew)
    enough = 1.0
    while excess(enough) < 0:
        enough *= 2
    return skew * scipy.optimize.brentq(excess, 0, enough, rtol=_FOR_ROUNDING / 100)
