import numpy as np
import pytest
import scipy.integrate
import scipy.linalg

import samplerzoo as sz
from tests.jumping import Jumping, declaring
from tests.support import DYNAMICS, Stepped, assert_average_is, assert_close, three_methods


def test_the_transient_of_a_feedforward_network(small):
    network, times = sz.build("cholesky", small), np.array([0, 1, 5, 30])
    for form in (network, three_methods(network)):
        distance = sz.transient(form, small.with_mean(np.add(small.mean, [3, 0, 4])), times)
        np.testing.assert_allclose(distance, 5 * np.exp(-times), atol=1e-12)


def test_the_transient_with_hidden_units_matches_simulation():
    network, old = DYNAMICS["hidden-singular"](), np.array([25.0, 0])
    starts = np.random.default_rng(0).multivariate_normal(
        [*old, 0], network.full_covariance(), 20_000
    )
    errors = network.simulate(3, dt=1, n_chains=20_000, start=starts, rng=1).draws - [5, 7]
    directions = errors.mean(axis=0) / np.linalg.norm(errors.mean(axis=0), axis=1, keepdims=True)
    assert_average_is(np.sum(errors * directions, axis=2), sz.transient(network, old, [0, 1, 2]))
    with pytest.raises(sz.InvalidArgumentError, match="hidden"):
        sz.transient(three_methods(network), old, 1)


def test_the_transient_of_a_biased_chain(small):
    ula, shift = sz.build("ula", small), np.array([1.0, 2, 3])
    root, own = scipy.linalg.sqrtm(small.covariance), ula.stationary_covariance()
    floor = np.trace(own + small.covariance - 2 * scipy.linalg.sqrtm(root @ own @ root))
    squares = 0.75 * shift @ shift + 0.25 * np.sum((ula.transition @ shift) ** 2)
    assert_close(sz.transient(ula, small.mean + shift, [0.25, 1e4]) ** 2, [squares + floor, floor])


def wasserstein(mean, covariance, target):
    root = scipy.linalg.sqrtm(target.covariance)
    spread = covariance + target.covariance - 2 * scipy.linalg.sqrtm(root @ covariance @ root)
    return np.sqrt(np.sum((mean - target.mean) ** 2) + np.trace(spread))


def test_a_start_with_another_covariance_against_the_equations_of_the_moments():
    network, old = DYNAMICS["rotating"](), sz.Gaussian([[0.5, 0.3], [0.3, 6]], [2, -1])
    A, D, times = network.drift, network.diffusion, [0, 0.4, 3]

    def rates(_, moments):
        mean, C = moments[:2], moments[2:].reshape(2, 2)
        return np.append(A @ mean, A @ C + C @ A.T + 2 * D)

    start = np.append(old.mean, old.covariance)
    path = scipy.integrate.solve_ivp(rates, (0, 3), start, t_eval=times, rtol=1e-11, atol=1e-12).y.T
    expected = [wasserstein(one[:2], one[2:].reshape(2, 2), network.target) for one in path]
    for form in (network, three_methods(network)):
        assert_close(sz.transient(form, old, times), expected, rtol=1e-8)


def test_a_biased_chain_from_another_covariance(small):
    ula, old = sz.build("ula", small), sz.Gaussian(np.eye(3) / 100, [9, 9, 9])
    G, mean, covariance, distances = ula.transition, old.mean, old.covariance, []
    for _ in range(4):
        distances.append(wasserstein(mean, covariance, small))
        mean = small.mean + G @ (mean - small.mean)
        covariance = G @ covariance @ G.T + ula.noise_covariance
    between = np.sqrt(0.75 * distances[2] ** 2 + 0.25 * distances[3] ** 2)
    assert_close(sz.transient(ula, old, [0, 1, 2, 3, 2.25]), [*distances, between], rtol=1e-8)


def test_the_start_is_matched_by_name():
    target = sz.Gaussian(np.diag([1, 4]), [0, 5], names=["a", "b"])
    old = sz.Gaussian(np.diag([9, 1]), [5, 0], names=["b", "a"])
    assert sz.transient(sz.build("langevin", target), old, 0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda target: sz.build("underdamped", target), "hidden state"),
        (lambda target: three_methods(sz.build("underdamped", target)), "hidden state"),
        (lambda target: sz.build("langevin", target, synaptic_time_constant=0.1), "hidden state"),
        (declaring(Jumping, False), "not jointly Gaussian"),
        (Stepped, "simulated"),
    ],
)
def test_another_covariance_is_refused_with_the_reason(small, make, reason):
    with pytest.raises(sz.InvalidArgumentError, match=f"another covariance, because.*{reason}"):
        sz.transient(make(small), sz.Gaussian(np.eye(3)), 1)


def test_a_biased_sampler_decays_towards_its_own_mean():
    class Offset(sz.LinearNetwork):
        def stationary_mean(self):
            return self.target.mean + 2

    sampler = Offset(sz.Gaussian([[1.0]]), [[0.0]], [[1.0]])
    means, stds = 2 + 3 * np.exp([0, -1]), np.sqrt(1 + 3 * np.exp([0, -2]))
    distances = sz.transient(sampler, sz.Gaussian([[4.0]], [5]), [0, 1])
    assert_close(distances, np.hypot(means, stds - 1))


def test_a_change_along_a_very_narrow_axis_is_seen():
    def with_narrow_variance(variance):
        return sz.Gaussian([[1, 1 - variance], [1 - variance, 1]])

    sampler = sz.build("cholesky", with_narrow_variance(1e-10))
    assert sz.transient(sampler, with_narrow_variance(9e-10), 0) == pytest.approx(2e-5, rel=1e-3)


@pytest.mark.parametrize("condition", [1e4, 1e8])
def test_hidden_state_is_seen_at_the_fastest_time_scale_too(condition):
    correlation = (condition - 1) / (condition + 1)
    gibbs = sz.build("gibbs", sz.Gaussian([[1, correlation], [correlation, 1]]))
    with pytest.raises(sz.InvalidArgumentError, match="hidden state"):
        sz.transient(three_methods(gibbs), [10, -10], 0.5)
    langevin = sz.build("langevin", gibbs.target)
    expected = sz.transient(langevin, [10, -10], 0.5)
    assert sz.transient(three_methods(langevin), [10, -10], 0.5) == pytest.approx(expected, 1e-5)


def test_none_is_no_start(small):
    with pytest.raises(sz.InvalidArgumentError, match="Give the old posterior"):
        sz.transient(sz.build("langevin", small), None, 1)
