"""What `from_weights` keeps of a network, and what it blames for an instability."""

import numpy as np
import pytest

import samplerzoo as sz

PAIR = np.array([[1.5, -4], [3, -2]])
NOISE = np.array([[2, 0.5], [0.5, 3]])


@pytest.fixture
def circuit():
    fields = {"time_constants": [1, 0.5], "synaptic_time_constant": 0.05}
    return sz.LinearNetwork(sz.Gaussian([[1.0]]), PAIR, NOISE, **fields)


def test_a_network_keeps_its_synapse_time_constants_and_noise(circuit):
    again = sz.LinearNetwork.from_weights(circuit)
    assert (again.synaptic_time_constant, again.time_constants.tolist()) == (0.05, [1, 0.5])
    np.testing.assert_array_equal(again.diffusion, NOISE)
    np.testing.assert_allclose(again.target.covariance, circuit.full_covariance())


def test_what_is_given_replaces_the_networks_own(circuit):
    quiet = sz.LinearNetwork.from_weights(circuit, 1.0)
    np.testing.assert_array_equal(quiet.diffusion, np.eye(2))
    assert quiet.synaptic_time_constant == 0.05
    plain = sz.LinearNetwork.from_weights(circuit, time_constants=[1, 1], synaptic_time_constant=0)
    np.testing.assert_array_equal(plain.drift, PAIR - np.eye(2))


def test_a_rate_that_is_lost_in_the_weights_is_kept():
    slow = sz.LinearNetwork.from_drift(sz.Gaussian([[1.0]]), [[-1e-20]], [[1e-20]])
    assert sz.LinearNetwork.from_weights(slow).slowest_time_constant() == pytest.approx(1e20)


@pytest.mark.parametrize(("weights", "times"), [([[2.0]], None), ([[1.0]], None), (PAIR, [0.1, 1])])
def test_a_synapse_is_not_blamed_for_weights_that_are_unstable_without_it(weights, times):
    messages = []
    for synapse in (None, 0.1):
        with pytest.raises(sz.UnstableError) as info:
            sz.LinearNetwork.from_weights(
                weights, time_constants=times, synaptic_time_constant=synapse
            )
        messages.append(str(info.value))
    assert messages[1] == f"The synapse is not the cause. {messages[0]}"


def test_a_synapse_is_blamed_beyond_the_margin():
    limit = sz.analysis.margins(PAIR).synaptic_time_constant
    sz.LinearNetwork.from_weights(PAIR, synaptic_time_constant=0.99 * limit)
    with pytest.raises(sz.UnstableError, match="behind a synapse of 0.204.*stable without one"):
        sz.LinearNetwork.from_weights(PAIR, synaptic_time_constant=1.01 * limit)


@pytest.mark.parametrize("leak", [0, 1e-16, 1e-15, 1e-13])
@pytest.mark.parametrize(
    "weights", [np.full((2, 2), 0.5), [[0.3, 0.7], [0.6, 0.4]], [[1, -1], [1, 1]]]
)
def test_an_integrator_is_told_to_leak_and_not_to_rescale_a_target(weights, leak):
    with pytest.raises(sz.SamplerZooError, match=r"integrator.* 0\.99 \* W") as info:
        sz.LinearNetwork.from_weights((1 - leak) * np.array(weights))
    assert "--" not in str(info.value)
    sz.LinearNetwork.from_weights(0.99 * np.array(weights))
