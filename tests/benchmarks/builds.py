"""Building the optimised networks."""

import functools
import itertools

import numpy as np
import scipy.linalg
import scipy.optimize
from threadpoolctl import threadpool_limits

import samplerzoo as sz
from tests.benchmarks.harness import Row, peak_bytes, timed, timed_peer

OPTIMUM = 0.0809557  # the loss on the paper's target


def papers_method(covariance, goal, l2=0.1):
    """Conjugate gradients from a weak start, with two SciPy Lyapunov solves a step."""
    dim = len(covariance)
    identity, precision = np.eye(dim), np.linalg.inv(covariance)
    squared, lower = covariance @ covariance, np.tril_indices(dim, -1)

    def objective(entries):
        S = np.zeros((dim, dim))
        S[lower] = entries
        A = (S - S.T - identity) @ precision
        P = scipy.linalg.solve_continuous_lyapunov(A, -squared)
        Q = scipy.linalg.solve_continuous_lyapunov(A.T, -identity)
        slope = (Q @ P + l2 * (A + identity)) @ precision / dim**2
        loss = (np.trace(P) + l2 * np.sum((A + identity) ** 2)) / (2 * dim**2)
        return loss, (slope - slope.T)[lower]

    def stop_at_goal(intermediate_result):
        if intermediate_result.fun <= goal:
            raise StopIteration

    start = 0.001 * np.random.default_rng(0).standard_normal(len(lower[0]))
    return scipy.optimize.minimize(
        objective, start, jac=True, method="CG", callback=stop_at_goal, options={"gtol": 0}
    ).fun


def optimal_skew():
    covariance, goal = sz.targets.spiked(100, rng=0).covariance, OPTIMUM * 1.0001

    def build():
        return sz.build("optimal-skew", sz.Gaussian(covariance), rng=0)

    ours, network = timed(build, repeats=30)
    peer, peer_loss = timed_peer(lambda: papers_method(covariance, goal), repeats=2)
    assert sz.slowing_cost(network) + 0.1 * np.sum(network.weights**2) / 2e4 <= goal
    assert peer_loss <= goal
    yield Row("build optimal-skew", "the paper's method", ours, peer, peak_bytes(build), goal=50)


def one_solve():
    """Time the unit of the E/I builds: a SciPy Lyapunov solve of size 150, on one thread."""
    drift = np.random.default_rng(0).standard_normal((150, 150)) - 15 * np.eye(150)
    with threadpool_limits(1):
        return timed(lambda: scipy.linalg.solve_continuous_lyapunov(drift, np.eye(150)), 20)[0]


def excitatory_inhibitory():
    """The paper's target, and a small one, where the interpreter takes most of the time."""
    targets = {"paper": sz.targets.spiked(100, rng=0), "small": sz.targets.conditioned(10, 350)}
    for name, target in targets.items():
        ours, network = timed(functools.partial(sz.build, "ei", target, rng=0), repeats=2)
        assert sz.worst_direction_error(network) < 1e-10
        work = f"build ei, {name}: loss {network.convergence.loss:.4g}"
        yield Row(work, "200 SciPy solves", ours, 200 * one_solve(), 0)


def behind_a_synapse():
    """Targets like the real ones on the performance page, which are not shipped."""
    targets = {
        "three": sz.targets.equicorrelated(3, -0.45),
        "ten": sz.targets.conditioned(10, 350, rng=0),
        "stiff": sz.targets.conditioned(26, 3e5, rng=0),
        "paper": sz.targets.spiked(100, rng=0),
    }
    for (name, target), seed in itertools.product(targets.items(), range(3)):
        build = functools.partial(sz.build, "ei", target, rng=seed, synaptic_time_constant=0.1)
        seconds, network = timed(build, 1)
        assert sz.worst_direction_error(network) <= 1e-6
        work = f"{name}: loss {network.convergence.loss:.4g}"
        yield Row(work, "100 SciPy solves", seconds, 100 * one_solve(), 0)


def balanced():
    """A synapse of 2 ms and balance, on the paper's target, for five seeds."""
    target, options = sz.targets.spiked(100, rng=0), {"synaptic_time_constant": 0.1, "balance": 0.8}
    for seed in range(5):
        seconds, network = timed(functools.partial(sz.build, "ei", target, rng=seed, **options), 1)
        correlation = sz.analysis.ei_balance(network).correlation[:100].mean()
        speedup = 2.3175 / sz.slowing_cost(network)
        assert sz.worst_direction_error(network) <= 1e-6
        assert network.slowest_time_constant() < 10
        work = f"{speedup:.1f} times, corr. {correlation:.3f}"
        yield Row(work, "1,000 SciPy solves", seconds, 1000 * one_solve(), 0)


def circuits():
    """Cortex-like wiring for five seeds, beside the dense build, and then rounding."""
    target = sz.targets.spiked(100, rng=0)
    dense_seconds, dense = timed(lambda: sz.build("ei", target, rng=0), repeats=1)
    for lag, seed in itertools.product((1, 0.5), range(5)):
        options = {"connections": (0.1, 0.6), "inhibitory_time_constant": lag, "n_inhibitory": 100}
        seconds, network = timed(functools.partial(sz.build, "ei", target, rng=seed, **options), 1)
        assert sz.worst_direction_error(network) <= 1e-6
        cost = sz.slowing_cost(network)
        assert cost <= 0.07
        work = f"sparse, lag {lag}: ψ {cost:.4f}"
        yield Row(work, "20 dense builds", seconds, 20 * dense_seconds, 0, goal=1)
    seconds, rounded = timed(lambda: sz.quantize(dense, 6), repeats=1)
    assert sz.covariance_mismatch(rounded) <= 0.12
    assert sz.slowing_cost(rounded) <= 1.3 * sz.slowing_cost(dense)
    yield Row("round ei to 6 bits", "building it", seconds, dense_seconds, 0)
