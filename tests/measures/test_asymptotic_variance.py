import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.integrate

import samplerzoo as sz
from tests.jumping import Jumping, RandomisedHMC, declaring, salted
from tests.support import (
    ASSUMING_GAUSSIAN,
    BUILT_IN,
    DYNAMICS,
    Bare,
    Stepped,
    assert_close,
    assert_errors_are_the_scatter,
    slow_for,
    three_methods,
    with_kernel,
)

TARGET = sz.Gaussian([[2, 0.8], [0.8, 1]], [1, -1])


def observable(dim, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(dim), rng.standard_normal((dim, dim))


def bracket(sampler, linear, quadratic, lag):
    M = (quadratic + quadratic.T) / 2
    c, K = linear + 2 * M @ sampler.stationary_mean(), sampler.lagged_covariance(lag)
    return c @ K @ c + 2 * np.trace(M @ K @ M @ K.T)


def by_definition(sampler, *coefficients):
    if isinstance(sampler, sz.LinearChain):
        lags = sampler.step_duration * np.arange(-400, 401)
        return sampler.step_duration * sum(bracket(sampler, *coefficients, lag) for lag in lags)
    ends = [0, 1, 4, 16, 64, 400]
    area = scipy.integrate.quad_vec(
        lambda lag: bracket(sampler, *coefficients, lag), 0, 400, epsrel=1e-9, points=ends
    )
    return 2 * area[0]


@pytest.mark.parametrize("turn", [0, 0.5, 3, 1e4])
@ASSUMING_GAUSSIAN
def test_a_rotation_in_the_plane(turn):
    network = sz.LinearNetwork.from_skew(sz.Gaussian(np.eye(2)), [[0, turn], [-turn, 0]])
    expected = [2 / (1 + turn**2), 4 + 4 / (1 + turn**2), 4]
    for form in [network, three_methods(network)][: 1 if turn > 100 else 2]:
        found = [
            sz.asymptotic_variance(form, [1, 0]),
            sz.asymptotic_variance(form, quadratic=np.diag([2, 0])),
            sz.asymptotic_variance(form, quadratic=np.eye(2)),
        ]
        assert found == pytest.approx(expected, rel=1e-7)
        assert {type(value) for value in found} == {float}


@pytest.mark.parametrize("name", DYNAMICS)
def test_the_closed_form_is_the_definition(name):
    sampler = DYNAMICS[name]()
    dim = sampler.target.dim
    found = sz.asymptotic_variance(sampler, *observable(dim))
    assert found == pytest.approx(by_definition(sampler, *observable(dim)), rel=1e-7)
    each = [sz.asymptotic_variance(sampler, row) for row in np.eye(dim)]
    assert_close(sz.asymptotic_variance(sampler), each)
    assert_close(sz.asymptotic_variance(three_methods(sampler)), each, rtol=1e-6)


@pytest.mark.parametrize("synapse", [None, 0.3])
@pytest.mark.parametrize("name", slow_for(BUILT_IN, "ei", "random-skew", "hamiltonian-ei"))
def test_every_sampler_with_and_without_a_synapse(name, synapse):
    target = sz.Gaussian([[3.0, 1.2, -0.5], [1.2, 2.0, 0.4], [-0.5, 0.4, 1.0]], [1.0, -2.0, 0.5])
    samplers = sz.compare(target, [name], synaptic_time_constant=synapse).samplers.values()
    sampler = next(iter(samplers), None) or sz.build(name, target, rng=0)
    found = sz.asymptotic_variance(sampler, *observable(3))
    assert found == pytest.approx(by_definition(sampler, *observable(3)), rel=1e-6)


@pytest.mark.parametrize("discrete", [False, True])
def test_blocks_give_what_the_dense_matrices_do(discrete):
    target, rng = sz.targets.wishart(7, rng=0), np.random.default_rng(0)
    blocks = [0.2 * rng.standard_normal((n, n)) - (not discrete) * np.eye(n) for n in (3, 4)]
    matrices = [sz.Blocks(target.eigenvectors, one) for one in (blocks, [np.eye(3), 2 * np.eye(4)])]
    make = sz.LinearChain if discrete else sz.LinearNetwork.from_drift
    split = make(target, *matrices)
    assert type(split._factorization).__name__ == "ByBlocks"
    expected = by_definition(make(target, *map(np.asarray, matrices)), *observable(7))
    assert sz.asymptotic_variance(split, *observable(7)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["langevin", "optimal-rate", "underdamped", "random-skew"])
def test_an_ill_conditioned_target_against_high_precision(name):
    network = sz.build(name, sz.targets.conditioned(3, 1e6, rng=1), rng=0)
    narrow = np.pad(network.target.eigenvectors[:, 0], (0, network.n_units - 3))
    with mpmath.workdps(60):
        A, D, c = (mpmath.matrix(x.tolist()) for x in (network.drift, network.diffusion, narrow))
        size = range(len(narrow))
        pairs = [(i, j) for i in size for j in size]
        operator = mpmath.matrix(
            [[A[i, k] * (j == l) + A[j, l] * (i == k) for k, l in pairs] for i, j in pairs]
        )

        def solve(source):
            flat = mpmath.lu_solve(operator, [-source[pair] for pair in pairs])
            return mpmath.matrix([[flat[i * len(size) + j] for j in size] for i in size])

        column = solve(2 * D) * c
        linear = -2 * (c.T * mpmath.lu_solve(A, column))[0]
        quadratic = 4 * (c.T * solve(column * column.T) * c)[0]
    found = [
        sz.asymptotic_variance(network, narrow[:3]),
        sz.asymptotic_variance(network, quadratic=np.outer(narrow, narrow)[:3, :3]),
    ]
    assert found == pytest.approx([float(linear), float(quadratic)], rel=1e-5, abs=0)


@ASSUMING_GAUSSIAN
def test_a_plain_chain_is_summed_over_its_steps():
    chain = DYNAMICS["antithetic-hidden"]()

    class PlainChain(type(three_methods(chain))):
        step_duration = chain.step_duration

    found = sz.asymptotic_variance(PlainChain(chain.target, chain), *observable(2))
    assert found == pytest.approx(by_definition(chain, *observable(2)), rel=1e-7)


@pytest.mark.parametrize(
    ("kernel", "expected"),
    [
        (lambda t: np.exp(-1e6 * t), 2e-6),
        (lambda t: 0.999999 * np.exp(-t) + 1e-6 * np.exp(-t / 1e9), 2001.999998),
        (lambda t: np.where(t == 0, 1, 0.5 * np.exp(-t)), 1),
        (lambda t: (1 + t) ** -2.0, 2),
        (lambda t: (1 + t) ** -1.05, 40),
        (lambda t: (1 - t) * np.exp(-t), 0),
    ],
)
def test_quadrature_over_hard_kernels(kernel, expected):
    found = sz.asymptotic_variance(with_kernel(kernel), [1])
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-9 * (not expected))


@pytest.mark.parametrize(
    "kernel",
    [
        lambda t: (1 + t) ** -0.8,
        lambda t: 1 / (1 + t),
        lambda t: np.exp(-t) + 1e-9,
        pytest.param(np.cos, marks=pytest.mark.slow),
    ],
)
def test_a_divergent_integral_is_an_error(kernel):
    with pytest.raises(sz.PrecisionError, match="infinite|does not exist"):
        sz.asymptotic_variance(with_kernel(kernel))


@ASSUMING_GAUSSIAN
def test_a_square_can_converge_where_the_variable_does_not():
    sampler = with_kernel(lambda t: 1 / (1 + t))
    assert sz.asymptotic_variance(sampler, quadratic=[[1]]) == pytest.approx(4)


def of_a_jumping_process(linear, quadratic):
    """Every function of its state has the autocorrelation exp(−τ)."""
    return 2 * bracket(Bare(TARGET), linear, quadratic, 0)


def test_only_a_quadratic_observable_of_a_jumping_process_is_simulated():
    sampler, square = declaring(Jumping, False)(TARGET.with_mean([0, 0])), np.diag([1.0, 0])
    found = sz.asymptotic_variance(sampler, quadratic=square)
    assert abs(found - 16) < 4 * found.standard_error < 4  # a Gaussian process would have 8
    assert sz.asymptotic_variance(sampler, [1, 0], 0 * square) == pytest.approx(4, rel=1e-7)
    assert sz.asymptotic_variance(sampler).dtype == np.float64


@pytest.mark.parametrize("keep", [-0.8, 0.5])
def test_a_simulated_sampler_gets_estimates(keep):
    sampler = sz.build(Stepped, TARGET, rng=0, keep=keep)
    chain = sz.LinearChain(TARGET, keep * np.eye(2), (1 - keep**2) * TARGET.covariance)
    found = [*sz.asymptotic_variance(sampler), sz.asymptotic_variance(sampler, *observable(2))]
    expected = [*sz.asymptotic_variance(chain), by_definition(chain, *observable(2))]
    for estimate, truth in zip(found, expected, strict=True):
        assert abs(estimate - truth) < 4 * estimate.standard_error < 0.2 * truth


@pytest.mark.slow
def test_a_fast_variable_of_a_sampler_that_simulates_for_itself():
    target = sz.Gaussian(np.diag([1, 1e-4]))
    network = sz.LinearNetwork.from_drift(target, np.diag([-1, -12]), np.diag([1, 12e-4]))

    class Wrapped(sz.SimulatedSampler):
        def simulate(self, duration, **settings):
            return network.simulate(duration, **settings)

    found = sz.asymptotic_variance(Wrapped(target), [0, 1])
    assert abs(found - 2e-4 / 12) < 3 * found.standard_error  # draws 1/8 apart give 18% more


@pytest.mark.slow
def test_a_slow_mode_that_is_too_faint_for_the_recorded_run():
    keeps, stds = np.array([0.3, 0.999]), np.sqrt([0.999, 0.001])

    class Faint(sz.SimulatedSampler):
        """The sum of two autoregressions, which follow it in the state."""

        def with_their_sum(self, parts):
            return np.column_stack([parts.sum(axis=1), parts])

        def initial_state(self, n_chains, rng):
            return self.with_their_sum(stds * rng.standard_normal((n_chains, 2)))

        def step(self, states, rng):
            noise = np.sqrt(1 - keeps**2) * self.initial_state(len(states), rng)[:, 1:]
            return self.with_their_sum(keeps * states[:, 1:] + noise)

    found = sz.asymptotic_variance(Faint.build(sz.Gaussian([[1.0]]), rng=0), [1])
    assert abs(found - stds**2 @ ((1 + keeps) / (1 - keeps))) < 4 * found.standard_error


@pytest.mark.slow
def test_the_standard_error_is_the_scatter_over_seeds():
    samplers = [salted(Jumping, salt)(TARGET) for salt in range(40)]
    found = [sz.asymptotic_variance(sampler, *observable(2)) for sampler in samplers]
    assert_errors_are_the_scatter(found, [one.standard_error for one in found])
    error_of_the_mean = np.std(found) / np.sqrt(len(found))
    assert abs(np.mean(found) - of_a_jumping_process(*observable(2))) < 4 * error_of_the_mean


@pytest.mark.slow
def test_the_square_under_randomised_hmc():
    # The equations for E[x²], E[xv] and E[v²] close, and give 2 (λ + 2 / λ) at the refresh rate λ.
    sampler = declaring(RandomisedHMC, False)(sz.Gaussian([[1.0]]), refresh=0.5)
    found = sz.asymptotic_variance(sampler, quadratic=[[1]])
    assert abs(found - 2 * (0.5 + 2 / 0.5)) < 4 * found.standard_error


def test_coefficients_are_matched_by_label_and_checked():
    target = sz.Gaussian(np.diag([1, 9]), names=["a", "b"])
    sampler = sz.build("cholesky", target)
    assert sz.asymptotic_variance(sampler, pd.Series({"b": 1, "a": 0})) == pytest.approx(18)
    assert sz.asymptotic_variance(sampler, [0, 0]) == 0
    assert sz.asymptotic_variance(three_methods(sampler), [0, 0]) == 0
    for wrong in ({"linear": [1, 2, 3]}, {"quadratic": [1, 2]}, {"linear": [1, np.nan]}):
        with pytest.raises(sz.InvalidArgumentError, match=next(iter(wrong))):
            sz.asymptotic_variance(sampler, **wrong)
    with pytest.raises(sz.PrecisionError, match="overflows"):
        sz.asymptotic_variance(sampler, [1e200, 0])
