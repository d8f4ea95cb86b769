"""Networks behind a synapse, against the equations of rates and currents written out afresh."""

import attrs
import numpy as np
import pytest
import scipy.integrate
import scipy.io
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.testing.strategies import gaussians, skew_matrices
from tests.support import assert_average_is, assert_close, outer, rates_and_currents

DESIGNED = ["langevin", "cholesky", "random-skew", "optimal-skew"]


def covariance_of(network):
    drift, diffusion = rates_and_currents(network)
    return scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)


@pytest.fixture(scope="module")
def circuit(small):
    """It has hidden cells, two time constants and a synapse."""
    options = {"synaptic_time_constant": 0.2, "inhibitory_time_constant": 0.5}
    return sz.build("ei", small, rng=0, **options)


@given(st.data(), gaussians(min_dim=2), st.floats(0.01, 3))
def test_any_rotation_and_any_synapse_preserve_the_covariance(data, target, synapse):
    skew = target.eigenvalues[0] * data.draw(skew_matrices(target.dim))
    network = sz.LinearNetwork.from_skew(target, skew, synaptic_time_constant=synapse)
    assert np.linalg.eigvals(rates_and_currents(network)[0]).real.max() < 0
    assert_close(covariance_of(network)[: target.dim, : target.dim], target.covariance, 1e-7)
    assert_close(network.full_covariance(), target.covariance, 1e-7)


def test_the_reference_network():
    target = sz.Gaussian(np.diag([10.0, 1]))
    network = sz.LinearNetwork.from_skew(target, [[0, -3], [3, 0]], synaptic_time_constant=0.1)
    expected = [[0.83221138, -3.10080782], [0.28991922, 0.01902829]]
    np.testing.assert_allclose(network.weights, expected, atol=1e-8)
    assert sz.slowing_cost(network) == pytest.approx(13.48874392, abs=1e-8)


@pytest.mark.parametrize("name", [*DESIGNED, "ei"])
def test_every_design_is_exact_and_hides_its_currents(name, small, circuit):
    network = circuit if name == "ei" else sz.build(name, small, synaptic_time_constant=0.2, rng=0)
    drift, whole, size = rates_and_currents(network)[0], covariance_of(network), network.n_units
    assert network.weights.shape == network.diffusion.shape == (size, size)
    assert network.options["synaptic_time_constant"] == network.synaptic_time_constant == 0.2
    assert_close(whole[:3, :3], small.covariance, 1e-9)
    assert_close(network.full_covariance(), whole[:size, :size], 1e-9)
    assert_close(network.drift, drift)
    assert_close(network.lagged_covariance(0.3), (scipy.linalg.expm(0.3 * drift) @ whole)[:3, :3])
    assert network.slowest_time_constant() == pytest.approx(
        -1 / np.linalg.eigvals(drift).real.max()
    )
    assert network.simulate(1, record_hidden=True, rng=0).hidden.shape[-1] == size - 3


@pytest.mark.slow
@pytest.mark.parametrize(("synapse", "speedup"), [(0.1, 28), (0.25, 18)])
def test_optimal_skew_on_the_papers_target(toy, synapse, speedup):
    network = sz.build("optimal-skew", toy, rng=0, synaptic_time_constant=synapse)
    assert_close(covariance_of(network)[:100, :100], toy.covariance, 1e-9)
    assert 2.3175 / sz.slowing_cost(network) > speedup
    loss = sz.slowing_cost(network) + 0.1 * np.sum(network.weights**2) / 2e4
    assert network.convergence.loss == pytest.approx(loss)


def test_an_input_that_moves_passes_through_the_synapse(circuit):
    means = np.vstack([np.zeros((1, 3)), np.tile([9.0, -6, 3], (3, 1))])
    trace = circuit.simulate(0.8, dt=0.2, means=means, n_chains=4000, baseline=5, rng=0)
    rest = np.tile(np.pad(means[1], (0, 3)), 2)
    expected = rest - scipy.linalg.expm(0.4 * rates_and_currents(circuit)[0]) @ rest
    assert_average_is(trace.draws[:, 3], 5 + expected[:3])
    centred = trace.draws[:, 3] - 5 - expected[:3]
    assert_average_is(outer(centred, centred), circuit.target.covariance)
    assert_close(circuit.propagator(0.4) @ rest[:6], (rest - expected)[:6])


def test_the_power_spectrum_integrates_to_the_variances(circuit):
    total = scipy.integrate.quad_vec(lambda f: sz.analysis.power_spectrum(circuit, f), 0, np.inf)[0]
    assert_close(2 * total, np.diag(circuit.target.covariance), 1e-6)


def test_rounding_and_jitter_keep_the_synapse(circuit):
    rounded = sz.quantize(circuit, 7)
    assert rounded.synaptic_time_constant == 0.2
    assert_close(covariance_of(rounded)[:3, :3], circuit.target.covariance, 0.03)
    unchanged = sz.analysis.robustness(circuit, 0, n_trials=1)
    assert unchanged.slowing_cost[0] == pytest.approx(sz.slowing_cost(circuit))
    with pytest.raises(sz.InvalidArgumentError, match="synapse"):
        sz.analysis.peak_amplification(circuit)


@pytest.mark.parametrize("synapse", [0.2, None])
def test_the_exported_update_is_exact(circuit, tmp_path, synapse):
    network = attrs.evolve(circuit, synaptic_time_constant=synapse)
    sz.export(network, tmp_path / "circuit.mat", baseline=4, dt=0.7)
    file = scipy.io.loadmat(tmp_path / "circuit.mat", squeeze_me=True)
    G, factor = file["transition"], file["noise_factor"]
    assert_close(G, scipy.linalg.expm(0.7 * rates_and_currents(network)[0]))
    assert_close(scipy.linalg.solve_discrete_lyapunov(G, factor @ factor.T), covariance_of(network))
    rest = 4 + np.pad(network.target.mean, (0, 3))
    assert_close(np.linalg.solve(np.eye(len(G)) - G, file["step_input"])[:6], rest)
    assert_close(np.linalg.solve(np.eye(6) - file["weights"], file["constant_input"]), rest)
    assert file["synaptic_time_constant"] == (synapse or 0)


def test_a_comparison_gives_every_network_the_synapse_or_says_why_not(small, tmp_path):
    plain = sz.build("underdamped", small)
    entries = [*DESIGNED, "optimal-rate", "gibbs", plain]
    comparison = sz.compare(small, entries, synaptic_time_constant=0.1)
    assert {one.synaptic_time_constant for one in comparison.samplers.values()} == {0.1}
    skipped = [row for row in comparison if row.status == "skipped"]
    assert [row.sampler for row in skipped] == ["optimal-rate", "gibbs", "underdamped"]
    assert all("synapse" in row.message for row in skipped)
    assert comparison["cholesky"].noise_trace == pytest.approx(1.1 * np.trace(small.covariance))
    assert "behind a synapse of 0.1" in str(comparison)
    sz.save(comparison, tmp_path / "kept.npz")
    loaded = sz.load(tmp_path / "kept.npz")
    assert str(loaded) == str(comparison)
    for name in DESIGNED:
        assert sz.slowing_cost(loaded.samplers[name]) == comparison[name].slowing_cost


def test_contradictions_are_refused(small, toy_optimal):
    with pytest.raises(sz.UnstableError, match="behind a synapse of 0.1.*margins"):
        attrs.evolve(toy_optimal, synaptic_time_constant=0.1)
    with pytest.raises(sz.InvalidArgumentError, match="synaptic_time_constant"):
        sz.build("langevin", small, synaptic_time_constant=-1)
    with pytest.raises(sz.InvalidArgumentError, match="no gradients"):
        sz.compare(small, per="gradient", synaptic_time_constant=0.1)
    with pytest.raises(sz.InvalidArgumentError, match="another synaptic"):
        sz.compare(small, options={"ei": {"synaptic_time_constant": 1}}, synaptic_time_constant=0.1)
