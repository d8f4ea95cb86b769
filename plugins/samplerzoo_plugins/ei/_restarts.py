"""Choose where descents begin, and keep the best network that they find.

The loss has many local minima once the target's variances differ much. A small network can afford
to look among them: first from fresh starts, then from shaken copies of the best. Any network
begins again if its descent missed the target or did not settle.
"""

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._exact_family import Member
from samplerzoo_plugins.ei._problem import Problem, Solution
from samplerzoo_plugins.ei._search import Search

_RUGGED_FROM_CONDITION = 20
_EXPLORING_ITERATIONS = 5000
_FRUITLESS_SHAKES = 3
_FRUITFUL = 3e-3  # the relative gain in the loss


def best_of_several(
    search: Search, tolerance: float, rng: np.random.Generator, warm_start: sz.LinearNetwork | None
) -> tuple[Solution, sz.Convergence]:
    """Return the fastest network within the tolerance, or else the nearest, with the record."""
    problem = search.problem
    explore = search.is_small and problem.condition > _RUGGED_FROM_CONDITION

    def rank(solution: Solution) -> tuple[float, float]:
        return max(solution.error, tolerance), solution.loss

    first = None if warm_start is None else _member(problem, warm_start)
    found = [search.from_random(rng) if first is None else search.from_member(first)]
    while search.iterations_left:
        done = any(one.settled and one.error <= tolerance for one in found)
        curious = explore and first is None and len(search.history) < _EXPLORING_ITERATIONS
        if (done or len(found) >= search.attempts) and not (done and curious):
            break
        if found[-1].error > tolerance:
            search.stiffen()
        found.append(search.from_random(rng))

    best, fruitless = min(found, key=rank), 0
    while explore and best.error <= tolerance and search.iterations_left:
        member = Member.like(problem, problem.drift(best.weights), best.noise).shaken(problem, rng)
        found.append(search.from_member(member))
        before, best = best, min(found, key=rank)
        fruitless = 0 if best.loss < (1 - _FRUITFUL) * before.loss else fruitless + 1
        if fruitless == _FRUITLESS_SHAKES:
            break

    converged = any(
        one.settled and one.error <= tolerance and (1 - _FRUITFUL) * one.loss <= best.loss
        for one in found
    )
    remedy = "another seed" if search.iterations_left else "a larger max_iterations"
    return best, sz.Convergence(
        converged=converged,
        message="The loss stopped falling."
        if converged
        else f"The loss had not settled. The network is exact, but {remedy} may make it faster.",
        loss=best.loss,
        n_iterations=len(search.history) - 1,
        n_evaluations=search.n_evaluations,
        history=search.history,
    )


def _member(problem: Problem, network: sz.LinearNetwork) -> Member:
    if not isinstance(network, sz.LinearNetwork) or network.n_units != problem.n_units:
        raise sz.InvalidArgumentError(
            f"warm_start must be a network of {problem.n_units} units, not {network!r}."
        )
    return Member.like(problem, network.drift, np.diag(network.diffusion)[[0, -1]] / problem.unit)
