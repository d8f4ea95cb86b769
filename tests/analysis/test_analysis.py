import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo import analysis
from tests.support import assert_average_is, assert_close, network, rotating

FEEDFORWARD = network([[-1, 10], [0, -1]], np.eye(2))


def test_spectrum_and_non_normality(small):
    imaginary = np.sqrt(0.9 - 0.45**2)
    assert_close(analysis.spectrum(rotating()), 0.45 + imaginary * np.array([1j, -1j]))
    assert analysis.non_normality(rotating()) == pytest.approx(1.8 / 9.9)
    assert analysis.non_normality(FEEDFORWARD) == 0
    for name in ("langevin", "cholesky"):
        assert analysis.non_normality(sz.build(name, small)) == pytest.approx(1)


def test_amplification_of_a_feedforward_link(small):
    def gain(lag):
        return np.exp(-lag) * (5 * lag + np.sqrt(1 + 25 * lag**2))

    lags = np.array([0, 0.5, 3])
    assert_close(analysis.transient_amplification(FEEDFORWARD, lags), gain(lags))
    peak = np.sqrt(24) / 5
    assert analysis.peak_amplification(FEEDFORWARD) == pytest.approx((peak, gain(peak)))
    assert analysis.peak_amplification(sz.build("langevin", small)) == (0, 1)


@pytest.mark.slow
def test_balance_agrees_with_recorded_inputs(small):
    sampler = sz.build("ei", small, rng=0)
    trace = sampler.simulate(2e5, dt=5, rng=0, record_hidden=True)
    excitation = (trace.draws[0] - small.mean) @ sampler.weights[:3, :3].T
    inhibition = trace.hidden[0] @ sampler.weights[:3, 3:].T
    e, i = (part.reshape(40, -1, 3) for part in (excitation, inhibition))
    balance = analysis.ei_balance(sampler)
    correlation = (e * i).mean(1) / np.sqrt((e**2).mean(1) * (i**2).mean(1))
    assert_average_is(correlation, balance.correlation[:3])
    cancellation = 1 - ((e + i) ** 2).mean(1) / (e**2 + i**2).mean(1)
    assert_average_is(cancellation, balance.cancellation[:3])


def test_a_unit_without_both_inputs_has_no_balance():
    assert not analysis.ei_balance(FEEDFORWARD).correlation.any()


def test_a_chain_has_no_weights(small):
    with pytest.raises(sz.InvalidArgumentError, match="no weight matrix"):
        analysis.spectrum(sz.build("gibbs", small))


@pytest.mark.slow
def test_the_highest_of_many_narrow_peaks():
    # The gain is a slow rise and fall, times the ringing of a lopsided rotation.
    slow, fast = np.array([[-0.3, 4], [0, -0.3]]), np.array([[0, 400], [-4, 0]])
    drift = np.kron(slow, np.eye(2)) + np.kron(np.eye(2), fast)
    sampler = sz.LinearNetwork.from_drift(sz.Gaussian([[1.0]]), drift, np.eye(4))
    lags = np.pi / 40 * (np.arange(100) + 0.5)  # where the rotation has stretched tenfold
    expected = 10 * np.exp(-0.3 * lags) * (2 * lags + np.sqrt(4 * lags**2 + 1))
    assert sz.analysis.peak_amplification(sampler)[1] == pytest.approx(expected.max(), rel=1e-3)


@pytest.mark.parametrize("synapse", [None, 0.05])
def test_the_peak_of_balance_against_a_fine_grid_of_lags(synapse):
    W = np.array([[1.5, -4, 0], [3, -2, 0.4], [0.5, 0, 0]])  # the last cell has no inhibition
    network = sz.LinearNetwork.from_weights(W, synaptic_time_constant=synapse)
    lags, balance = np.linspace(-1, 1, 801), sz.analysis.ei_balance(network)
    K = network.lagged_covariance(lags)
    for cell in (0, 1):
        e, i, covariance = np.maximum(W[cell], 0), np.minimum(W[cell], 0), K[400]
        curve = i @ K @ e / np.sqrt((e @ covariance @ e) * (i @ covariance @ i))
        assert balance.peak_correlation[cell] == pytest.approx(curve.min(), abs=1e-4)
        assert balance.peak_lag[cell] == pytest.approx(lags[curve.argmin()], abs=0.003)
    assert balance.peak_correlation[2] == balance.peak_lag[2] == 0
