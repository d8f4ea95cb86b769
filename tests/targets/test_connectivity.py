"""Matrices of weights or of connectivity, given as if they were covariances."""

import numpy as np
import pytest

import samplerzoo as sz

CORRELATIONS = np.array([[1, 0.4, -0.1], [0.4, 1, 0.25], [-0.1, 0.25, 1]])
CLEARED = CORRELATIONS - np.eye(3)
DIRECTED = np.array([[0, 0.6, -0.3], [0.1, 0, 0.4], [0.2, -0.7, 0]])


def refusal(matrix, make=sz.Gaussian):
    with pytest.raises(sz.InvalidTargetError) as caught:
        make(matrix)
    return str(caught.value)


@pytest.mark.parametrize(
    "weights",
    [
        CLEARED,
        DIRECTED,
        np.tril(DIRECTED),
        DIRECTED + np.diag([0.3, 0, 0]),
        DIRECTED + 0.2 * np.eye(3),
        DIRECTED - 0.2 * np.eye(3),
    ],
)
def test_weights_are_sent_to_from_weights_which_takes_them(weights, tmp_path):
    np.savetxt(tmp_path / "weights.csv", weights, delimiter=",")
    message = refusal(tmp_path / "weights.csv", sz.load_target)
    assert "from_weights" in message
    assert "--exclude" not in message
    np.testing.assert_array_equal(sz.LinearNetwork.from_weights(weights).weights, weights)


def test_a_zero_diagonal_is_said_to_be_no_covariance():
    assert "no covariance" in refusal(CLEARED)
    assert "no precision" in refusal(CLEARED, sz.Gaussian.from_precision)


def test_ones_are_advised_only_where_they_would_make_correlations():
    assert "put the ones back" in refusal(CLEARED)
    assert "add its transpose and put the ones back" in refusal(np.triu(CLEARED))
    frustrated = -0.9 * (1 - np.eye(3))
    for matrix in (DIRECTED, 30 * CLEARED, frustrated):
        assert "ones back" not in refusal(matrix)
    assert "ones back" not in refusal(CLEARED, sz.Gaussian.from_precision)


def test_other_faults_are_not_taken_for_weights():
    mistyped = CORRELATIONS.copy()
    mistyped[0, 1] = 0.04
    for matrix in (mistyped, -CORRELATIONS, np.diag([1, 0, 1]), np.zeros((2, 2))):
        assert "from_weights" not in refusal(matrix)
