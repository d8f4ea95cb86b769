import attrs
import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_close, rotating


def covariance_by_scipy(network, weights=None):
    weights = network.weights if weights is None else weights
    times = 1 if network.time_constants is None else network.time_constants[:, None]
    drift, dim = (weights - np.eye(len(weights))) / times, network.target.dim
    assert np.linalg.eigvals(drift).real.max() < 0
    return scipy.linalg.solve_continuous_lyapunov(drift, -2 * network.diffusion)[:dim, :dim]


def mismatch(network, weights=None):
    wanted = network.target.covariance
    return np.linalg.norm(covariance_by_scipy(network, weights) - wanted) / np.linalg.norm(wanted)


def assert_on_the_grid(network):
    levels = np.round(network.weights / network.step)
    np.testing.assert_array_equal(network.weights, network.step * levels)
    assert max(levels.max(), 0) - min(levels.min(), 0) <= 2**network.bits - 2


@pytest.mark.slow
def test_six_bits_on_the_papers_target(toy_optimal):
    rounded = sz.quantize(toy_optimal, 6)
    assert_on_the_grid(rounded)
    assert mismatch(rounded) <= 0.03
    assert sz.slowing_cost(rounded) <= 1.3 * sz.slowing_cost(toy_optimal)
    nearest = rounded.step * np.round(toy_optimal.weights / rounded.step)
    assert mismatch(toy_optimal, nearest) > 3 * mismatch(rounded)
    ratios = scipy.linalg.eigvalsh(covariance_by_scipy(rounded), rounded.target.covariance)
    worst = np.abs(ratios - 1).max()
    assert sz.worst_direction_error(rounded) == pytest.approx(worst)
    assert (
        f"is {mismatch(rounded):.2g}, and the error along the worst direction is {worst:.2g}"
        in repr(rounded)
    )


def test_zeros_signs_and_time_constants_are_kept(sparse_circuit):
    rounded = sz.quantize(sparse_circuit, 7)
    assert_on_the_grid(rounded)
    assert not rounded.weights[sparse_circuit.weights == 0].any()
    assert np.all(rounded.weights * sparse_circuit.weights >= 0)
    np.testing.assert_array_equal(rounded.time_constants, sparse_circuit.time_constants)
    assert mismatch(rounded) < 0.05


@pytest.mark.parametrize(
    "weights", [np.zeros((2, 2)), [[0.5]], [[0.2, 0.6], [0.4, 0]], [[-3, 1e-4], [0, -3]]]
)
def test_weights_of_one_sign_or_none(weights):
    rounded = sz.quantize(weights, 2 if np.min(weights) > -1 else 3)
    assert_on_the_grid(rounded)
    assert np.all(rounded.weights * weights >= 0)


def test_units_do_not_matter(small):
    network = sz.build("optimal-skew", small, rng=0)
    target = sz.Gaussian(2.0**-80 * small.covariance)
    tiny = sz.LinearNetwork(target, network.weights, 2.0**-80 * network.diffusion)
    assert_close(sz.quantize(tiny, 5).weights, sz.quantize(network, 5).weights)


def test_too_few_bits_are_a_warning_or_an_error():
    # The slow unit needs a level just below 1, and the other one near −1.01.
    with pytest.warns(sz.SamplerZooWarning, match="did not survive"):
        assert sz.quantize(np.diag([0.99, -1.01]), 2).weights[0, 0] < 0.9
    with pytest.raises(sz.UnstableError, match="at 2 bits.*more bits"):
        sz.quantize([[-3, 9, 2], [-9, 1, -3], [6, 4, 3]], 2)


@pytest.mark.parametrize("bits", [1, 2.5, 53, "8"])
def test_bad_bits(bits):
    with pytest.raises(sz.InvalidArgumentError, match="bits"):
        sz.quantize(rotating(), bits)


def test_it_is_saved_and_ranked(sparse_circuit, tmp_path):
    rounded = sz.quantize(sparse_circuit, 10)
    sz.save(rounded, tmp_path / "rounded.npz")
    loaded = sz.load(tmp_path / "rounded.npz")
    assert (type(loaded), loaded.bits, loaded.step) == (sz.QuantizedNetwork, 10, rounded.step)
    np.testing.assert_array_equal(loaded.drift, rounded.drift)
    row = sz.compare(loaded.target, [loaded], bias_tolerance=0.2)["quantized"]
    assert not row.biased
    assert "worst direction" in row.message


def test_weights_off_the_grid_are_not_called_quantized():
    rounded = sz.quantize(rotating(), 8)
    with pytest.raises(sz.InvalidArgumentError, match="grid of 8 bits"):
        attrs.evolve(rounded, weights=rotating().weights)
