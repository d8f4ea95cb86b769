"""The paper's own formulation, in which the Lyapunov equation is a soft penalty.

It minimises::

    cost = ‖AΛ + ΛAᵀ + 2D‖²_F / (2M²) + λ_slow ψ(W, Λ) + l2 ‖W‖²_F / (2M²)

over W_ij = (1 − δ_ij) s_j exp β_ij, the two noise levels, and the inhibitory rows of the Cholesky
factor of Λ. A small residual does not make Λ the network's covariance, so the result is biased.
"""

import itertools
import math

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.lbfgs import Descent, has_stalled
from samplerzoo_plugins.ei._exact_family import Member
from samplerzoo_plugins.ei._problem import Problem, Solution

SLOWING_WEIGHT = 0.1
# The noise levels act on every unit at once, so they take smaller steps than a single weight.
_NOISE_STEP = 0.03


class PenaltyCost:
    """The cost as a function of β, the free rows of L, and the logarithms of the noise levels."""

    def __init__(self, problem: Problem, start: Solution) -> None:
        self.problem = problem
        member = Member.like(problem, problem.network(start.weights, start.noise))
        self._factor = member.factor
        self._free = np.tri(problem.n_units, dtype=bool)[problem.dim :]
        sizes = np.abs(start.weights)
        exponents = np.log(np.maximum(sizes, 1e-3 * sizes.mean() + 1e-12))
        hidden_rows = member.factor[problem.dim :]
        self.start = np.concatenate(
            [exponents.ravel(), hidden_rows.ravel(), member.log_noise / _NOISE_STEP]
        )

    def unpack(self, position: sz.Array) -> tuple[sz.Array, sz.Array, sz.Array]:
        """Return W, L and the logarithms of the noise levels."""
        size = self.problem.n_units
        rows = position[:-2].reshape(-1, size)
        factor = np.vstack([self._factor[: self.problem.dim], rows[size:] * self._free])
        return self.problem.signs * np.exp(rows[:size]), factor, _NOISE_STEP * position[-2:]

    def __call__(self, position: sz.Array) -> tuple[float, sz.Array]:
        """Return the logarithm of the cost, and its gradient."""
        problem = self.problem
        dim, size = problem.dim, problem.n_units
        W, L, log_noise = self.unpack(position)
        A, covariance = problem.drift(W), L @ L.T
        flow = A @ covariance + np.diag(problem.per_unit(problem.noise(log_noise)[0]))
        residual = flow + flow.T
        solver, readout = sz.linalg.lyapunov_solver(A), covariance[:, :dim]
        excitatory = np.diag(problem.per_unit(np.array([1.0, 0.0])))
        P, Q = solver.solve_pair(readout @ readout.T, excitatory)
        slowing = SLOWING_WEIGHT * float(np.trace(P[:dim, :dim])) / (2 * dim**2)
        cost = float(np.vdot(residual, residual)) / (2 * size**2) + problem.loss(slowing, W)

        by_flow = 2 * residual / size**2
        by_A = by_flow @ covariance + SLOWING_WEIGHT * Q @ P / dim**2
        by_W = by_A / problem.times + problem.l2 * W / size**2
        by_covariance = A.T @ by_flow
        by_covariance[:, :dim] += SLOWING_WEIGHT * Q @ readout / dim**2
        by_L = (by_covariance + by_covariance.T)[dim:] @ L * self._free
        by_noise = _NOISE_STEP * problem.noise_gradient(np.diag(by_flow), log_noise)
        gradient = np.concatenate([(by_W * W).ravel(), by_L.ravel(), by_noise])
        return math.log(cost) if cost > 0 else math.inf, gradient / cost


def minimize_penalty(
    problem: Problem, start: Solution, max_iterations: int
) -> tuple[Solution, sz.Convergence]:
    """Descend from an exact network, so that all of the bias at the end is the penalty's doing."""
    cost = PenaltyCost(problem, start)
    descent = Descent(cost, cost.start)
    history = []
    with sz.progress_bar("ei: the paper's penalty", max_iterations) as advance:
        for point in itertools.islice(descent, max_iterations + 1):
            history.append(point.value)
            advance()
            if len(history) > 100 and has_stalled(history, 5e-5):
                break
    weights, _, log_noise = cost.unpack(descent.point.position)
    found = problem.judge(weights, log_noise)
    return found, sz.Convergence(
        converged=False,
        message="The paper's penalty does not sample the target exactly: its covariance mismatch "
        f"is {found.mismatch:.2g}. The default method is exact.",
        loss=found.loss,
        n_iterations=len(history) - 1,
        n_evaluations=descent.n_evaluations,
        history=np.exp(list(filter(math.isfinite, history))),
    )
