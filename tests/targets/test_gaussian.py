import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given

import samplerzoo as sz
from samplerzoo.testing.strategies import covariances
from tests.support import assert_close

MATRIX = np.array([[4, 1], [1, 2]])
THIN = np.random.default_rng(0).standard_normal((9, 4))
POINTS = np.linspace(0, 1, 80)


@given(covariances())
def test_precision_and_covariance_are_inverses(matrix):
    identity = np.eye(len(matrix))
    assert_close(sz.Gaussian(matrix).precision @ matrix, identity)
    assert_close(sz.Gaussian.from_precision(matrix).covariance @ matrix, identity)
    np.testing.assert_array_equal(sz.Gaussian.from_precision(matrix).precision, matrix)


def test_from_samples_pools_chains():
    draws = np.random.default_rng(0).normal(5, 2, (3, 40, 2))
    target = sz.Gaussian.from_samples(draws)
    assert_close(target.covariance, np.cov(draws.reshape(-1, 2).T))
    assert_close(target.mean, draws.mean(axis=(0, 1)))


def test_draws_that_cannot_give_a_covariance_are_refused():
    with pytest.raises(sz.InvalidTargetError, match="at least 10"):
        sz.Gaussian.from_samples(THIN.T)
    with pytest.raises(sz.InvalidTargetError, match="singular.*row 4"):
        sz.Gaussian.from_samples(np.column_stack([THIN, np.full(9, 0.1)]))


def test_standardized_keeps_names_and_scales_the_mean():
    target = sz.Gaussian([[4, 3], [3, 9]], [2, 6], names=["x", "y"]).standardized()
    assert_close(target.covariance, [[1, 0.5], [0.5, 1]])
    assert_close(target.mean, [1, 2])
    assert target.names == ("x", "y")


def test_arrays_are_read_only_copies():
    matrix = MATRIX.astype(float)
    target = sz.Gaussian(matrix)
    matrix[0, 0] = 99
    assert target.covariance[0, 0] == pickle.loads(pickle.dumps(target)).covariance[0, 0] == 4
    for array in (target.covariance, target.mean, target.precision, target.eigenvalues):
        assert not array.flags.writeable


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, np.float32, np.int8, scipy.sparse.csr_array, pd.DataFrame, np.complex128],
)
def test_any_array_like_is_taken(form):
    covariance = sz.Gaussian(form(MATRIX)).covariance
    assert covariance.dtype == np.float64
    np.testing.assert_array_equal(covariance, MATRIX)


def test_a_data_frame_brings_its_labels():
    frame = pd.DataFrame(MATRIX, index=["x", "y"], columns=["x", "y"])
    target = sz.Gaussian(frame, pd.Series({"y": 2.0, "x": 1.0}))
    assert target.names == ("x", "y")
    assert target.mean.tolist() == [1, 2]
    np.testing.assert_array_equal(sz.Gaussian(frame.iloc[::-1]).covariance, MATRIX)


@pytest.mark.parametrize("units", [1e-24, 1, 1e24])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((3, 2)), r"square.*\(3, 2\)"),
        (np.ones(3), "square"),
        (np.ones((0, 0)), "square"),
        ([[1, np.nan], [np.nan, 1]], r"not finite.*\[0, 1\]"),
        ([[np.inf]], "not finite"),
        ([[1, 0.5], [0.4, 1]], "asymmetric.*rows 0, 1.*0.1.*Correct the entry"),
        ([[1, 2], [2, 1]], "indefinite.*-1,.*rows 0, 1.*--nearest"),
        ([[1, 0], [0, -1]], "indefinite.*row 1"),
        ([[1, 1], [1, 1]], "singular.*rank is 1 of 2.*--exclude 1"),
        (np.diag([1, 0, 1, 0]), "singular.*rows 1, 3"),
        (THIN @ THIN.T, "singular.*rank is 4 of 9"),
        (np.exp(-((POINTS - POINTS[:, None]) ** 2) / 0.1), "singular"),
        ([[1, 1j], [-1j, 2]], "complex"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, message, units):
    with pytest.raises(sz.InvalidTargetError, match=message):
        sz.Gaussian(np.multiply(matrix, units))


@pytest.mark.parametrize("value", [[[1, 2], [3]], "text", [["a"]], None, {}])
def test_what_is_no_matrix_is_refused(value):
    with pytest.raises(sz.InvalidTargetError):
        sz.Gaussian(value)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_is_judged_in_the_precision_given(dtype):
    matrix = MATRIX.astype(dtype)
    matrix[0, 1] = np.nextafter(matrix[0, 1], dtype(2))
    covariance = sz.Gaussian(matrix).covariance
    np.testing.assert_array_equal(covariance, covariance.T)
    with pytest.raises(sz.InvalidTargetError, match="singular"):
        sz.Gaussian((THIN @ THIN.T).astype(dtype))


def test_scale_hides_no_fault_and_makes_none():
    scale = np.outer([1e-14, 1e3], [1e-14, 1e3])
    assert sz.Gaussian(MATRIX * scale).eigenvalues[0] == pytest.approx(3.5e-28, rel=1e-9, abs=0)
    with pytest.raises(sz.InvalidTargetError, match="asymmetric"):
        sz.Gaussian([[1, 0.5], [0.4, 1]] * scale)


def test_mean_and_names_must_fit():
    with pytest.raises(sz.InvalidTargetError, match="2 entries"):
        sz.Gaussian(MATRIX, [1, 2, 3])
    with pytest.raises(sz.InvalidTargetError, match="1 names for 2"):
        sz.Gaussian(MATRIX, names=["x"])
