"""Coordinates and constraints for the search behind a synapse.

There the weights are nearly free, and a few wrong signs buy much speed. Measured by their plain
size, the wrong signs that matter most are too small to be seen:

- A cell with a narrow variance has tiny input weights, and a step of the search barely moves them.
  So each weight is measured against how far a typical step moves it.
- Inhibitory cells can raise their variance, which shrinks all of their output weights and changes
  nothing else. So each weight is also scaled by the standard deviations of the two cells.
"""

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._dale import Scaled
from samplerzoo_plugins.ei._exact_family import Chart, FamilyNetwork, Member, skew_units
from samplerzoo_plugins.ei._problem import Problem


class SynapticChart(Chart):
    """A chart with the scale of each sign above, and with a step for each entry of the mixing."""

    def __init__(self, problem: Problem, centre: Member, dtype: type = np.float64) -> None:
        super().__init__(problem, centre, dtype)
        # A step in S changes W along Λ's axes by these amounts, which turn into those of the cells.
        axes, stds, _ = np.linalg.svd(centre.factor)
        along_axes = (skew_units(stds) * stds[:, None] / stds) ** 2
        reach = np.sqrt(axes**2 @ along_axes @ (axes**2).T)
        typical_reach = np.exp(np.log(reach).mean())
        self._scale = (typical_reach / reach).astype(dtype)
        self._stds = np.linalg.norm(centre.factor, axis=1).astype(dtype)

        # The mixing E changes A = W − I by EA − AE. These steps make that change about a unit.
        A = centre.weights(problem) - np.eye(problem.n_units)
        of_outputs, self._left = np.linalg.eigh(A[:, problem.dim :].T @ A[:, problem.dim :])
        of_inputs, self._right = np.linalg.eigh(A @ A.T)
        self._steps = 1 / np.sqrt(np.abs(of_outputs[:, None] + of_inputs) + 1)

    def scaled(self, network: FamilyNetwork) -> Scaled:
        stds = network.cell_stds
        growth = stds / self._stds
        factors = self._scale * (growth / growth[:, None])

        def add_gradient(by_scaled: sz.Array) -> None:
            network.by_weights += by_scaled * factors
            by_log_factor = by_scaled * factors * network.weights
            by_log_std = by_log_factor.sum(axis=0) - by_log_factor.sum(axis=1)
            network.add_covariance_gradient(np.diag(by_log_std / (2 * stds**2)))

        return Scaled(factors, add_gradient)

    def _to_mixing(self, coordinates: sz.Array) -> sz.Array:
        return np.asarray(self._left @ (self._steps * coordinates) @ self._right.T)

    def _from_mixing(self, by_hidden_rows: sz.Array) -> sz.Array:
        by_mixing = by_hidden_rows @ self._centre.factor.T
        return np.asarray(self._steps * (self._left.T @ by_mixing @ self._right))
