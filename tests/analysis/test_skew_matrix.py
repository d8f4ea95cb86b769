import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.analysis import skew_matrix
from samplerzoo.testing.strategies import gaussians, skew_matrices
from tests.support import rates_and_currents

WEIGHTS = np.array([[0.5, -2.0, 0.3], [1.0, -0.5, 0.0], [0.2, 0.7, -1.0]])
NOISE = np.array([[1.0, 0.5, 0.0], [0.5, 2.0, 0.0], [0.0, 0.0, 0.0]])
TIMES = np.array([1.0, 0.5, 2.0])


def with_a_hidden_unit(**fields):
    """Make a network with singular noise, which does not sample its target."""
    return sz.LinearNetwork(sz.Gaussian(np.eye(2)), WEIGHTS, NOISE, **fields)


@given(gaussians(max_condition=100), st.sampled_from([None, 0.01, 0.1, 2.0]), st.data())
def test_the_skew_that_made_a_network_comes_back(target, synapse, data):
    skew = data.draw(skew_matrices(target.dim, max_entry=3))
    network = sz.LinearNetwork.from_skew(target, skew, synaptic_time_constant=synapse)
    found = skew_matrix(network)
    np.testing.assert_allclose(found, skew, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(found, -found.T)


def test_bare_weights_are_given_unit_noise():
    # These are I + (S − I) Σ⁻¹ for Σ = diag(10, 1).
    np.testing.assert_allclose(skew_matrix([[0.9, -3], [0.3, 0]]), [[0, -3], [3, 0]])


@pytest.mark.parametrize("name", ["langevin", "cholesky"])
@pytest.mark.parametrize("synapse", [None, 0.1])
def test_a_reversible_network_has_none(small, name, synapse):
    network = sz.build(name, small, synaptic_time_constant=synapse)
    np.testing.assert_allclose(skew_matrix(network), np.zeros((3, 3)), atol=1e-13)


@pytest.mark.parametrize("times", [None, TIMES])
def test_it_rebuilds_any_drift_from_the_noise_and_the_covariance(times):
    network = with_a_hidden_unit(time_constants=times)
    drift, _ = rates_and_currents(network)
    covariance = scipy.linalg.solve_continuous_lyapunov(drift, -2 * NOISE)
    rebuilt = (skew_matrix(network) - NOISE) @ np.linalg.inv(covariance)
    np.testing.assert_allclose(rebuilt, drift, atol=1e-12)


@pytest.mark.parametrize("times", [np.ones(3), TIMES])
def test_behind_a_synapse_it_is_the_covariance_of_velocities_and_rates(times):
    network = with_a_hidden_unit(time_constants=times, synaptic_time_constant=0.1)
    drift, diffusion = rates_and_currents(network)
    whole = scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)
    velocities_with_rates = (whole[3:, :3] - whole[:3, :3]) / times[:, None]
    gains = 1 + 0.1 / times
    expected = (gains + gains[:, None]) / 2 * velocities_with_rates
    np.testing.assert_allclose(skew_matrix(network), expected, atol=1e-12)


def test_a_network_of_blocks_has_that_of_its_dense_twin(small):
    drifts = np.array([[[-1.0, -speed], [speed, -1.0]] for speed in (1, 2, 3)])
    noises = np.broadcast_to(np.eye(2), (3, 2, 2))
    axes = small.eigenvectors
    network = sz.LinearNetwork.from_drift(small, sz.Blocks(axes, drifts), sz.Blocks(axes, noises))
    # The covariance is I, so S is the skew part of the drift.
    expected = np.kron([[0, -1], [1, 0]], axes * [1, 2, 3] @ axes.T)
    np.testing.assert_allclose(skew_matrix(network), expected, atol=1e-12)


@pytest.mark.parametrize("synapse", [None, 0.1])
@pytest.mark.parametrize("units", [1e-24, 1e24])
def test_an_ill_conditioned_target_costs_only_its_condition_number(synapse, units):
    target = sz.Gaussian(units * sz.targets.conditioned(8, 1e8, rng=0).covariance)
    entries = np.random.default_rng(0).standard_normal((8, 8))
    skew = target.eigenvalues[0] * (entries - entries.T)
    network = sz.LinearNetwork.from_skew(target, skew, synaptic_time_constant=synapse)
    assert np.linalg.norm(skew_matrix(network) - skew) < 1e-7 * np.linalg.norm(skew)


def test_rates_too_slow_to_show_in_the_weights_still_count():
    skew = 1e-18 * np.array([[0, -3.0], [3, 0]])
    network = sz.LinearNetwork.from_skew(sz.Gaussian([[2, 1], [1, 3]]), skew, noise_std=1e-9)
    np.testing.assert_allclose(skew_matrix(network), skew, rtol=1e-10)
