import numpy as np
import pytest
import scipy.linalg
from hypothesis import given

import samplerzoo as sz
from samplerzoo.testing import gaussians
from tests.support import assert_close


@given(gaussians(max_condition=100))
def test_optimal_rate_attains_the_best_gap(target):
    network = sz.build("optimal-rate", target, noise_std=0.7)
    gap = 0.49 * np.trace(np.linalg.inv(target.covariance)) / target.dim
    assert -np.linalg.eigvals(network.drift).real.max() == pytest.approx(gap, rel=1e-6)


def test_references_on_the_toy_target(toy):
    network = sz.build("optimal-rate", toy)
    assert 1 / network.slowest_time_constant() == pytest.approx(0.9048, abs=1e-4)
    assert sz.slowing_cost(sz.build("underdamped", toy)) == pytest.approx(1.269, abs=1e-3)


def test_underdamped_is_critically_damped():
    network = sz.build("underdamped", sz.Gaussian([[4.0]]))
    assert network.lagged_covariance(2.5)[0, 0] == pytest.approx(4 * 3.5 * np.exp(-2.5))


def test_hmc_follows_the_hamiltonian_flow(small):
    chain = sz.build("hmc", small, flow_time=1.3, noise_std=1)
    zero, identity = np.zeros((3, 3)), np.eye(3)
    flow = scipy.linalg.expm(1.3 * np.block([[zero, identity], [-small.precision, zero]]))
    assert_close(chain.lagged_covariance(1.3), flow[:3, :3] @ small.covariance)
    assert_close(chain.noise_covariance, flow[:3, 3:] @ flow[:3, 3:].T)


def test_hmc_skips_a_flow_time_at_which_it_stalls(small):
    with pytest.raises(sz.SkipSampler, match="multiple of pi"):
        sz.build("hmc", small, flow_time=np.pi)


@pytest.mark.parametrize(
    ("name", "option"), [("hmc", "flow_time"), ("overrelaxed-gibbs", "relaxation")]
)
def test_the_tuned_default_beats_its_neighbours(small, name, option):
    tuned = sz.build(name, small)
    for factor in (0.5, 0.95, 1.05):
        other = sz.build(name, small, **{option: factor * tuned.options[option]})
        assert sz.slowing_cost(tuned) < sz.slowing_cost(other)


def test_overrelaxation_is_adlers_update(small):
    Q, state = small.precision, np.eye(3)
    for i in range(3):
        state[i] -= 1.6 * Q[i] @ state / Q[i, i]
    assert_close(sz.build("overrelaxed-gibbs", small, relaxation=1.6).transition, state)


def test_ula_has_its_known_bias_and_an_error_floor(small):
    chain, Q = sz.build("ula", small, step_size=1), small.precision
    expected = np.linalg.inv(Q @ (np.eye(3) - small.eigenvalues[0] * Q / 2))
    assert_close(chain.stationary_covariance(), expected)
    floor = np.linalg.norm(expected - small.covariance) / 3
    assert sz.estimation_error(chain, 1e10).covariance_rmse[0] == pytest.approx(floor, rel=1e-6)
    assert sz.time_to_error(chain, covariance_rmse=0.99 * floor) == np.inf


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ula", {"step_size": 2}),
        ("overrelaxed-gibbs", {"relaxation": 2}),
        ("underdamped", {"friction": 0}),
        ("hmc", {"flow_time": -1}),
        ("optimal-skew", {"weight_budget": 0.1}),
        ("optimal-skew", {"weight_budget": 5, "l2": 1}),
        ("optimal-skew", {"warm_start": 3}),
        ("ei", {"method": "soft"}),
    ],
)
def test_a_bad_option_is_named(small, name, options):
    with pytest.raises(sz.InvalidArgumentError, match=next(iter(options))):
        sz.build(name, small, **options)


def test_hmc_steps_off_a_resonance_that_saves_nothing():
    target = sz.targets.equicorrelated(5, 0.999)
    default = sz.build("hmc", target)
    times = default.step_duration + np.linspace(-4, 4, 40)
    beside = [sz.build("hmc", target, flow_time=time) for time in times]
    assert sz.slowing_cost(default) <= 1.002 * min(map(sz.slowing_cost, beside))
    slowest = [chain.slowest_time_constant() for chain in beside]
    assert default.slowest_time_constant() <= 2 * min(slowest) < max(slowest) / 10
