import tracemalloc

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests import oracle
from tests.support import ASSUMING_GAUSSIAN, DYNAMICS, chain, echo, network, three_methods


def assert_simulation_agrees(sampler, durations, dt):
    exact = sz.estimation_error(sampler, durations, dt)
    run = sz.simulated_error(sampler, durations, dt, n_trials=20_000, rng=0)
    assert np.all(abs(run.mean_rmse - exact.mean_rmse) < 4.5 * run.mean_standard_error)
    gap = abs(run.covariance_rmse - exact.covariance_rmse)
    assert np.all(gap < 4.5 * run.covariance_standard_error)


@pytest.mark.parametrize(
    ("name", "mean", "covariance"),
    [
        ("langevin", [1.652882, 1.401801, 0.846286], [2.815292, 2.085488, 0.995731]),
        ("cholesky", [1.488434, 0.735223, 0.243825], [2.325840, 0.949239, 0.307154]),
    ],
)
def test_reference_errors(toy, name, mean, covariance):
    error = sz.estimation_error(sz.build(name, toy), [1, 10, 100])
    np.testing.assert_allclose(error.mean_rmse, mean, atol=1e-6)
    np.testing.assert_allclose(error.covariance_rmse, covariance, atol=1e-6)


@pytest.mark.parametrize("kind", DYNAMICS)
def test_simulation_agrees_with_the_exact_errors(kind):
    assert_simulation_agrees(DYNAMICS[kind](), [6, 0.3, 1.5, 6], dt=0.3)


def test_bias_in_mean_and_covariance_is_added(small):
    @attrs.frozen(eq=False)
    class Shifted(sz.LinearNetwork):
        def stationary_mean(self):
            return self.target.mean + np.array([1.5, 0, -1])

    sampler = Shifted(small, [[0.5, -1, 0], [1, 0, 0], [0, 0.4, 0]], np.diag([3, 1, 2]))
    assert_simulation_agrees(sampler, [0.5, 2, 10], dt=0.5)
    assert sz.estimation_error(sampler, 1e12).mean_rmse == pytest.approx(np.sqrt(3.25 / 3))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        "rotating",
        pytest.param("defective", marks=pytest.mark.slow),
        "hidden-singular",
        pytest.param("symmetric-hidden", marks=pytest.mark.slow),
    ],
)
@ASSUMING_GAUSSIAN
def test_the_fast_path_and_the_general_one_equal_the_plain_sum(kind):
    sampler, n = DYNAMICS[kind](), 700
    K = sampler.lagged_covariance(0.05 * np.arange(1 - n, n))
    weights = (n - np.abs(np.arange(1 - n, n))) / n**2
    traces, dim = np.einsum("kii->k", K), sampler.target.dim
    g = traces**2 + np.einsum("kij,kji->k", K, K)
    for form in (sampler, three_methods(sampler)):
        error = sz.estimation_error(form, 0.05 * n, dt=0.05)
        assert error.mean_rmse**2 == pytest.approx(weights @ traces / dim, rel=1e-9)
        assert error.covariance_rmse**2 == pytest.approx(weights @ g / dim**2, rel=1e-9)


def average_of_powers(ratio, n):
    """Σ_{|k|<n} (n − |k|) ratio^|k| / n², in closed form."""
    return (n * (1 - ratio**2) - 2 * ratio * (1 - ratio**n)) / (n * (1 - ratio)) ** 2


@pytest.mark.parametrize("rate", [1, 1e-5, 1e-11])
@pytest.mark.parametrize("wrap", [lambda sampler: sampler, three_methods])
@ASSUMING_GAUSSIAN
def test_any_duration(rate, wrap):
    counts = [1, 257, 10**4, 10**7, 10**13]
    error = sz.estimation_error(wrap(network([[-rate]], [[rate]])), counts, dt=1)
    ratio = oracle.mp.exp(-rate)
    for index, n in enumerate(counts):
        expected = [float(average_of_powers(ratio, n)), float(2 * average_of_powers(ratio**2, n))]
        actual = [error.mean_rmse[index] ** 2, error.covariance_rmse[index] ** 2]
        np.testing.assert_allclose(actual, expected, rtol=1e-9)


@pytest.mark.slow
def test_a_long_ringing_network():
    sampler = network([[-1e-4, 2], [-2, -1e-4]], 1e-4 * np.eye(2))
    ratio = oracle.mp.exp(oracle.mp.mpc(-1e-4, 2) * 0.1)
    expected = float(average_of_powers(ratio, 10**7).real)
    assert sz.estimation_error(sampler, 1e6).mean_rmse[0] ** 2 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("ratio", "dt"), [(0.999999, 1), (-0.9999, 1), (0.999, 100)])
def test_slow_chains(ratio, dt):
    sampler = chain([[ratio]], [[1 - ratio**2]])
    expected = float(average_of_powers(oracle.mp.mpf(ratio) ** dt, 10**8))
    error = sz.estimation_error(sampler, 1e8 * dt, dt)
    assert error.mean_rmse[0] ** 2 == pytest.approx(expected, rel=1e-6, abs=0)


def test_centring_on_the_sample_mean():
    # For n independent normal draws, n times the estimate is χ² with n − 1 degrees of freedom.
    run = sz.simulated_error(chain([[0]], [[1]]), 4, dt=1, n_trials=50_000, centre="sample", rng=0)
    assert abs(run.covariance_rmse - np.sqrt(7 / 16)) < 4 * run.covariance_standard_error
    assert run.mean_spread == pytest.approx(np.sqrt((1 - 2 / np.pi) / 4), rel=0.02)


@pytest.mark.slow
def test_simulated_errors_take_memory_that_does_not_grow(small):
    def peak(duration):
        tracemalloc.start()
        sz.simulated_error(sz.build("langevin", small), duration, n_trials=4, rng=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2e5) < 1.5 * peak(4e4)


@pytest.mark.parametrize("durations", [[], 0, [1, -1], [np.nan], [[1, 2]], 0.01])
def test_bad_durations(small, durations):
    with pytest.raises(sz.InvalidArgumentError, match="duration"):
        sz.estimation_error(sz.build("gibbs", small), durations)


@pytest.mark.parametrize(("wrap", "dt"), [(None, 0.1), (None, 1e-4), (three_methods, 0.1)])
@ASSUMING_GAUSSIAN
def test_an_echo_after_a_silence_is_summed(wrap, dt):
    sampler, n = wrap(echo(40)) if wrap else echo(40), round(100 / dt)
    lags = dt * np.arange(n)
    K = np.maximum(1 - lags, 0) + np.maximum(1 - np.abs(lags - 40), 0) / 2
    expected = np.sqrt(2 * (n - np.arange(n)) @ K - n) / n
    assert sz.estimation_error(sampler, 100, dt).mean_rmse == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_narrow_echoes_that_keep_returning_are_summed():
    # Each variable hands its value to the next, so it meets its own again every 100 steps.
    ring, n = chain(0.9999 * np.roll(np.eye(100), 1, axis=0), np.eye(100)), 200_000
    returns = np.arange(100, n, 100)
    expected = n**2 / (n + 2 * (n - returns) @ 0.9999**returns)
    assert sz.effective_sample_size(ring, n, dt=1) == pytest.approx(expected, rel=1e-6)
