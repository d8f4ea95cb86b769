"""The damping is the mean decay rate of the modes, and no rotation or change of units moves it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import samplerzoo as sz
from tests.support import NETWORKS, rates_and_currents

TARGET = sz.targets.conditioned(5, 30)


@pytest.mark.parametrize("name", NETWORKS)
def test_it_is_the_mean_decay_rate_of_the_modes(name):
    network = sz.build(name, TARGET, rng=0)
    expected = -np.linalg.eigvals(network.weights - np.eye(network.n_units)).real.mean()
    assert sz.analysis.damping(network) == pytest.approx(expected)
    assert sz.analysis.damping(network.weights) == pytest.approx(expected)
    assert sz.evaluate(network).damping == pytest.approx(expected)


def test_each_cell_counts_at_its_own_time_constant():
    network = sz.LinearNetwork.from_weights([[0.5, -1], [2, -0.2]], time_constants=[2, 0.4])
    rates = -np.linalg.eigvals(rates_and_currents(network)[0]).real
    assert sz.analysis.damping(network) == pytest.approx(rates.mean())
    noise_over_variance = network.diffusion @ np.linalg.inv(network.full_covariance())
    assert sz.analysis.damping(network) == pytest.approx(np.trace(noise_over_variance) / 2)


def test_behind_a_synapse_it_is_that_of_the_cells_alone():
    network = sz.LinearNetwork.from_weights([[0.5, -1], [2, -0.2]], synaptic_time_constant=0.1)
    assert sz.analysis.damping(network) == pytest.approx((0.5 + 1.2) / 2)


def test_a_rate_that_is_lost_in_the_weights_still_counts():
    network = sz.LinearNetwork.from_drift(sz.Gaussian([[1.0]]), [[-1e-20]], [[1e-20]])
    assert sz.analysis.damping(network) / 1e-20 == pytest.approx(1)


def test_a_network_that_splits_makes_no_dense_matrix(monkeypatch):
    target = sz.targets.spiked(150, rng=0)
    network = sz.build("underdamped", target, friction=0.6)
    monkeypatch.delattr(sz.Blocks, "_make_dense")
    assert sz.evaluate(network).damping == pytest.approx(0.3)


def test_a_chain_has_none():
    chain = sz.build("gibbs", TARGET)
    assert sz.evaluate(chain).damping is None
    with pytest.raises(sz.InvalidArgumentError, match="no weight matrix"):
        sz.analysis.damping(chain)


@given(seed=st.integers(0, 2**32), strength=st.floats(0, 30), units=st.floats(0.01, 100))
def test_neither_a_rotation_nor_the_units_of_a_hidden_cell_change_it(seed, strength, units):
    rng = np.random.default_rng(seed)
    factor, turn = rng.standard_normal((2, 4, 4))
    all_cells = sz.Gaussian(factor @ factor.T + np.eye(4))
    network = sz.LinearNetwork.from_skew(all_cells, strength * (turn - turn.T), noise_std=0.7)
    expected = 0.49 * np.mean(1 / np.linalg.eigvalsh(all_cells.covariance))
    assert sz.analysis.damping(network) == pytest.approx(expected)

    scales = np.array([1, 1, 1, units])
    rescaled = sz.LinearNetwork(
        sz.Gaussian(all_cells.covariance[:3, :3]),
        network.weights * scales[:, None] / scales,
        network.diffusion * scales**2,
    )
    assert not sz.is_biased(rescaled)
    assert sz.analysis.damping(rescaled) == pytest.approx(expected)
