"""An E/I network in terms of its weights, where absent synapses cost nothing.

In the exact family, each absent synapse is a constraint, and thousands of them stall the descent.
Here the roles change places: signs and zeros hold by construction, and the constraint is that the
whitened error of the covariance, E = Σ^−½ Λ Σ^−½ − I, should vanish.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
import scipy.sparse.linalg

import samplerzoo as sz
from samplerzoo_plugins._shared.whitened import Term
from samplerzoo_plugins.ei._loss import further_terms, log_loss
from samplerzoo_plugins.ei._problem import Problem

# Step sizes for log D, relative to that for the weights.
_NOISE_STEP = 0.05
_FAINT = 1e-3  # of the typical weight
_NEWTON_ITERATIONS = 80
_HALVINGS = 8
_NEGLIGIBLE = 3e-3  # of the average synapse


class Circuit:
    """A network that obeys Dale's law, its error E, and the derivatives of both E and its loss."""

    def __init__(
        self, problem: Problem, weights: sz.Array, log_noise: sz.Array, dtype: type = np.float64
    ) -> None:
        self.problem, self.weights, self.log_noise, self.dtype = problem, weights, log_noise, dtype
        self._solver = sz.linalg.lyapunov_solver(problem.drift(weights).astype(dtype))
        diffusion = problem.space.diffusion(np.diag(problem.per_unit(problem.noise(log_noise)[0])))
        self.covariance = self._solver.solve(2 * diffusion.astype(dtype))
        whiten = problem.target.eigenvectors / np.sqrt(problem.variances)
        self._whiten: sz.Array = whiten.astype(dtype)
        self.error = self._whitened(self.covariance) - np.eye(problem.dim)
        self.distance = float(np.linalg.norm(self.error))
        self.by_weights: sz.Array = np.zeros(weights.shape)
        self._by_covariance = np.zeros_like(self.covariance)

    def slowing_cost(self) -> Term:
        dim = self.problem.dim
        return self._lag_integral(np.eye(dim, dtype=self.dtype), False).over(2 * dim**2)

    def whitened_slowing_cost(self) -> Term:
        precision = np.linalg.inv(self.cell_covariance())
        return self._lag_integral(precision, is_the_precision=True).over(len(precision))

    def cell_covariance(self) -> sz.Array:
        return self.covariance[: self.problem.n_units, : self.problem.n_units]

    def add_covariance_gradient(self, by_covariance: sz.Array) -> None:
        self._by_covariance[: len(by_covariance), : len(by_covariance)] += by_covariance

    def error_change(self, by_weights: sz.Array, by_noise: sz.Array) -> sz.Array:
        """Return the change in E that small changes in W and in the two noise numbers make."""
        problem, space = self.problem, self.problem.space
        noise, jacobian = problem.noise(self.log_noise)
        half = space.diffusion(np.diag(problem.per_unit(noise * (jacobian @ by_noise))))
        change: sz.Array = (by_weights * space.weight_gains).astype(self.dtype)
        half[space.driven] += change @ self.covariance[: problem.n_units]
        return self._whitened(self._solver.solve((half + half.T).astype(self.dtype)))

    def gradients(self, by_error: sz.Array) -> tuple[sz.Array, sz.Array]:
        """Carry the running totals, and a gradient in E, back to W and the noise."""
        problem, source = self.problem, self._by_covariance.copy()
        dim, space = problem.dim, problem.space
        source[:dim, :dim] += self._whiten @ by_error.astype(self.dtype) @ self._whiten.T
        adjoint = self._solver.solve(source + source.T, transposed=True)
        by_diffusion = space.noise_gain * adjoint.diagonal()[space.driven]
        by_weights = self.by_weights + self._through_the_drift(adjoint, self.covariance)
        return by_weights, problem.noise_gradient(by_diffusion, self.log_noise)

    def _lag_integral(self, metric: sz.Array, is_the_precision: bool) -> Term:
        """Return ∫ tr(Z K Z Kᵀ) dt over the leading cells, for the symmetric `metric` Z."""
        size = len(metric)
        columns = self.covariance[:, :size] @ metric
        padded = np.pad(metric, (0, len(columns) - size))
        P, Q = self._solver.solve_pair(columns @ self.covariance[:size], padded)

        def add_gradient(weight: float) -> None:
            self.by_weights += 2 * weight * self._through_the_drift(Q, P)
            pulled = Q @ columns
            self._by_covariance[:, :size] += 2 * weight * pulled
            if is_the_precision:  # so that Z depends on Λ too
                through_metric = metric @ P[:size, :size] @ metric + columns.T @ pulled
                self.add_covariance_gradient(-weight * through_metric)

        return Term(float(np.vdot(padded, P)), add_gradient)

    def _through_the_drift(self, left: sz.Array, right: sz.Array) -> sz.Array:
        """Turn the gradient left · right in the state's drift into one in W."""
        space = self.problem.space
        return space.weight_gains * (left[space.driven] @ right[:, : self.problem.n_units])

    def _whitened(self, covariance: sz.Array) -> sz.Array:
        return self._whiten.T @ covariance[: self.problem.dim, : self.problem.dim] @ self._whiten


class WeightChart:
    """Coordinates in which each allowed weight is its sign times a square."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._allowed = problem, problem.signs != 0

    def position(self, circuit: Circuit) -> sz.Array:
        """Place a network. A weight of zero would have no gradient, so it begins faint."""
        sizes = np.abs(circuit.weights[self._allowed])
        faint = _FAINT * np.linalg.norm(sizes) / self.problem.n_units
        return np.append(np.sqrt(np.maximum(sizes, faint)), circuit.log_noise / _NOISE_STEP)

    def circuit(self, position: sz.Array, dtype: type = np.float64) -> Circuit:
        """Return the network at a position."""
        weights = self.problem.signs.astype(np.float64)
        weights[self._allowed] *= position[:-2] ** 2
        return Circuit(self.problem, weights, _NOISE_STEP * position[-2:], dtype)

    def lagrangian(
        self, position: sz.Array, shift: sz.Array, stiffness: float, dtype: type, balance_aim: float
    ) -> tuple[float, sz.Array]:
        """Return log(loss) + stiffness ‖E + shift‖² / 2, and its gradient."""
        problem, circuit = self.problem, self.circuit(position, dtype)
        value, missed = log_loss(problem, circuit), circuit.error + shift
        value += further_terms(problem, circuit, balance_aim)
        by_W, by_noise = circuit.gradients(stiffness * missed)
        by_roots = 2 * position[:-2] * (problem.signs * by_W)[self._allowed]
        value += stiffness / 2 * float(np.vdot(missed, missed))
        return value, np.append(by_roots, _NOISE_STEP * by_noise)


def restorations(circuit: Circuit, dtype: type) -> Iterator[Circuit]:
    """Yield networks ever nearer to E = 0, for as long as Newton's method finds one.

    Synapses that have all but vanished are removed first, and so is any that a step takes to zero.
    """
    problem, sizes = circuit.problem, np.abs(circuit.weights)
    kept = sizes > _NEGLIGIBLE * sizes.sum() / max(1, np.count_nonzero(sizes))
    with contextlib.suppress(sz.UnstableError):
        circuit = Circuit(problem, circuit.weights * kept, circuit.log_noise)
    while circuit.distance:
        rough = Circuit(problem, circuit.weights, circuit.log_noise, dtype)
        by_weights, by_noise = _shortest_step(rough, circuit.error)
        for length in 0.5 ** np.arange(_HALVINGS):
            weights = problem.lawful(circuit.weights + length * by_weights)
            with contextlib.suppress(sz.UnstableError):
                trial = Circuit(problem, weights, circuit.log_noise + length * by_noise)
                if trial.distance < circuit.distance:
                    break
        else:
            return
        yield (circuit := trial)


def _shortest_step(circuit: Circuit, error: sz.Array) -> tuple[sz.Array, sz.Array]:
    """Solve J Jᵀ y = −E, and return Jᵀ y. A weight counts for the current that it carries."""
    ease = (circuit.weights != 0) / np.diag(circuit.cell_covariance())

    def step(multipliers: sz.Array) -> tuple[sz.Array, sz.Array]:
        by_weights, by_noise = circuit.gradients(multipliers.reshape(error.shape))
        return ease * by_weights, _NOISE_STEP**2 * by_noise

    def effect(multipliers: sz.Array) -> sz.Array:
        return circuit.error_change(*step(multipliers)).ravel().astype(np.float64)

    size = float(np.linalg.norm(error))
    normal = scipy.sparse.linalg.LinearOperator((error.size,) * 2, effect, dtype=np.float64)
    found = scipy.sparse.linalg.minres(
        normal, -(error + error.T).ravel() / (2 * size), rtol=1e-9, maxiter=_NEWTON_ITERATIONS
    )[0]
    by_weights, by_noise = step(found)
    return size * by_weights, size * by_noise
