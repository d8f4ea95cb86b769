"""The designs that skip the general formula for a synapse must land where it does."""

import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_close, rates_and_currents

SKEW = np.array([[0, -3, 1], [3, 0, 0.5], [-1, -0.5, 0]])
SKEWS = {
    "zero": 0 * SKEW,
    "nearly zero": 1e-9 * SKEW,
    "one pair": SKEW * (np.abs(SKEW) == 3),
    "full": SKEW,
}


def covariance_of_the_cells(network):
    drift, diffusion = rates_and_currents(network)
    return scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)[:3, :3]


def general_weights(target, skew, noise, synapse):
    """Write out the family in the target's own coordinates, with no special case."""
    identity, precision, gain = np.eye(3), np.linalg.inv(target.covariance), 1 + synapse
    G = gain * identity + synapse / gain * skew @ precision
    U = scipy.linalg.solve_continuous_lyapunov(G, 2 * noise * identity)
    return identity + (skew - U - synapse / gain**2 * skew @ precision @ skew.T) @ precision


@pytest.mark.parametrize("noise_std", [None, 1.7])
@pytest.mark.parametrize("synapse", [None, 0, 0.1, 2])
@pytest.mark.parametrize("skew", SKEWS)
def test_each_member_of_the_family_has_the_general_weights(small, skew, synapse, noise_std):
    options = {"noise_std": noise_std, "synaptic_time_constant": synapse}
    network = sz.LinearNetwork.from_skew(small, SKEWS[skew], **options)
    noise = noise_std**2 if noise_std else np.linalg.eigvalsh(small.covariance)[0]
    assert_close(network.weights, general_weights(small, SKEWS[skew], noise, synapse or 0))
    assert_close(network.diffusion, noise * np.eye(3))
    assert_close(covariance_of_the_cells(network), small.covariance)


@pytest.mark.parametrize("synapse", [None, 0.1, 2])
@pytest.mark.parametrize(("name", "options"), [("langevin", {}), ("random-skew", {"scale": 0})])
def test_a_sampler_without_rotation_is_the_member_with_zero_skew(small, name, options, synapse):
    network = sz.build(name, small, noise_std=1.7, synaptic_time_constant=synapse, **options)
    assert_close(network.weights, general_weights(small, 0 * SKEW, 1.7**2, synapse or 0))
    assert_close(network.stationary_covariance(), small.covariance)


@pytest.mark.parametrize("name", ["langevin", "cholesky", "random-skew", "optimal-skew"])
@pytest.mark.parametrize("variances", [[4.0], [4.0, 4, 4]], ids=["one variable", "white"])
def test_a_target_with_nothing_to_rotate_is_exact_behind_a_synapse(name, variances):
    target = sz.Gaussian(np.diag(variances))
    network = sz.build(name, target, synaptic_time_constant=0.4, rng=0)
    drift, diffusion = rates_and_currents(network, 0.4)
    whole = scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)
    assert_close(whole[: target.dim, : target.dim], target.covariance)


def test_the_family_refuses_a_synapse_beside_time_constants(small):
    with pytest.raises(sz.InvalidArgumentError, match="not both"):
        sz.LinearNetwork.from_skew(
            small, SKEW, synaptic_time_constant=0.1, time_constants=[1, 2, 3]
        )
