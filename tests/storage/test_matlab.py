import numpy as np
import pytest
import scipy.io

import samplerzoo as sz
from tests.dynamics.small_circuit import TIMES, WEIGHTS, circuit
from tests.support import assert_close


def test_an_exported_network_rests_at_its_mean(tmp_path):
    sz.export(circuit(), tmp_path / "a.mat")
    file = scipy.io.loadmat(tmp_path / "a.mat")
    assert np.array_equal(file["weights"], WEIGHTS)
    assert np.array_equal(file["time_constants"], TIMES[:, None])
    assert_close(np.linalg.solve(np.eye(3) - WEIGHTS, file["constant_input"]).ravel(), [1, -2, 0])


def test_an_exported_trace_keeps_its_axes_and_names(tmp_path):
    target = sz.Gaussian(np.eye(2), names=["θ", "long name"])
    trace = sz.build("underdamped", target).simulate(1, n_chains=3, record_hidden=True, rng=0)
    sz.export(trace, tmp_path / "a.mat")
    file = scipy.io.loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert np.array_equal(file["draws"], trace.draws)
    assert np.array_equal(file["hidden"], trace.hidden)
    assert file["names"].tolist() == ["θ", "long name"]


def test_neither_format_passes_for_the_other(tmp_path):
    with pytest.warns(sz.SamplerZooWarning, match="export"):
        sz.save(circuit(), tmp_path / "a.mat")
    assert np.array_equal(sz.load(tmp_path / "a.mat").time_constants, TIMES)
    with pytest.raises(sz.InvalidArgumentError, match="must end in"):
        sz.export(circuit(), tmp_path / "a.npz")
