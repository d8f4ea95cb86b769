"""The lag of the strongest anticorrelation, where there is none, two, or a very late one."""

import numpy as np
import pytest

import samplerzoo as sz


def correlations(network, cell, lags):
    e, i = np.maximum(network.weights[cell], 0), np.minimum(network.weights[cell], 0)
    covariance = network.stationary_covariance()
    return (
        i @ network.lagged_covariance(lags) @ e / np.sqrt(e @ covariance @ e * i @ covariance @ i)
    )


@pytest.mark.parametrize("synapse", [None, 0.1])
@pytest.mark.parametrize("coupling", [-0.5, 0])
def test_inputs_that_are_never_anticorrelated_have_an_infinite_lag(coupling, synapse):
    # The last cell is excited by the first and inhibited by the second, which never rise together.
    weights = [[0, coupling, 0], [coupling, 0, 0], [1, -1, 0]]
    network = sz.LinearNetwork.from_weights(weights, synaptic_time_constant=synapse)
    assert correlations(network, 2, np.linspace(-20, 20, 41)).min() > -1e-12
    balance = sz.analysis.ei_balance(network)
    assert balance.peak_lag.tolist() == [0, 0, np.inf]
    assert balance.peak_correlation.tolist() == [0, 0, 0]


def test_a_peak_that_lies_on_both_sides_has_the_positive_lag():
    factor = np.random.default_rng(0).standard_normal((30, 40)) + 1
    network = sz.build("langevin", sz.Gaussian(factor @ factor.T))
    balance = sz.analysis.ei_balance(network)
    cells = np.flatnonzero(np.isfinite(balance.peak_lag) & (balance.peak_lag != 0))
    assert len(cells) > 3
    for cell in cells:
        lag = balance.peak_lag[cell]
        assert lag > 0
        both = correlations(network, cell, [-lag, lag])
        assert both == pytest.approx([balance.peak_correlation[cell]] * 2, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_that_comes_after_every_mode_has_faded(sign):
    # Every mode decays in one time constant, but the chain takes about 30 to pass activity on.
    weights = np.eye(32, k=-1)
    weights[31, [0, 30]] = sign, -sign
    network = sz.LinearNetwork.from_weights(weights)
    lags = sign * np.linspace(20, 40, 201)
    curve, balance = correlations(network, 31, lags), sz.analysis.ei_balance(network)
    assert balance.peak_lag[31] == pytest.approx(lags[curve.argmin()], abs=0.1)
    assert balance.peak_correlation[31] == pytest.approx(curve.min(), abs=1e-4)
