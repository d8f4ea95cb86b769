"""What the E/I search minimises, whichever coordinates describe the network.

To add a term, compute its value from the network and add its gradient to the network's running
totals. The coordinates then carry those totals back to their own variables.
"""

import math
from typing import Protocol

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.weight_budget import penalty_beyond
from samplerzoo_plugins._shared.whitened import Term
from samplerzoo_plugins.ei._problem import Problem

# A synapse or balance can lead to a mode of 50 τ_m that the read-out barely shows. This weight on
# the whitened slowing cost brings it under 2 τ_m, for about 5% of the speed.
_SLOW_MODE_WEIGHT = 0.5
_BALANCE_PENALTY = 200.0
_BALANCE_MARGIN = 0.005  # for what the last stage of a search, which ignores balance, may lose
_LARGEST_OVERSHOOT = 0.2  # of the aim; beyond this, the balance asked for is out of reach
AIMED_SHARE = 0.965  # of a cap on the weights. The rest is for what the search overspends.


class Differentiable(Protocol):
    """A network that collects the gradient of a loss."""

    weights: sz.Array
    by_weights: sz.Array

    def slowing_cost(self) -> Term:
        """Return ψ."""

    def whitened_slowing_cost(self) -> Term:
        """Return ∫ ‖Λ^−½ K Λ^−½‖²_F dt / M over all cells, in which no mode can hide."""

    def cell_covariance(self) -> sz.Array:
        """Return Λ."""

    def add_covariance_gradient(self, by_covariance: sz.Array) -> None:
        """Add a gradient in Λ to the running totals."""


def log_loss(problem: Problem, network: Differentiable) -> float:
    """Return log(ψ + l2 ‖W‖²_F / (2M²)), and add its gradient to the network's totals."""
    slowing = network.slowing_cost()
    loss = problem.loss(slowing.value, network.weights)
    if not loss > 0:  # single precision has failed, close to instability
        return math.inf
    slowing.add_gradient(1 / loss)
    network.by_weights += network.weights * (problem.l2 / problem.n_units**2 / loss)
    return math.log(loss)


def further_terms(problem: Problem, network: Differentiable, balance_aim: float) -> float:
    """Return what a synapse, balance or a cap adds to the objective, and add its gradient."""
    value = 0.0
    if problem.synapse or problem.balance:
        slowing = network.whitened_slowing_cost()
        slowing.add_gradient(_SLOW_MODE_WEIGHT)
        value += _SLOW_MODE_WEIGHT * slowing.value
    if problem.balance:
        cancellation = mean_cancellation(problem, network)
        shortfall = max(0.0, balance_aim - cancellation.value)
        cancellation.add_gradient(-_BALANCE_PENALTY * shortfall)
        value += _BALANCE_PENALTY * shortfall**2 / 2
    if problem.weight_cap:
        charge, gradient = penalty_beyond(network.weights, 0, AIMED_SHARE * problem.weight_cap)
        network.by_weights += gradient
        value += charge
    return value


def next_balance_aim(problem: Problem, network: Differentiable, aim: float) -> tuple[float, bool]:
    """Return the cancellation to aim for in the next round, and whether there is enough already.

    The aim exceeds the goal by a Lagrange multiplier over the penalty parameter. It is in force
    from the first round: an unbalanced descent loses its E to E weights, and never regains them.
    """
    if not problem.balance:
        return 0.0, True
    goal, cancellation = (
        problem.balance + _BALANCE_MARGIN,
        mean_cancellation(problem, network).value,
    )
    wanted = goal + min(max(0.0, aim - cancellation), _LARGEST_OVERSHOOT)
    return wanted, cancellation > goal - _BALANCE_MARGIN / 2


def mean_cancellation(problem: Problem, network: Differentiable) -> Term:
    """Return the mean of −2 Cov[e, i] / (Var e + Var i), over the cells that can be balanced."""
    dim, cells, covariance = problem.dim, problem.balanced_cells, network.cell_covariance()
    from_E, from_I = network.weights[cells], network.weights[cells]
    from_E[:, dim:], from_I[:, :dim] = 0, 0
    with_e, with_i = from_E @ covariance, from_I @ covariance  # each input's covariance with cells
    variances = np.sum(with_e * from_E + with_i * from_I, axis=1, keepdims=True)
    variances += np.finfo(variances.dtype).tiny
    cancellations = -2 * np.sum(with_e * from_I, axis=1, keepdims=True) / variances

    def add_gradient(weight: float) -> None:
        factors = -2 * weight / len(cells) / variances
        network.by_weights[cells, :dim] += (factors * (with_i + cancellations * with_e))[:, :dim]
        network.by_weights[cells, dim:] += (factors * (with_e + cancellations * with_i))[:, dim:]
        halves = cancellations / 2
        network.add_covariance_gradient(
            from_E.T @ (factors * (from_I + halves * from_E))
            + from_I.T @ (factors * halves * from_I)
        )

    return Term(float(cancellations.mean()), add_gradient)
