import sys
import warnings

import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import DYNAMICS, assert_average_is, assert_close, chain, three_methods


@pytest.mark.parametrize("ratio", [0, 0.8, -0.8])
def test_effective_sample_size_of_an_autoregression(ratio):
    size = sz.effective_sample_size(chain([[ratio]], [[1]]), 1e7, dt=1)
    assert size == pytest.approx(1e7 * (1 - ratio) / (1 + ratio), rel=1e-5)


def test_effective_sample_size_of_a_rotating_network():
    network = DYNAMICS["rotating"]()
    means = network.simulate(20, n_chains=5000, rng=0).draws.mean(axis=1)
    assert_average_is(means**2, [10, 1] / sz.effective_sample_size(network, 20))


@pytest.mark.parametrize(
    "goal", [{"mean_rmse": 0.5}, {"mean_rmse": 1e-4}, {"covariance_rmse": 0.3}]
)
def test_time_to_error_is_where_the_error_crosses(small, goal):
    sampler, ((field, limit),) = sz.build("langevin", small), goal.items()
    time = sz.time_to_error(sampler, **goal)
    before, after = getattr(sz.estimation_error(sampler, [time - 0.1, time]), field)
    assert after <= limit < before


def test_time_to_error_at_the_extremes(small):
    assert sz.time_to_error(sz.build("gibbs", small), mean_rmse=100) == 0.1
    with pytest.raises(sz.InvalidArgumentError, match="goal"):
        sz.time_to_error(sz.build("gibbs", small))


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


def test_to_arviz(small):
    with warnings.catch_warnings(action="ignore"):  # it announces its next version on import
        import arviz

    network = sz.build("cholesky", small)
    trace = network.simulate(5000, dt=0.5, n_chains=4, rng=0)
    data = trace.to_arviz()
    assert data.posterior["r"].dims == ("chain", "draw", "latent")
    np.testing.assert_array_equal(data.posterior["r"].sel(latent="b"), trace.draws[..., 1])
    exact = 4 * sz.effective_sample_size(network, 5000, dt=0.5)
    assert_close(arviz.ess(data, method="mean")["r"].to_numpy(), exact, rtol=0.1)


def test_to_arviz_names_its_extra(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(sz.MissingExtraError, match="pip install arviz"):
        sz.build("gibbs", small).simulate(1).to_arviz()
