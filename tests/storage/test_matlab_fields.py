"""Every field of a MATLAB file, read by SciPy and used as its documentation says."""

import itertools
import json
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
import scipy.io
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_close, rates_and_currents

WEIGHTS = np.array([[0.2, -1.5, 0.5], [1, -0.8, -1], [0.3, 0.7, -0.4]])
DIFFUSION = np.array([[1, 0.3, 0], [0.3, 2, -0.5], [0, -0.5, 0.7]])
MEAN, NAMES = np.array([1.0, -2]), ("θ", "long name")
BASELINES = {"none": 0.0, "shared": 4.0, "each": np.array([4.0, 5, 7])}
OF_A_NETWORK = {"weights", "diffusion", "time_constants", "synaptic_time_constant"}
OF_A_NETWORK |= {"constant_input", "baseline", "covariance", "mean"}
OF_A_STEP = {"dt", "transition", "step_input", "noise_covariance", "noise_factor"}


def exported(item, folder, **options):
    sz.export(item, folder / "item.mat", **options)
    file = scipy.io.loadmat(folder / "item.mat")
    return {key: value for key, value in file.items() if not key.startswith("__")}


def column(values):
    return np.reshape(values, (-1, 1))


@pytest.fixture(
    scope="module",
    params=itertools.product([None, (1, 0.5, 2)], [None, 0.2], BASELINES),
    ids=lambda options: "-".join(map(str, options)),
)
def case(request, tmp_path_factory):
    """Export a network with one hidden cell, whose target is what SciPy says that it samples."""
    times, synapse, baseline = request.param
    fields = {"time_constants": times and np.array(times), "synaptic_time_constant": synapse}
    case = SimpleNamespace(weights=WEIGHTS, diffusion=DIFFUSION, n_units=3, **fields)
    case.drift, noise = rates_and_currents(case)
    case.whole = scipy.linalg.solve_continuous_lyapunov(case.drift, -2 * noise)
    case.baseline = BASELINES[baseline] + np.zeros(3)
    case.rest = column(np.append(MEAN, 0) + case.baseline)
    target = sz.Gaussian(case.whole[:2, :2], MEAN, names=NAMES)
    network = sz.LinearNetwork(target, WEIGHTS, DIFFUSION, **fields)
    folder = tmp_path_factory.mktemp("network")
    case.file = exported(network, folder, baseline=BASELINES[baseline], dt=0.7)
    return case


def test_a_network_is_written_as_it_was_given_with_vectors_as_columns(case):
    times = np.ones(3) if case.time_constants is None else case.time_constants
    expected = {
        "weights": WEIGHTS,
        "diffusion": DIFFUSION,
        "time_constants": column(times),
        "synaptic_time_constant": [[case.synaptic_time_constant or 0]],
        "constant_input": case.rest - WEIGHTS @ case.rest,
        "baseline": column(case.baseline),
        "covariance": case.whole[:2, :2],
        "mean": column(MEAN),
        "dt": [[0.7]],
    }
    assert set(case.file) == OF_A_NETWORK | OF_A_STEP | {"names"}
    for key, value in expected.items():
        assert_close(case.file[key], value)
    assert [cell.item() for cell in case.file["names"][:, 0]] == list(NAMES)


def test_the_equations_in_the_file_alone_sample_its_covariance(case):
    file = case.file
    circuit = SimpleNamespace(
        weights=file["weights"],
        diffusion=file["diffusion"],
        n_units=len(file["weights"]),
        time_constants=file["time_constants"][:, 0],
        synaptic_time_constant=file["synaptic_time_constant"].item() or None,
    )
    drift, noise = rates_and_currents(circuit)
    sampled = scipy.linalg.solve_continuous_lyapunov(drift, -2 * noise)
    assert_close(sampled[:2, :2], file["covariance"])


def test_the_update_keeps_the_rates_and_the_currents_stationary(case):
    file, step = case.file, scipy.linalg.expm(0.7 * case.drift)
    assert_close(file["transition"], step)
    assert_close(file["noise_covariance"], case.whole - step @ case.whole @ step.T)
    assert_close(file["noise_factor"] @ file["noise_factor"].T, file["noise_covariance"])
    rest = np.tile(case.rest, (len(step) // 3, 1))
    assert_close(step @ rest + file["step_input"], rest)


def test_a_biased_network_of_blocks_gives_dense_matrices_and_its_targets_moments(small, tmp_path):
    axes, modes = small.eigenvectors, np.array([0.5, -1, 0.2])
    target = sz.Gaussian(small.covariance, small.mean)
    network = sz.LinearNetwork(target, sz.Blocks(axes, modes), sz.Blocks(axes, modes**2))
    file = exported(network, tmp_path)
    assert set(file) == OF_A_NETWORK
    assert_close(file["weights"], axes * modes @ axes.T)
    assert_close(file["diffusion"], axes * modes**2 @ axes.T)
    assert_close(file["covariance"], small.covariance)


@pytest.fixture(scope="module")
def trace():
    rng, shape = np.random.default_rng(0), (3, 40)
    statistics = {key: rng.random(shape) for key in ("energy", "lp", "acceptance_rate")}
    statistics |= {key: rng.random(shape) < 0.2 for key in ("diverging", "reached_max_treedepth")}
    return sz.Trace(
        0.25 * np.arange(40),
        rng.standard_normal((*shape, 2)),
        hidden=rng.standard_normal((*shape, 4)),
        names=NAMES,
        weights=rng.integers(1, 4, shape),
        gradients=rng.choice([3, 7, 15], shape),
        statistics=statistics | {"tree_depth": rng.integers(2, 5, shape)},
        origin=sz.Origin(program="Stan", inverse_metric=(0.5, 2), warm_up=300, max_tree_depth=8),
    )


def test_every_field_of_a_trace_is_written(trace, tmp_path):
    file = exported(trace, tmp_path)
    fields = attrs.asdict(trace, recurse=False)
    fields |= fields.pop("statistics") | {"times": column(trace.times)}
    assert set(file) == set(fields)
    assert tuple(cell.item() for cell in file["names"][:, 0]) == fields.pop("names")
    np.testing.assert_equal(
        json.loads(file["origin"].tobytes()), attrs.asdict(fields.pop("origin"))
    )
    for key, value in fields.items():
        np.testing.assert_array_equal(file[key], value, err_msg=key, strict=True)


def test_a_bare_trace_has_only_its_times_and_draws(trace, tmp_path):
    assert set(exported(sz.Trace(trace.times, trace.draws), tmp_path)) == {"times", "draws"}


def test_an_exported_trace_is_read_back_as_the_same_run(trace, tmp_path):
    sz.export(trace, tmp_path / "run.mat")
    loaded = sz.load_trace(tmp_path / "run.mat")
    for key in ("draws", "names", "weights", "gradients", "statistics"):
        np.testing.assert_equal(getattr(loaded, key), getattr(trace, key), err_msg=key)
    assert attrs.evolve(loaded.origin, variables=None) == trace.origin


@pytest.mark.parametrize("option", [{"dt": 0.1}, {"baseline": [0, 1]}])
def test_a_trace_refuses_the_options_of_a_network(trace, tmp_path, option):
    with pytest.raises(sz.InvalidArgumentError, match="not to a trace"):
        exported(trace, tmp_path, **option)
