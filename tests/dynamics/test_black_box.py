"""Exact samplers, hidden behind the base class for samplers that have no closed form."""

import pickle

import attrs
import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from tests.support import DYNAMICS, Stepped, assert_average_is, outer


@attrs.frozen(eq=False)
class Hidden(sz.SimulatedSampler):
    name = "hidden"
    inner: sz.Sampler

    def simulate(self, duration, **settings):
        return self.inner.simulate(duration, **settings)


def hidden(inner, seed=0, **plan):
    return Hidden(inner.target, inner, run_seed=seed, **plan)


def assert_rate(hits, rate):
    assert scipy.stats.binomtest(int(np.sum(hits)), np.size(hits), rate).pvalue > 0.002


@pytest.mark.parametrize("kind", ["rotating", "gibbs", "hidden-singular"])
def test_intervals_cover_the_truth_at_their_stated_rate(kind):
    inner = DYNAMICS[kind]()
    truth, lagged = sz.slowing_cost(inner), inner.lagged_covariance(1)[0, 1]
    runs = [hidden(inner, seed, run_duration=300, run_chains=16) for seed in range(150)]
    costs = [sz.slowing_cost(run) for run in runs]
    assert_average_is(np.array(costs), truth)
    for level in (0.68, 0.95):
        assert_rate([low < truth < high for low, high in (c.interval(level) for c in costs)], level)
    gaps = [
        abs(r.lagged_covariance(1)[0, 1] - lagged) / r.lagged_covariance_error(1)[0, 1]
        for r in runs
    ]
    assert_rate(np.array(gaps) < scipy.stats.t.ppf(0.975, 15), 0.95)


def test_intervals_of_the_errors_cover_too():
    inner = DYNAMICS["rotating"]()
    truth = sz.estimation_error(inner, 5)
    runs = [sz.estimation_error(hidden(inner, seed), 5) for seed in range(150)]
    assert_rate([abs(r.mean_rmse - truth.mean_rmse) < r.mean_standard_error for r in runs], 0.68)
    gaps = [
        abs(r.covariance_rmse - truth.covariance_rmse) / r.covariance_standard_error for r in runs
    ]
    assert_rate(np.array(gaps) < 1, 0.68)


def test_the_bias_of_the_naive_estimate_is_removed():
    inner = sz.build("cholesky", sz.Gaussian(np.eye(40)))
    runs = [hidden(inner, seed, run_duration=64, run_chains=8) for seed in range(20)]
    assert_average_is(np.array([sz.slowing_cost(run) for run in runs]), 1 / 160)
    lags = np.arange(0, 4.1, 0.25)
    naive = np.trapezoid(np.sum(runs[0].lagged_covariance(lags) ** 2, axis=(1, 2)), lags) / 3200
    assert naive > 1.3 / 160


def test_one_step_is_enough_to_be_ranked(small):
    exact = sz.LinearChain(small, 0.5 * np.eye(3), 0.75 * small.covariance)
    comparison = sz.compare(small, [Stepped, exact])
    row, truth = comparison["stepped"], comparison["chain"]
    assert (row.estimated, row.biased, truth.estimated) == (True, False, False)
    assert abs(row.slowing_cost - truth.slowing_cost) < 4 * row.slowing_cost_standard_error
    assert abs(row.mean_rmse - truth.mean_rmse) < 4 * row.mean_rmse_standard_error
    assert row.decorrelation_time == pytest.approx(truth.decorrelation_time, rel=0.05)
    assert "~ stepped is estimated" in str(comparison)
    assert max(map(len, str(comparison).splitlines())) <= 80
    sizes = [sz.effective_sample_size(s, 20) for s in (comparison.samplers["stepped"], exact)]
    np.testing.assert_allclose(*sizes, rtol=0.4)  # four standard errors


def test_steps_are_held_on_a_random_clock(small):
    centred = Stepped(small).simulate(0.9, dt=0.3, n_chains=9000, rng=0).draws - small.mean
    assert_average_is(outer(centred[:, 2], centred[:, 1]), 0.85 * small.covariance)


def test_a_simulated_bias_is_flagged(small):
    sampler = Stepped(small, spread=1.05)
    assert sz.is_biased(sampler)
    assert sz.covariance_mismatch(sampler) == pytest.approx(0.1025, abs=0.02)
    assert not any(sz.is_biased(Stepped(small, run_seed=s, run_duration=200)) for s in range(10))


def test_a_short_or_coarse_run_says_so(small):
    row = sz.compare(small, [Stepped], options={"stepped": {"keep": 0.9999}})["stepped"]
    assert (row.status, row.slowing_cost) == ("failed", None)
    assert "too short to tell" in row.message
    fast = sz.LinearNetwork(small, -50 * np.eye(3), 51 * small.covariance)
    with pytest.raises(sz.RunTooShortError, match="run_dt"):
        sz.slowing_cost(hidden(fast))
    with pytest.raises(sz.RunTooShortError, match="run_duration"):
        hidden(fast).lagged_covariance(1e4)


def test_an_estimate_keeps_its_error(small):
    cost = sz.slowing_cost(Stepped(small, run_duration=200))
    assert pickle.loads(pickle.dumps(cost)).interval() == cost.interval()
    assert "+/-" in str(cost)


def test_a_subclass_must_write_something(small):
    with pytest.raises(sz.PluginError, match="step or simulate"):
        sz.slowing_cost(sz.SimulatedSampler(small))
