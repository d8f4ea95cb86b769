"""What is written comes back, and no damage gives anything but a target or one of our errors."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.testing import covariances
from tests.readers.writers import MATRIX, RUNS, TEXT_MATRICES, TEXT_RUNS, make_draws
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:These columns are not taken")

PIECES = [
    b"",
    b"\n",
    b",",
    b" ",
    b"\t",
    b"#",
    b"-",
    b"0",
    b"9e99",
    b"nan",
    b'"',
    b"[",
    b"]",
    b"x",
    b"\xff",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=3
)


@pytest.mark.parametrize("program", TEXT_RUNS)
@settings(max_examples=6)
@given(seed=st.integers(0, 1000), n_chains=st.integers(2, 4), n_draws=st.integers(12, 40))
def test_a_run_comes_back(program, seed, n_chains, n_draws):
    draws = make_draws(seed, n_chains, n_draws)
    with tempfile.TemporaryDirectory() as folder:
        trace = sz.load_trace(TEXT_RUNS[program](Path(folder), draws))
    np.testing.assert_array_equal(trace.draws, draws)


@pytest.mark.parametrize("layout", TEXT_MATRICES)
@settings(max_examples=8)
@given(matrix=covariances(3, 3))
def test_a_matrix_comes_back(layout, matrix):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "file").write_text(TEXT_MATRICES[layout](matrix))
        assert_close(sz.load_target(path).covariance, matrix, 1e-6)


def assert_survives(paths, changes, is_text):
    data = paths[0].read_bytes()
    for share, length, piece in changes:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + (length if is_text else len(piece)) :]
    paths[0].write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sz.SamplerZooWarning)
        try:
            outcome = sz.load_target(paths)
        except sz.SamplerZooError as error:
            outcome = error
    if isinstance(outcome, sz.Gaussian):
        assert np.isfinite(outcome.precision).all()
    elif is_text:
        assert "damaged" not in str(outcome)  # which would be a crash, caught and relabelled


@pytest.mark.slow
@pytest.mark.parametrize("program", RUNS)
@settings(max_examples=20)
@given(changes=edits)
def test_a_damaged_run(program, changes):
    with tempfile.TemporaryDirectory() as folder:
        paths = RUNS[program](Path(folder), make_draws(n_draws=8))
        assert_survives(paths, changes, program in TEXT_RUNS)


@pytest.mark.slow
@pytest.mark.parametrize("layout", TEXT_MATRICES)
@settings(max_examples=30)
@given(changes=edits)
def test_a_damaged_matrix(layout, changes):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "file").write_text(TEXT_MATRICES[layout](MATRIX))
        assert_survives([path], changes, is_text=True)
