"""Samplers and assertions that several test modules use."""

import attrs
import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import samplerzoo as sz

NETWORKS = [
    "langevin",
    "cholesky",
    "random-skew",
    "optimal-skew",
    "optimal-rate",
    "underdamped",
    "hamiltonian-ei",
]
EXACT = [*NETWORKS, "gibbs", "overrelaxed-gibbs", "hmc", "baoab"]
BUILT_IN = [*EXACT, "ei", "ula", "leapfrog"]
# For tests of the formulas that hold for a plain sampler only if it is jointly Gaussian.
ASSUMING_GAUSSIAN = pytest.mark.filterwarnings("ignore:.* assumes that .* is jointly Gaussian")


def slow_for(cases, *slow):
    """Return the values of one parameter, with some of them marked as slow."""
    assert set(slow) <= set(cases)
    return [pytest.param(one, marks=pytest.mark.slow if one in slow else ()) for one in cases]


@attrs.frozen(eq=False)
class ThreeMethods(sz.Sampler):
    """Hides every closed form of another sampler."""

    name = "three-methods"
    inner: sz.Sampler

    def stationary_covariance(self):
        return self.inner.stationary_covariance()

    def lagged_covariance(self, lag):
        return self.inner.lagged_covariance(lag)

    def simulate(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None):
        return self.inner.simulate(duration, dt=dt, n_chains=n_chains, start=start, rng=rng)


@attrs.frozen(eq=False)
class Stepped(sz.SimulatedSampler):
    name = "stepped"
    keep: float = 0.5
    spread: float = 1.0

    def step(self, states, rng):
        mean = self.target.mean
        root = self.target.eigenvectors * np.sqrt(self.target.eigenvalues)
        fresh = self.spread * rng.standard_normal(states.shape) @ root.T
        return mean + self.keep * (states - mean) + np.sqrt(1 - self.keep**2) * fresh


class Bare(sz.Sampler):
    """An ordinary class with the three methods, in which every direction decays at one rate."""

    name, exact = "bare", True

    def __init__(self, target, rate=1.0):
        super().__init__(target)
        self.rate = rate

    def stationary_covariance(self):
        return self.target.covariance

    def lagged_covariance(self, lag):
        return np.multiply.outer(np.exp(-self.rate * np.abs(lag)), self.target.covariance)

    def kick(self, keep):
        return np.sqrt(1 - keep**2)

    def simulate(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None):
        times, mean = dt * np.arange(round(duration / dt)), self.target.mean
        generator, keep = np.random.default_rng(rng), np.exp(-self.rate * dt)
        x = generator.multivariate_normal(0 * mean, self.target.covariance, (n_chains, len(times)))
        if start is not None:
            x[:, 0] = start - mean
        for at in range(1, len(times)):
            x[:, at] = keep * x[:, at - 1] + self.kick(keep) * x[:, at]
        return sz.Trace(times, mean + x)


def three_methods(sampler):
    return ThreeMethods(sampler.target, sampler)


def network(drift, diffusion, dim=None, mean=None):
    """Make a network whose target is whatever SciPy says that it samples."""
    drift, diffusion = np.array(drift, dtype=float), np.array(diffusion, dtype=float)
    covariance = scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)[:dim, :dim]
    return sz.LinearNetwork.from_drift(sz.Gaussian(covariance, mean), drift, diffusion)


def rates_and_currents(network, synapse=None):
    """Write out the drift and the diffusion of the rates, followed by any synaptic currents."""
    W, D, identity = network.weights, network.diffusion, np.eye(network.n_units)
    leak = identity / (1 if network.time_constants is None else network.time_constants)
    synapse = synapse or network.synaptic_time_constant
    if synapse is None:
        return leak @ (W - identity), D
    drift = np.block([[-leak, leak], [W / synapse, -identity / synapse]])
    return drift, scipy.linalg.block_diag(0 * D, D / synapse**2)


def chain(transition, noise, dim=None, **fields):
    transition, noise = np.array(transition, dtype=float), np.array(noise, dtype=float)
    covariance = scipy.linalg.solve_discrete_lyapunov(transition, noise)[:dim, :dim]
    return sz.LinearChain(sz.Gaussian(covariance), transition, noise, **fields)


def echo(delay):
    """x_k = (e_k + e_{k − delay}) / √2, whose K is zero between its two peaks."""
    transition = np.eye(delay + 1, k=-1)
    transition[1, 0], transition[0, delay] = 0, 0.5**0.5
    entry = np.pad([0.5**0.5, 1], (0, delay - 1))
    return sz.LinearChain(sz.Gaussian([[1.0]]), transition, np.outer(entry, entry))


def with_kernel(kernel):
    """Make a plain sampler of one variable from its K."""

    class Kernel(sz.Sampler):
        def stationary_covariance(self):
            return np.eye(1)

        def lagged_covariance(self, lag):
            return kernel(np.abs(lag))[..., None, None]

        def simulate(self, duration, **settings):
            raise AssertionError("Exact measures do not simulate.")

    return Kernel(sz.Gaussian([[1.0]]))


def rotating():
    return sz.LinearNetwork(sz.Gaussian(np.diag([10.0, 1])), [[0.9, -3], [0.3, 0]], np.eye(2))


DYNAMICS = {
    "rotating": rotating,
    "symmetric": lambda: network([[-1, 0.6], [0.6, -2]], [[1, 0.3], [0.3, 2]], mean=[3, -1]),
    "symmetric-hidden": lambda: network([[-1, 0.6], [0.6, -2]], np.diag([0, 1]), dim=1),
    "defective": lambda: network([[-1, 8, 0], [0, -1, 8], [0, 0, -1]], np.eye(3)),
    "hidden-singular": lambda: network(
        [[-0.2, 0, 1], [0.5, -1, 0], [-1, 0.3, -1]], np.diag([0, 0, 1]), dim=2, mean=[5, 7]
    ),
    "gibbs": lambda: sz.build("gibbs", sz.Gaussian([[1, 0.9], [0.9, 1]], [2, -3])),
    "antithetic-hidden": lambda: chain(
        [[-0.7, 0.2, 0.3], [0, 0.5, -0.4], [0.1, 0.4, 0.5]],
        np.diag([1, 0, 2]),
        dim=2,
        step_duration=0.7,
    ),
}


def assert_close(actual, expected, rtol=1e-10):
    """Compare in norm, so that entries near zero do not set the scale."""
    assert np.shape(actual) == np.shape(expected)
    error = np.linalg.norm(np.subtract(actual, expected))
    assert error <= rtol * np.linalg.norm(expected), (actual, expected)


def assert_average_is(samples, expected):
    """Independent samples along axis 0 must average to within five standard errors."""
    error = np.abs(samples.mean(axis=0) - expected)
    standard = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(error <= 5 * standard), (error, standard)


def assert_errors_are_the_scatter(values, standard_errors):
    """Stated errors must match the spread over seeds, which n seeds give to 1 / sqrt(2n)."""
    stated = np.sqrt(np.mean(np.square(standard_errors)))
    assert abs(np.log(stated / np.std(values, ddof=1))) < 4 / np.sqrt(2 * len(values))


def assert_honest_intervals(values, intervals, truth):
    """95% intervals must cover at that rate, and be no wider than the spread over seeds needs."""
    low, high = np.transpose(intervals)
    hits = int(np.sum((low <= truth) & (truth <= high)))
    assert scipy.stats.binomtest(hits, len(values), 0.95).pvalue > 0.002
    # Student's quantile is between 2.1 and 2.4 for the 8 to 16 groups behind an interval.
    assert_errors_are_the_scatter(values, (high - low) / (2 * 2.2))


def outer(later, earlier):
    return later[..., :, None] * earlier[..., None, :]
