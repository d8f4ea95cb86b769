"""What both E/I methods are asked to do, in units where σ_ξ = 1, and how a result is judged."""

import copy

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._wiring import Mask

# How sharply the noise saturates at its budget.
_SHARPNESS = 8
_UNCHANGED = np.eye(2)


@attrs.frozen(eq=False)
class Solution:
    """A stable network that obeys Dale's law, and how far its covariance is from the target."""

    weights: sz.Array
    noise: sz.Array  # d_E and d_I
    error: float  # the largest relative error of a variance, over all directions
    mismatch: float  # the relative Frobenius error
    loss: float
    is_balanced: bool = True  # as far as was asked
    settled: bool = False  # whether the descent that found it had stopped gaining

    @property
    def weight_norm(self) -> float:
        """‖W‖_F."""
        return float(np.linalg.norm(self.weights))


class Problem:
    """The target, the sign that each weight must have (0 if it is absent), and the prices."""

    def __init__(
        self,
        target: sz.Gaussian,
        n_inhibitory: int,
        l2: float,
        noise_std: float | None = None,
        noise_budget: float | None = None,
        connections: Mask | None = None,
        inhibitory_time_constant: float = 1.0,
        synapse: float = 0.0,
        balance: float | None = None,
    ) -> None:
        self.target, self.l2 = target, l2
        self.weight_cap: float | None = None
        self.unit = sz.noise_variance(target, noise_std)
        self.dim, self.n_units = target.dim, target.dim + n_inhibitory
        self.sizes = np.array([target.dim, n_inhibitory])
        self.signs = self.per_unit(np.array([1.0, -1.0])) * (1 - np.eye(self.n_units))
        if connections is not None:
            self.signs *= connections
        self.signs = self.signs.astype(np.float32)  # so as not to raise the precision of a product
        self.times = self.per_unit(np.array([1.0, inhibitory_time_constant]))[:, None]
        self.synapse, self.balance = synapse, balance
        self.space = sz.linalg.StateSpace(self.times[:, 0], synapse or None)
        inputs = self.signs[: self.dim]
        # Only a cell that may have both kinds of input can be balanced.
        self.balanced_cells = np.flatnonzero((inputs > 0).any(axis=1) & (inputs < 0).any(axis=1))
        self.damping_shares = 1 / self.times[:, 0] / np.sum(1 / self.times)
        self.variances = target.eigenvalues / self.unit
        # The margin keeps tr D under the cap after rounding.
        self.budget = None if noise_budget is None else (1 - 1e-12) * noise_budget / self.unit

    def tempered(self, power: float) -> "Problem":
        """Return the easier problem whose target is Σ to this power, with the same λ_min."""
        easier = copy.copy(self)
        easier.variances = self.variances[0] * (self.variances / self.variances[0]) ** power
        return easier

    def capped(self, weight_cap: float) -> "Problem":
        """Return the problem in which the weights have no price, up to this ‖W‖_F."""
        other = copy.copy(self)
        other.l2, other.weight_cap = 0.0, weight_cap
        return other

    @property
    def condition(self) -> float:
        """The ratio of the largest variance to the smallest."""
        return float(self.variances[-1] / self.variances[0])

    @property
    def expected_norm_squared(self) -> float:
        """A guess at ‖W‖².

        A good network's loss is a fifth of a feedforward one's, and a quarter of it is for weights.
        A synapse bounds the whitened rotation, and ‖W‖² then grows only as the condition number.
        The factor of 0.7 gave the lowest losses over small real posteriors.
        """
        if self.weight_cap:
            return self.weight_cap**2
        feedforward = float(self.variances @ self.variances) / (4 * self.dim**2)
        guess = max(self.n_units, feedforward / 20 * self.n_units**2 / self.l2)
        return min(guess, 0.7 * self.n_units * self.condition) if self.synapse else guess

    @property
    def least_slowing_cost(self) -> float:
        """A floor for ψ. Without autapses, the decay rates of all modes add up to Σ 1/T."""
        return float(self.variances.sum() ** 2 / (4 * self.dim**2 * np.sum(1 / self.times)))

    @property
    def root(self) -> sz.Array:
        """A square root of the covariance to be sampled."""
        return np.asarray(self.target.eigenvectors * np.sqrt(self.variances))

    @property
    def is_sparse(self) -> bool:
        """Whether any synapse is absent, autapses aside."""
        return bool(np.count_nonzero(self.signs) < self.n_units * (self.n_units - 1))

    @property
    def time_constants(self) -> sz.Array | None:
        """Those of the network, unless all are τ_m."""
        return None if np.all(self.times == 1) else self.times[:, 0]

    def drift(self, weights: sz.Array) -> sz.Array:
        """Return the drift of the whole state."""
        return self.space.drift(weights - np.eye(self.n_units))

    def network(self, weights: sz.Array, noise: sz.Array) -> sz.LinearNetwork:
        """Return the network with these weights and these two noise levels."""
        return sz.LinearNetwork(
            self.target,
            weights,
            self.unit * np.diag(self.per_unit(noise)),
            time_constants=self.time_constants,
            synaptic_time_constant=self.synapse,
        )

    def lawful(self, weights: sz.Array) -> sz.Array:
        """Zero the weights that should be absent, or have the wrong sign."""
        return np.where(weights * self.signs > 0, weights, 0.0)

    def violation(self, weights: sz.Array) -> sz.Array:
        """Keep only the weights that should be absent, or have the wrong sign."""
        return weights * (weights * self.signs <= 0)

    def mean_autapse(self, weights: sz.Array) -> float:
        """Return the mean of W's diagonal, with each cell weighted by its share of the damping."""
        return float(weights.diagonal() @ self.damping_shares)

    def per_unit(self, per_type: sz.Array) -> sz.Array:
        """Repeat a value for each cell type over its units."""
        return per_type.repeat(self.sizes)

    def noise(self, log_noise: sz.Array) -> tuple[sz.Array, sz.Array]:
        """Map two free numbers to d_E and d_I within the budget, with the Jacobian of the logs."""
        if self.budget is None:
            return np.exp(log_noise), _UNCHANGED
        log_shares = log_noise + np.log(self.sizes / self.budget)
        log_total = np.logaddexp(*log_shares)
        log_excess = np.logaddexp(0, _SHARPNESS * log_total) / _SHARPNESS
        pull = np.exp(_SHARPNESS * (log_total - log_excess) + log_shares - log_total)
        return np.exp(log_noise - log_excess), np.eye(2) - pull

    def noise_gradient(self, by_unit: sz.Array, log_noise: sz.Array) -> sz.Array:
        """Turn a gradient in the diagonal of D into one in the two free numbers."""
        noise, jacobian = self.noise(log_noise)
        return np.add.reduceat(by_unit, [0, self.dim]) * noise @ jacobian

    def loss(self, slowing_cost: float, weights: sz.Array) -> float:
        """Return ψ + l2 ‖W‖²_F / (2M²)."""
        return slowing_cost + self.l2 * float(np.vdot(weights, weights)) / (2 * self.n_units**2)

    def cancellation(self, network: sz.LinearNetwork) -> float:
        """Return the mean over the excitatory cells that may have both kinds of input."""
        return float(sz.analysis.ei_balance(network).cancellation[self.balanced_cells].mean())

    def judge(self, weights: sz.Array, log_noise: sz.Array) -> Solution:
        """Measure a network afresh, from its weights and noise alone.

        Weights that are not measurably stable are scaled down until they are, so that even a
        failed search has a network to show.
        """
        noise = self.noise(log_noise)[0]
        while True:
            try:
                network = self.network(weights, noise)
                cost = sz.slowing_cost(network) / self.unit**2
                break
            except (sz.UnstableError, sz.PrecisionError):
                if np.abs(weights).max() < 1e-6:
                    raise
                weights = weights / 2
        return Solution(
            weights,
            noise,
            error=sz.worst_direction_error(network),
            mismatch=sz.covariance_mismatch(network),
            loss=self.loss(cost, weights),
            is_balanced=self.balance is None or self.cancellation(network) >= self.balance,
        )
