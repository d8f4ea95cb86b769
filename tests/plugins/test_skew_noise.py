"""The skew samplers minimise the loss that they state, at any noise and behind a synapse."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import samplerzoo as sz
from samplerzoo_plugins._shared.skew import SkewLoss, random_skew
from tests.support import assert_close

TARGET = sz.Gaussian([[6.0, 2], [2, 1.5]])
TURN = np.array([[0, -1], [1, 0]])


def skew_part(network):
    flow = network.weights @ network.target.covariance
    return (flow - flow.T) / 2


def loss(size, noise_std, l2):
    """Write out ψ/σ_ξ⁴ + l2 ‖W‖²/(2N²) for the only rotation that two dimensions have."""
    drift = (size * TURN - noise_std**2 * np.eye(2)) @ TARGET.precision
    gramian = scipy.linalg.solve_continuous_lyapunov(drift, -TARGET.covariance @ TARGET.covariance)
    return (np.trace(gramian) / noise_std**4 + l2 * np.sum((np.eye(2) + drift) ** 2)) / 8


@pytest.mark.parametrize("noise_std", [0.4, 2.0])
@pytest.mark.parametrize("name", ["optimal-skew", "random-skew"])
def test_the_rotation_is_the_best_for_the_noise_that_is_given(name, noise_std):
    best = scipy.optimize.minimize_scalar(loss, bounds=(0, 50), args=(noise_std, 0.01))
    network = sz.build(name, TARGET, rng=0, noise_std=noise_std, l2=0.01)
    assert loss(skew_part(network)[1, 0], noise_std, 0.01) == pytest.approx(best.fun, rel=1e-3)


def test_the_scale_of_a_random_rotation_is_in_units_of_the_noise_variance():
    network = sz.build("random-skew", TARGET, rng=0, noise_std=3.0, scale=0.5)
    assert_close(skew_part(network), 0.5 * 9 * random_skew(2, 0))


@pytest.mark.parametrize("synapse", [0, 0.3])
def test_a_part_of_the_loss_is_that_of_a_network_of_those_axes_alone(synapse):
    whole = SkewLoss.of(sz.Gaussian(np.diag([1.0, 2, 5])), None, 0.1, synapse)
    pair = sz.Gaussian(np.diag([1.0, 5]))
    network = sz.LinearNetwork.from_skew(pair, 2 * TURN, synaptic_time_constant=synapse)
    expected = sz.slowing_cost(network) + 0.1 * np.sum(network.weights**2) / 8
    assert whole.part([0, 2]).value(2.0 * TURN) == pytest.approx(expected)
