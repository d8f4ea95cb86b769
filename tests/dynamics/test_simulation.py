import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from samplerzoo.dynamics import stepping
from samplerzoo.linalg.exponential import discretize
from tests.support import DYNAMICS, assert_average_is, assert_close, outer

each = pytest.mark.parametrize("kind", DYNAMICS)


@each
@pytest.mark.parametrize("dt", [1e-9, 0.3, 1, 2.6, 1e4])
def test_draws_have_the_declared_mean_and_lagged_covariance(kind, dt):
    sampler = DYNAMICS[kind]()
    draws = sampler.simulate(5 * dt, dt=dt, n_chains=10_000, rng=0).draws
    assert_average_is(draws, sampler.target.mean)
    centred = draws - sampler.target.mean
    for later, earlier in [(0, 0), (4, 4), (1, 0), (4, 1)]:
        expected = sampler.lagged_covariance((later - earlier) * dt)
        assert_average_is(outer(centred[:, later], centred[:, earlier]), expected)


@each
def test_one_long_chain_is_right_across_its_blocks(kind, monkeypatch):
    monkeypatch.setattr(stepping, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(stepping, "_MIN_BLOCK_ROWS", 50)
    sampler = DYNAMICS[kind]()
    centred = sampler.simulate(6000.3, dt=0.3, rng=1).draws[0] - sampler.target.mean
    products = outer(centred[1:], centred[:-1])
    expected = sampler.lagged_covariance(0.3)
    assert_average_is(np.mean(np.split(products, 40), axis=1), expected)
    assert_average_is(products[::50], expected)  # the pairs that straddle two blocks


@pytest.mark.parametrize("dt", [1e-9, 0.5, 1e4])
def test_a_large_symmetric_network_takes_exact_steps_through_its_modes(dt):
    network = sz.build("langevin", sz.targets.spiked(32, rng=0))
    draws = network.simulate(20_000 * dt, dt=dt, rng=0).draws[0]
    transition, noise = discretize(network.drift, network.diffusion, dt)
    kicks = np.linalg.solve(np.linalg.cholesky(noise), draws[1:].T - transition @ draws[:-1].T)
    assert np.abs(np.cov(kicks) - np.eye(32)).max() < 5 * np.sqrt(2 / 20_000)
    assert np.abs(kicks).max() < 6  # a seam between blocks would stand out


def test_tiny_steps_have_the_right_increments():
    network = DYNAMICS["rotating"]()
    steps = np.diff(network.simulate(2e-5, dt=1e-9, rng=0).draws[0], axis=0)
    assert_average_is(outer(steps, steps), 2e-9 * network.diffusion)


def test_a_given_start_relaxes_as_the_equations_say():
    network, start = DYNAMICS["hidden-singular"](), np.array([9.0, 0.1, -4])
    trace = network.simulate(2, dt=1, n_chains=5000, start=start, rng=0, record_hidden=True)
    states = np.concatenate([trace.draws, trace.hidden], axis=2)
    assert np.all(states[:, 0] == start)
    G, mean, full = scipy.linalg.expm(network.drift), [5, 7, 0], network.full_covariance()
    residual = states[:, 1] - mean - G @ (start - mean)
    assert_average_is(residual, 0)
    assert_average_is(outer(residual, residual), full - G @ full @ G.T)


def test_hidden_units_start_conditioned_on_the_others():
    network = DYNAMICS["hidden-singular"]()
    starts = np.random.default_rng(0).multivariate_normal([5, 7], network.target.covariance, 9000)
    trace = network.simulate(0.1, n_chains=9000, start=starts, rng=1, record_hidden=True)
    states = np.hstack([trace.draws[:, 0] - [5, 7], trace.hidden[:, 0]])
    assert_average_is(outer(states, states), network.full_covariance())


def test_a_chain_holds_its_state_between_steps():
    draws = DYNAMICS["gibbs"]().simulate(10.1, dt=0.1, n_chains=3, rng=0).draws[..., 0]
    assert np.count_nonzero(np.diff(draws), axis=1).tolist() == [10, 10, 10]


@each
def test_seeds_chunks_and_threads(kind, monkeypatch):
    monkeypatch.setattr(stepping, "_BLOCK_VALUES", 1)
    sampler = DYNAMICS[kind]()
    whole = sampler.simulate(300, n_chains=2, rng=3)
    assert whole.draws.shape == (2, 3000, sampler.target.dim)
    assert_close(whole.times, 0.1 * np.arange(3000))
    monkeypatch.setattr(stepping, "_WORKERS", 1)
    chunks = list(sampler.stream(300, n_chains=2, rng=3, chunk_draws=701))
    np.testing.assert_array_equal(np.hstack([chunk.draws for chunk in chunks]), whole.draws)
    np.testing.assert_array_equal(np.hstack([chunk.times for chunk in chunks]), whole.times)
    assert not np.array_equal(sampler.simulate(300, n_chains=2, rng=4).draws, whole.draws)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"duration": bad} for bad in (0, -1, np.nan, np.inf, "1", 0.01, 1e30)),
        *({"dt": bad} for bad in (0, -0.1, np.nan, np.inf)),
        *({"n_chains": bad} for bad in (0, 1.5, True)),
        *({"start": bad} for bad in ([1], [1, np.nan], np.ones((3, 2)))),
        {"rng": -1},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(sz.InvalidArgumentError, match=next(iter(arguments))):
        DYNAMICS["rotating"]().simulate(**({"duration": 1} | arguments))
