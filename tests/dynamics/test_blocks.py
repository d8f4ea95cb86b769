import pickle
import tracemalloc

import attrs
import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_close

DIM = 36
TARGET = sz.targets.wishart(DIM, rng=0).with_mean(np.arange(DIM))
AXES = np.linalg.qr(np.random.default_rng(0).standard_normal((DIM, DIM)))[0]
SHAPES = {"modes": [(DIM, 1, 1)], "hidden": [(DIM, 3, 3)], "blocks": [(1, 1), (5, 5), (30, 30)]}


def split(kind, shape):
    """Random stable dynamics, along axes that have nothing to do with the target."""
    rng, matrices, noises = np.random.default_rng(1), [], []
    for size in SHAPES[shape]:
        matrix, root = rng.standard_normal((2, *size))
        matrix *= rng.uniform(0.3, 0.9, (*size[:-2], 1, 1))
        matrix /= np.maximum(np.linalg.norm(matrix, 2, (-2, -1), keepdims=True) / 0.9, 1)
        matrices.append(matrix)
        noises.append(root @ root.mT)
    both = (sz.Blocks(AXES, x if shape == "blocks" else x[0]) for x in (matrices, noises))
    return kind(TARGET, *both)


def dense(sampler):
    if isinstance(sampler, sz.LinearNetwork):
        return sz.LinearNetwork(sampler.target, sampler.weights, sampler.diffusion)
    return sz.LinearChain(sampler.target, sampler.transition, sampler.noise_covariance)


@pytest.fixture(
    params=[(k, s) for k in (sz.LinearNetwork, sz.LinearChain) for s in SHAPES], ids=str
)
def sampler(request):
    return split(*request.param)


def test_every_figure_is_that_of_the_dense_matrices(sampler):
    def figures(one):
        row = sz.compare(TARGET, [one]).results[0]
        yield from (value for value in attrs.astuple(row) if isinstance(value, float))
        yield from (one.full_covariance(), one.lagged_covariance([-1.5, 0, 0.3]))
        yield from (*one.lag_statistics(0.2, 0.7, 11), one.response(1.5)[-1][1])
        yield sz.slowing_cost(one, normalized=True)
        yield sz.effective_sample_size(one, 1e4)
        yield sz.plots.lag_curves(one).lines[0].get_ydata()

    for ours, theirs in zip(figures(sampler), figures(dense(sampler)), strict=True):
        assert_close(ours, theirs, 1e-8)


def test_the_bound_on_later_lags_holds_and_falls(sampler):
    std = np.sqrt(np.diag(sampler.stationary_covariance()))
    later = sampler.lagged_covariance(np.linspace(2, 9, 15)) / np.outer(std, std)
    assert np.abs(later).max() <= sampler.memory_bound(2)
    assert sampler.memory_bound(500) < 1e-12


@pytest.mark.slow
def test_a_simulation_has_the_lagged_covariance(sampler):
    n_chains, std = 20_000, np.sqrt(np.diag(sampler.stationary_covariance()))
    starts = sampler.simulate(1, dt=1, n_chains=n_chains, rng=0).draws[:, 0]
    draws = sampler.simulate(3, dt=1.5, n_chains=n_chains, start=starts, rng=1).draws - TARGET.mean
    for later, earlier in ((0, 0), (1, 0), (1, 1)):
        found = draws[:, later].T @ draws[:, earlier] / n_chains
        error = found - sampler.lagged_covariance(1.5 * (later - earlier))
        assert np.abs(error / np.outer(std, std)).max() < 5 * np.sqrt(2 / n_chains)


def test_blocks_are_saved_and_copied(sampler, tmp_path):
    sz.save(sampler, tmp_path / "a.npz")
    for copy in (sz.load(tmp_path / "a.npz"), pickle.loads(pickle.dumps(sampler))):
        assert np.array_equal(copy.simulate(1, rng=0).draws, sampler.simulate(1, rng=0).draws)


def test_the_dense_matrix_is_the_one_described():
    blocks = np.random.default_rng(0).standard_normal((DIM, 2, 2))
    assert_close(np.asarray(sz.Blocks(AXES, blocks))[:DIM, DIM:], AXES * blocks[:, 0, 1] @ AXES.T)
    listed = list(blocks[: DIM // 2])
    expected = AXES @ scipy.linalg.block_diag(*listed) @ AXES.T
    assert_close(np.asarray(sz.Blocks(AXES, listed)), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2 * AXES, np.ones(DIM)), "orthonormal"),
        ((AXES, np.ones(DIM - 1)), "add up"),
        ((AXES, np.eye(DIM)), "add up"),
        ((AXES, np.ones(DIM), lambda: -np.eye(DIM)), "formula"),
    ],
)
def test_what_is_no_such_matrix_is_refused(arguments, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        np.asarray(sz.Blocks(*arguments))


def test_a_wrong_mode_shows_as_bias_or_instability():
    noise, rates = sz.Blocks(TARGET.eigenvectors, np.ones(DIM)), 1 / TARGET.eigenvalues

    def network(factor):
        drift = sz.Blocks(TARGET.eigenvectors, -rates * np.append(factor, np.ones(DIM - 1)))
        return sz.LinearNetwork.from_drift(TARGET, drift, noise)

    assert [sz.is_biased(network(factor)) for factor in (1, 1.001)] == [False, True]
    with pytest.raises(sz.UnstableError):
        network(-1)


def test_blocks_that_do_not_match_are_taken_as_dense():
    weights, noise = sz.Blocks(AXES, np.linspace(0, 0.9, DIM)), np.linspace(1, 2, DIM)
    network = sz.LinearNetwork(TARGET, weights, sz.Blocks(TARGET.eigenvectors, noise))
    expected = scipy.linalg.solve_continuous_lyapunov(network.drift, -2 * network.diffusion)
    assert_close(network.full_covariance(), expected)


def test_samplers_that_split_hold_no_dense_matrix():
    target = sz.targets.spiked(300, rng=0)
    names = ["langevin", "cholesky", "hmc", "ula", "underdamped", "leapfrog", "baoab"]
    options = {
        "leapfrog": {"step_size": 0.5, "n_steps": 3},
        "baoab": {"step_size": 1, "friction": 1},
    }
    sz.compare(target, names[:1])
    tracemalloc.start()
    comparison = sz.compare(target, names, options=options)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(comparison.samplers) == len(names)
    assert held < target.covariance.nbytes
