import attrs
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.testing.strategies import gaussians, skew_matrices
from tests.support import DYNAMICS, assert_close, rotating

noise_stds = st.none() | st.floats(0.05, 20)


@st.composite
def skew_networks(draw):
    target = draw(gaussians(min_dim=2))
    skew, noise_std = draw(skew_matrices(target.dim)), draw(noise_stds)
    return sz.LinearNetwork.from_skew(target, skew, noise_std=noise_std), skew


@given(skew_networks())
def test_any_rotation_preserves_the_covariance(pair):
    network, skew = pair
    target, identity = network.target, np.eye(len(skew))
    assert skew.any()
    assert target.eigenvalues[-1] > 1.4 * target.eigenvalues[0]
    assert_close(network.drift, (skew - network.diffusion) @ np.linalg.inv(target.covariance))
    independent = scipy.linalg.solve_continuous_lyapunov(
        network.weights - identity, -2 * network.diffusion
    )
    assert_close(independent, target.covariance, rtol=1e-7)
    assert_close(network.stationary_covariance(), target.covariance, rtol=1e-7)


@given(skew_networks(), st.integers(0, 2**32))
def test_no_rotation_raises_an_asymptotic_variance(pair, seed):
    network, rng = pair[0], np.random.default_rng(seed)
    target, dim = network.target, network.target.dim
    langevin = sz.build("langevin", target, noise_std=np.sqrt(network.diffusion[0, 0]))
    linear, quadratic = rng.standard_normal(dim), rng.standard_normal((dim, dim))
    for observable in [(), (linear,), (None, quadratic), (linear, quadratic)]:
        turning, reversible = (sz.asymptotic_variance(x, *observable) for x in (network, langevin))
        assert np.all(turning <= (1 + 1e-7) * reversible)
    # A network that does not rotate at all would pass that, so the gain must also be real.
    assert sz.asymptotic_variance(network).sum() < sz.asymptotic_variance(langevin).sum()


@pytest.mark.parametrize(
    ("dims", "condition", "solver", "principal_axes"),
    [
        ((3, 6), 1e3, "CayleySolver", False),
        ((3, 6), 1e7, "CayleySolver", True),
        ((128, 130), 1e7, "SchurSolver", True),
        ((256, 257), 1e3, "CayleySolver", False),  # from where its products are made in strips
    ],
)
def test_every_solver_keeps_the_covariance_under_any_rotation(
    dims, condition, solver, principal_axes
):
    reached = set()

    @settings(max_examples=20 if dims[0] < 100 else 3)
    @given(st.data(), st.integers(*dims), st.integers(0, 2**32))
    def check(data, dim, seed):
        target = sz.targets.conditioned(dim, condition, rng=seed)
        # A rotation of this size in whitened coordinates is as strong as the largest damping.
        root = target.eigenvectors * np.sqrt(target.eigenvalues)
        skew = root @ data.draw(skew_matrices(target.dim)) @ root.T / np.sqrt(target.dim)
        network = sz.LinearNetwork.from_skew(target, (skew - skew.T) / 2)
        whiten = np.linalg.inv(root)
        whitened = whiten @ network.stationary_covariance() @ whiten.T
        assert_close(whitened, np.eye(target.dim), rtol=1e-6)
        used = network._factorization.solver
        reached.add((type(used).__name__, used.basis.vectors is not None))

    check()
    assert (solver, principal_axes) in reached


@given(skew_networks(), st.floats(0, 5))
def test_lagged_covariance_identities(pair, lag):
    network, _ = pair
    backward, zero, forward = network.lagged_covariance([-lag, 0, lag])
    assert_close(zero, network.target.covariance, rtol=1e-7)
    assert_close(backward, forward.T)
    expected = scipy.linalg.expm(network.drift * lag) @ network.target.covariance
    assert np.linalg.norm(forward - expected) <= 1e-7 * np.linalg.norm(zero)


@given(skew_networks())
def test_no_rotation_lowers_the_spectral_gap(pair):
    network, _ = pair
    langevin = np.linalg.eigvalsh(network.target.covariance)[-1] / network.diffusion[0, 0]
    assert network.slowest_time_constant() <= langevin * (1 + 1e-7)


def test_a_symmetric_matrix_is_no_rotation(small):
    symmetric = 0.1 * (np.ones((3, 3)) - np.eye(3))
    with pytest.raises(sz.InvalidArgumentError, match="skew-symmetric"):
        sz.LinearNetwork.from_skew(small, symmetric)
    weights = np.eye(3) + (symmetric - np.eye(3)) @ small.precision
    assert sz.covariance_mismatch(sz.LinearNetwork(small, weights, np.eye(3))) > 0.05


def test_reference_network():
    expected = [[6.17646412, -1.53654001], [1.53654001, 0.15668441]]
    np.testing.assert_allclose(rotating().lagged_covariance(1), expected, atol=1e-8)
    assert sz.slowing_cost(rotating()) == pytest.approx(12.44375, rel=1e-12)
    assert rotating().slowest_time_constant() == pytest.approx(1 / 0.55)


def test_reference_chain():
    gibbs = DYNAMICS["gibbs"]()
    one_sweep = np.array([[0.81, 0.9], [0.729, 0.81]])
    assert_close(gibbs.lagged_covariance(1), one_sweep)
    assert_close(gibbs.lagged_covariance(-0.25), 0.75 * gibbs.target.covariance + one_sweep.T / 4)
    assert sz.slowing_cost(gibbs) == pytest.approx(1.18287281, abs=1e-8)
    assert gibbs.slowest_time_constant() == pytest.approx(-1 / np.log(0.81))


def test_the_covariance_comes_from_the_dynamics(small):
    network = sz.LinearNetwork(small, np.zeros((3, 3)), 7 * np.eye(3))
    assert_close(network.stationary_covariance(), 7 * np.eye(3))
    assert_close(attrs.evolve(network, weights=np.eye(3) / 2).full_covariance(), 14 * np.eye(3))


def test_replacing_the_weights_replaces_the_drift(small):
    changed = attrs.evolve(sz.build("langevin", small), weights=np.zeros((3, 3)))
    assert_close(changed.stationary_covariance(), changed.diffusion)


def test_a_unit_that_no_noise_reaches_stays_still(small):
    network = sz.LinearNetwork(small, [[0, 1, 0], [0, 0, 0], [1, 0, 0]], np.diag([2, 0, 0]))
    assert_close(network.stationary_covariance(), [[2, 0, 1], [0, 0, 0], [1, 0, 1]])
    assert np.all(network.simulate(5, rng=0).draws[..., 1] == small.mean[1])


@pytest.mark.parametrize(
    ("weights", "diffusion", "message"),
    [
        (1.5 * np.eye(3), np.eye(3), "unstable.*1.5"),
        (np.eye(3), np.eye(3), "unstable"),
        (np.zeros((2, 2)), np.eye(2), "at least the target's 3"),
        (np.zeros((4, 4)), np.eye(3), "shape of weights"),
        (np.zeros((3, 3)), -np.eye(3), "semidefinite"),
        (np.zeros((3, 3)), np.ones((3, 3)) - 0.1 * np.eye(3), "semidefinite"),
        (np.zeros((3, 3)), np.tri(3), "symmetric"),
        (np.full((3, 3), np.nan), np.eye(3), "not finite"),
    ],
)
def test_a_bad_network_is_refused(small, weights, diffusion, message):
    with pytest.raises(sz.SamplerZooError, match=message):
        sz.LinearNetwork(small, weights, diffusion)


@pytest.mark.parametrize("radius", [1, -1, 1.2])
def test_an_unstable_chain_is_refused(small, radius):
    with pytest.raises(sz.UnstableError, match="modulus 1"):
        sz.LinearChain(small, radius * np.eye(3), np.eye(3))


def test_a_bare_matrix_is_not_a_target():
    with pytest.raises(sz.InvalidTargetError, match=r"samplerzoo.Gaussian\("):
        sz.build("langevin", np.eye(2))
