"""Take a network that was found at a price for its weights, and fit it to a budget for them.

The cap on ‖W‖_F moves from the network's own norm to the budget in stages, each of which begins at
the last exact network. A single leap to large weights would hide wrong signs among them.
"""

import attrs
import numpy as np
import scipy.optimize

import samplerzoo as sz
from samplerzoo_plugins.ei._exact_family import Member
from samplerzoo_plugins.ei._loss import AIMED_SHARE
from samplerzoo_plugins.ei._problem import Problem, Solution
from samplerzoo_plugins.ei._search import Search

_STAGE_RATIO = 2.5  # of one cap to the norm before it
# A further stage is tried only if the last one saved this share of the weights, or gained this much
# speed. Seeds differ by more.
_LEAST_SAVING, _LEAST_GAIN = 0.05, 0.005
_LEAST_SHARE = 0.95  # of the budget
_TRIES = 2  # at one stage


def fitted_to_budget(
    search: Search, found: Solution, budget: float, tolerance: float
) -> tuple[Solution, sz.Convergence]:
    """Return the fastest exact network within the budget, or else the lightest, with the record."""
    problem = search.problem
    slowing = sz.slowing_cost(problem.network(found.weights, found.noise)) / problem.unit**2
    best = attrs.evolve(found, loss=slowing)
    best = _made_lighter(search, best, budget, tolerance)
    best = _made_faster(search, best, budget, tolerance)
    record = search.record(best)
    if best.weight_norm >= _LEAST_SHARE * budget:
        return best, record
    message = (
        f"{record.message} No faster network was found beyond weights of norm "
        f"{best.weight_norm:.3g}. The rest of the weight_budget only lowers the inhibitory rates."
    )
    quieter = _with_quieter_inhibition(problem, best, AIMED_SHARE * budget)
    return quieter, attrs.evolve(record, message=message)


def _made_lighter(search: Search, best: Solution, budget: float, tolerance: float) -> Solution:
    """Lower the cap until the network is within the budget, or has stopped shrinking."""
    goal = budget
    while (norm := best.weight_norm) > budget:
        cap = max(goal, norm / _STAGE_RATIO)
        lighter = _stage(search, best, cap, tolerance) or best
        best = lighter if lighter.weight_norm < norm else best
        if norm - best.weight_norm < min(_LEAST_SAVING * norm, (norm - budget) / 4):
            break
        if cap == goal:  # near the least weights possible, a search overspends its cap
            goal *= AIMED_SHARE * budget / best.weight_norm
    return best


def _made_faster(search: Search, best: Solution, budget: float, tolerance: float) -> Solution:
    """Raise the cap until the network spends the budget, or has stopped gaining speed."""
    while best.weight_norm < _LEAST_SHARE * budget:
        cap = min(budget, best.weight_norm * _STAGE_RATIO)
        heavier = _stage(search, best, cap, tolerance) or best
        is_sound = heavier.weight_norm <= budget and heavier.is_balanced >= best.is_balanced
        gain = 1 - heavier.loss / best.loss if is_sound else 0
        best = heavier if gain > 0 else best
        if gain < _LEAST_GAIN or cap == budget:
            break
    return best


def _stage(search: Search, start: Solution, cap: float, tolerance: float) -> Solution | None:
    """Return the exact network that a descent under this cap leads to, if it leads to one."""
    search.problem = problem = search.problem.capped(cap)
    member = Member.like(problem, problem.network(start.weights, start.noise))
    for _ in range(_TRIES):
        found = search.finish(search.settle(search.begin(member)))
        if found.error <= tolerance:
            return found
        search.stiffen()
    return None


def _with_quieter_inhibition(problem: Problem, found: Solution, norm: float) -> Solution:
    """Scale the inhibitory rates down until ‖W‖_F has risen to `norm`. The read-out is the same."""

    def weights(log_scale: float) -> sz.Array:
        scales = problem.per_unit(np.exp([0, log_scale]))
        return np.asarray(found.weights * scales[:, None] / scales)

    log_scale = scipy.optimize.brentq(lambda x: np.linalg.norm(weights(x)) - norm, -100, 0)
    noise = found.noise * np.exp([0, 2 * log_scale])
    return attrs.evolve(found, weights=weights(log_scale), noise=noise)
