import numpy as np
import pytest
import scipy.integrate
import scipy.signal

import samplerzoo as sz
from tests.dynamics.small_circuit import circuit
from tests.support import assert_close


def test_a_leaky_unit_has_a_lorentzian():
    cycles = np.array([-1, 0, 0.3])
    expected = 2 / (0.25 + (2 * np.pi * cycles) ** 2)
    assert_close(sz.analysis.power_spectrum([[0.5]], cycles), expected[:, None])
    hertz, power = sz.plots.power_spectrum([[0.5]], tau_ms=10).lines[0].get_data()
    assert_close(power, 0.02 / (0.25 + (2 * np.pi * hertz / 100) ** 2))


def test_the_power_adds_up_to_the_variance():
    network = circuit()
    total = scipy.integrate.quad_vec(lambda f: sz.analysis.power_spectrum(network, f), 0, np.inf)[0]
    assert 2 * total == pytest.approx(np.diag(network.stationary_covariance()), rel=1e-7)


def test_welchs_estimate_agrees():
    network, n_chains = circuit(), 40
    draws = network.simulate(1024, dt=0.05, n_chains=n_chains, rng=0).draws - network.target.mean
    series = np.dstack([draws, draws.mean(axis=2)])
    cycles, power = scipy.signal.welch(series, 20, nperseg=4096, detrend=False, axis=1)
    cycles, power = cycles[5:125:10], power[:, 5:125:10] / 2
    spectra = sz.analysis.power_spectrum, sz.analysis.population_spectrum
    exact = np.column_stack([spectrum(network, cycles) for spectrum in spectra])
    assert np.all(np.abs(power.mean(axis=0) - exact) < 4 * power.std(axis=0) / np.sqrt(n_chains))
