"""What the E/I search minimises, whichever coordinates describe the network.

To add a term, compute its value from the network and add its gradient to the network's running
totals. The coordinates then carry those totals back to their own variables.
"""

import math
from typing import Protocol

import samplerzoo as sz
from samplerzoo_plugins._whitened import Term
from samplerzoo_plugins.ei._problem import Problem


class Differentiable(Protocol):
    """A network that collects the gradient of a loss."""

    weights: sz.Array
    by_weights: sz.Array

    def slowing_cost(self) -> Term:
        """Return ψ."""


def log_loss(problem: Problem, network: Differentiable) -> float:
    """Return log(ψ + l2 ‖W‖²_F / (2M²)), and add its gradient to the network's totals."""
    slowing = network.slowing_cost()
    loss = problem.loss(slowing.value, network.weights)
    if not loss > 0:  # single precision has failed, close to instability
        return math.inf
    slowing.add_gradient(1 / loss)
    network.by_weights += network.weights * (problem.l2 / problem.n_units**2 / loss)
    return math.log(loss)
