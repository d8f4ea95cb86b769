import numpy as np
import pytest

import samplerzoo as sz
from tests.support import assert_average_is, assert_close


def test_posterior_agrees_with_the_kalman_form(small):
    rng = np.random.default_rng(0)
    A, h, C = rng.normal(size=(5, 3)), rng.normal(size=5), small.covariance
    posterior = sz.LinearGaussianModel(A, C, 0.7).posterior(h)
    gain = C @ A.T @ np.linalg.inv(A @ C @ A.T + 0.49 * np.eye(5))
    assert_close(posterior.mean, gain @ h)
    assert_close(posterior.covariance, C - gain @ A @ C)


def test_a_model_refuses_parts_that_do_not_fit():
    with pytest.raises(sz.InvalidTargetError, match="one column per"):
        sz.LinearGaussianModel(np.ones((2, 5)), np.eye(2), 1)
    with pytest.raises(sz.InvalidTargetError, match="observation_std"):
        sz.LinearGaussianModel(np.ones((5, 2)), np.eye(2), 0)
    with pytest.raises(sz.InvalidTargetError, match="5 entries"):
        sz.LinearGaussianModel(np.ones((5, 2)), np.eye(2), 1).posterior([1, 2])


def test_the_toy_target(toy):
    assert_close(np.linalg.eigvalsh(toy.covariance), [1] * 90 + [21] * 10)
    correlations = toy.standardized().covariance[np.triu_indices(100, 1)]
    assert correlations.std() == pytest.approx(0.19, abs=0.01)


@pytest.mark.parametrize("n", [2, 10])
def test_wishart_moments(n):
    draws = np.array(
        [sz.targets.wishart(4, n, mean_variance=2, rng=seed).covariance for seed in range(1000)]
    )
    assert_average_is(draws, 2.02 * np.eye(4))
    assert_average_is((draws - 2.02 * np.eye(4)) ** 2, 4 * (1 + np.eye(4)) / n)


def test_a_low_rank_wishart_needs_its_regulariser():
    assert sz.targets.wishart(6, 2, rng=0).eigenvalues[0] == pytest.approx(0.01)
    with pytest.raises(sz.InvalidTargetError, match="singular"):
        sz.targets.wishart(6, 2, regularizer=0, rng=0)


def test_inverse_wishart_mean():
    draws = [sz.targets.inverse_wishart(3, 12, rng=seed).covariance for seed in range(1000)]
    assert_average_is(np.array(draws), np.eye(3))


def test_equicorrelated():
    assert_close(sz.targets.equicorrelated(4, 0.5).eigenvalues, [0.5, 0.5, 0.5, 2.5])
    with pytest.raises(sz.InvalidTargetError, match="between -0.3333 and 1"):
        sz.targets.equicorrelated(4, -0.5)


def test_conditioned_has_geometric_variances_on_turned_axes():
    covariance = sz.targets.conditioned(5, 1e4).covariance
    np.testing.assert_allclose(np.linalg.eigvalsh(covariance), [1, 10, 100, 1e3, 1e4])
    assert np.all(np.abs(covariance) > 1e-3)
    for dim, condition in [(3, 0.5), (1, 10), (3, 1e15)]:
        with pytest.raises(sz.InvalidArgumentError, match="condition must"):
            sz.targets.conditioned(dim, condition)
