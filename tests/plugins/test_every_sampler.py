import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.testing.strategies import gaussians
from tests.support import BUILT_IN, EXACT, NETWORKS, assert_close, slow_for


@pytest.mark.parametrize("name", slow_for(EXACT, "baoab"))
@settings(max_examples=15)
@given(gaussians())
def test_the_target_is_sampled(name, target):
    sampler = sz.build(name, target, rng=0)
    assert_close(sampler.lagged_covariance(0), target.covariance, rtol=1e-8)


@pytest.mark.parametrize("name", slow_for(EXACT, "baoab"))
@settings(max_examples=10)
@given(gaussians(max_condition=30), st.integers(0, 2**32))
def test_the_input_gives_the_posterior_mean_for_any_observation(name, prior, seed):
    rng = np.random.default_rng(seed)
    A, h, C = rng.normal(size=(4, prior.dim)), rng.normal(size=4), prior.covariance
    model = sz.LinearGaussianModel(A, C, 0.8)
    sampler = sz.build(name, model.posterior(h), rng=0)
    coupling = sampler.weights if isinstance(sampler, sz.LinearNetwork) else sampler.transition
    rest = np.linalg.solve(np.eye(len(coupling)) - coupling, sampler.feedforward_weights(model) @ h)
    expected = C @ A.T @ np.linalg.solve(A @ C @ A.T + 0.64 * np.eye(4), h)
    assert_close(rest[: prior.dim], expected, rtol=1e-8)
    assert_close(sampler.stationary_mean(), expected, rtol=1e-8)


@pytest.mark.parametrize("name", slow_for(EXACT, "baoab"))
@settings(max_examples=5)
@given(st.integers(-24, 24))
def test_units_do_not_matter(name, small, exponent):
    units = 10.0**exponent
    plain = sz.build(name, small, rng=0)
    scaled = sz.build(name, sz.Gaussian(units * small.covariance), rng=0)
    assert sz.slowing_cost(scaled) / units**2 == pytest.approx(sz.slowing_cost(plain), rel=1e-6)
    assert_close(scaled.lagged_covariance(0.7) / units, plain.lagged_covariance(0.7), rtol=1e-5)


@pytest.mark.parametrize("name", NETWORKS)
def test_any_noise_level_samples_the_target(name, small):
    assert sz.covariance_mismatch(sz.build(name, small, rng=0, noise_std=0.3)) < 1e-10
    with pytest.raises(sz.InvalidArgumentError, match="noise_std"):
        sz.build(name, small, noise_std=0)


def test_reference_costs(toy):
    assert sz.slowing_cost(sz.build("langevin", toy)) == pytest.approx(2.3175, rel=1e-12)
    assert sz.slowing_cost(sz.build("cholesky", toy)) == pytest.approx(0.1125, rel=1e-12)
    assert sz.slowing_cost(sz.build("gibbs", toy)) == pytest.approx(1.05, rel=0.05)


def test_langevin_has_the_papers_input_weights(small):
    A = np.arange(12.0).reshape(4, 3)
    model = sz.LinearGaussianModel(A, small.covariance, 2)
    network = sz.build("langevin", model.posterior(), noise_std=0.5)
    assert_close(network.feedforward_weights(model), (0.5 / 2) ** 2 * A.T)


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"langevin", "cholesky"}))
def test_a_target_that_could_take_an_hour_is_skipped_with_the_way_round(name, small):
    with pytest.raises(sz.SkipSampler, match=f"--set {name}.max_dim=3"):
        sz.build(name, small, max_dim=2)
