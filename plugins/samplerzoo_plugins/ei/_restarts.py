"""Choose where descents begin, and keep the best network that they find.

The loss has many local minima once the target's variances differ much. A small network can afford
to look among them: first from fresh starts, then from shaken copies of the best. Losing descents
are dropped early, and only the winner is finished. Any network begins again if it missed the
target or did not settle.
"""

import math

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._exact_family import Member
from samplerzoo_plugins.ei._problem import Problem, Solution
from samplerzoo_plugins.ei._search import Search, State

_RUGGED_FROM_CONDITION = 20
# Fresh starts go on until their iterations, times the number of units, reach this. The smallest
# networks get the most, since their minima lie furthest apart: 15% for two variables.
_WORK_FOR_FRESH_STARTS = 12_000
_FRUITLESS_SHAKES = 3
_NEAR_THE_FLOOR = 7e-3  # in log(loss)
_OFF_THE_FLOOR = 1e-2  # likewise, and as much as seeds should differ by
_FRUITFUL = 3e-3  # the relative gain in the loss


def best_of_several(
    search: Search, tolerance: float, rng: np.random.Generator, warm_start: sz.LinearNetwork | None
) -> Solution:
    """Return the fastest network within the tolerance, or else the nearest."""
    problem = search.problem
    is_rugged = search.is_small and problem.condition > _RUGGED_FROM_CONDITION
    if warm_start is None:
        state = search.settle(search.approach(rng))
        if is_rugged:
            state = _best_of_fresh_starts(search, state, rng)
    else:
        state = search.settle(search.begin(_member(problem, warm_start)))
    # Behind a synapse, a rotation large enough to leave a basin would swamp the weights with τS².
    can_shake = is_rugged and not problem.synapse
    if can_shake and state.settled:
        state = _best_of_shakes(search, state, rng)

    found = [search.finish(state)]
    while len(found) < search.attempts and not search.ran_out:
        if found[-1].error > tolerance:
            search.stiffen()
        elif found[-1].settled:
            break
        found.append(search.finish(search.settle(search.approach(rng))))
    if can_shake and found[-1].error <= tolerance and _lost_the_floor(search, state, found[-1]):
        mended = _member(problem, problem.network(found[-1].weights, found[-1].noise))
        again = search.finish(search.settle(search.begin(mended.shaken(problem, rng))))
        if again.settled:
            found.append(again)

    best = min(
        found,
        key=lambda solution: (
            max(solution.error, tolerance),
            not solution.is_balanced,
            solution.loss,
        ),
    )
    converged = any(
        one.settled and one.error <= tolerance and (1 - _FRUITFUL) * one.loss <= best.loss
        for one in found
    )
    return attrs.evolve(best, settled=converged)


def _best_of_fresh_starts(search: Search, best: State, rng: np.random.Generator) -> State:
    iterations = _WORK_FOR_FRESH_STARTS / search.problem.n_units
    while len(search.history) < iterations and _can_gain(search, best):
        best = _better(best, search.settle(search.approach(rng), rival=best.log_loss))
    return best


def _best_of_shakes(search: Search, best: State, rng: np.random.Generator) -> State:
    fruitless = 0
    while fruitless < _FRUITLESS_SHAKES and _can_gain(search, best):
        shaken = search.begin(best.member.shaken(search.problem, rng))
        before, best = best, _better(best, search.settle(shaken, rival=best.log_loss))
        fruitless = 0 if best.log_loss < before.log_loss - _FRUITFUL else fruitless + 1
    return best


def _lost_the_floor(search: Search, state: State, finished: Solution) -> bool:
    """Tell whether a descent had reached the floor, and mending its signs took it well away."""
    log_floor = math.log(search.problem.least_slowing_cost)
    had_reached_it = state.log_loss < log_floor + _NEAR_THE_FLOOR
    has_left_it = math.log(finished.loss) > log_floor + _OFF_THE_FLOOR
    return had_reached_it and has_left_it and not search.ran_out


def _can_gain(search: Search, best: State) -> bool:
    log_floor = math.log(search.problem.least_slowing_cost)
    is_near_the_floor = best.log_loss < log_floor + _NEAR_THE_FLOOR
    return not (search.ran_out or (best.settled and is_near_the_floor))


def _better(best: State, other: State) -> State:
    """Prefer a descent that came to rest. Any other may owe its loss to wrong signs."""
    return min(best, other, key=lambda state: (not state.settled, state.log_loss))


def _member(problem: Problem, network: sz.LinearNetwork) -> Member:
    if not isinstance(network, sz.LinearNetwork) or network.n_units != problem.n_units:
        raise sz.InvalidArgumentError(
            f"warm_start must be a network of {problem.n_units} units, not {network!r}."
        )
    return Member.like(problem, network)
