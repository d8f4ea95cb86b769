"""The augmented Lagrangian by which a search in the exact family comes to obey Dale's law.

A constraint c = 0 with the penalty parameter k and the Lagrange multiplier m adds k (c + m/k)² / 2
to the objective. We keep the shift m/k. There is one constraint for each weight's sign.

There is one more for the mean autapse. Beside large weights a small negative one would go
unnoticed, and yet its damping speeds up the whole network.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._loss import Differentiable
from samplerzoo_plugins.ei._problem import Problem

_AUTAPSE_PENALTY = 1.0  # a larger one makes a narrow valley, along which descents crawl


class Scaled(NamedTuple):
    """The factor by which the constraint on its sign multiplies each weight.

    `add_gradient` takes a gradient in those products, and adds it to the network's totals.
    """

    factors: sz.Array | float
    add_gradient: Callable[[sz.Array], None]


class Penalties(NamedTuple):
    """The penalty parameter and the shifts."""

    penalty: float
    shift: sz.Array
    autapse_shift: float = 0.0
    balance_aim: float = 0.0  # the cancellation below which the objective is penalised

    @classmethod
    def first(cls, problem: Problem, relative_penalty: float) -> "Penalties":
        """Begin with no multipliers, and a penalty that is relative to the expected ‖W‖²."""
        penalty = relative_penalty / problem.expected_norm_squared
        return cls(penalty, np.zeros(problem.signs.shape), balance_aim=problem.balance or 0.0)

    def charge(self, problem: Problem, network: Differentiable, scaled: Scaled) -> float:
        """Return what is added to the objective, and add its gradient to the network's totals."""
        wrong = problem.violation(network.weights * scaled.factors + self.shift)
        scaled.add_gradient(self.penalty * wrong)
        shares = problem.damping_shares
        autapse = problem.mean_autapse(network.weights) + self.autapse_shift
        network.by_weights.reshape(-1)[:: len(shares) + 1] += _AUTAPSE_PENALTY * autapse * shares
        return (self.penalty * float(np.vdot(wrong, wrong)) + _AUTAPSE_PENALTY * autapse**2) / 2

    def updated(self, problem: Problem, weights: sz.Array, scaled: Scaled) -> "Penalties":
        """Take the usual first-order step in the multipliers."""
        autapse = problem.mean_autapse(weights)
        shift = problem.violation(weights * scaled.factors + self.shift)
        return self._replace(shift=shift, autapse_shift=self.autapse_shift + autapse)

    def constant_part(self) -> float:
        """Return the charge for a network that meets every constraint, and is held by each."""
        squares = float(np.vdot(self.shift, self.shift))
        return (self.penalty * squares + _AUTAPSE_PENALTY * self.autapse_shift**2) / 2

    def raised(self, factor: float) -> "Penalties":
        """Raise the penalty parameter for the signs, and keep the multipliers."""
        return self._replace(penalty=factor * self.penalty, shift=self.shift / factor)


def wrong_share(problem: Problem, weights: sz.Array) -> float:
    """Return the share of ‖W‖ that breaks the rules."""
    wrong = np.linalg.norm(problem.violation(weights))
    return float(wrong / max(float(np.linalg.norm(weights)), math.sqrt(problem.n_units)))
