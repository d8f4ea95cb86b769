"""Exact samplers, hidden behind the base class for samplers that have no closed form."""

import pickle

import attrs
import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from tests.support import (
    DYNAMICS,
    Stepped,
    assert_average_is,
    assert_errors_are_the_scatter,
    assert_honest_intervals,
    chain,
    echo,
    network,
    outer,
)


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


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rotating", "gibbs", "hidden-singular"])
def test_intervals_cover_the_truth_at_their_stated_rate(kind):
    inner = DYNAMICS[kind]()
    truth, lagged = sz.slowing_cost(inner), inner.lagged_covariance(1)[0, 1]
    # Only the slowest is left to lengthen its runs freely, which is where a choice could bias them.
    budget = None if kind == "gibbs" else 900
    runs = [hidden(inner, seed, run_duration=300, run_budget=budget) for seed in range(60)]
    costs = [sz.slowing_cost(run) for run in runs]
    assert_average_is(np.array(costs), truth)
    assert_honest_intervals(costs, [cost.interval() for cost in costs], truth)
    assert_rate([low < truth < high for low, high in (c.interval(0.68) for c in costs)], 0.68)
    values = np.array([run.lagged_covariance(1)[0, 1] for run in runs])
    errors = np.array([run.lagged_covariance_error(1)[0, 1] for run in runs])
    assert_rate(abs(values - lagged) < scipy.stats.t.ppf(0.975, 15) * errors, 0.95)
    assert_errors_are_the_scatter(values, errors)


@pytest.mark.slow
def test_intervals_of_the_errors_cover_too():
    inner = DYNAMICS["rotating"]()
    truth = sz.estimation_error(inner, 5)
    runs = [sz.estimation_error(hidden(inner, seed, run_duration=100), 5) for seed in range(60)]
    for kind in ("mean", "covariance"):
        values = np.array([getattr(run, f"{kind}_rmse") for run in runs])
        errors = np.array([getattr(run, f"{kind}_standard_error") for run in runs])
        assert_rate(abs(values - getattr(truth, f"{kind}_rmse")) < errors, 0.68)
        assert_errors_are_the_scatter(values, errors)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_simulated_bias_is_flagged(small):
    sampler = Stepped(small, spread=1.05)
    assert sz.is_biased(sampler)
    assert sz.covariance_mismatch(sampler) == pytest.approx(0.1025, abs=0.02)
    assert not any(sz.is_biased(Stepped(small, run_seed=s, run_duration=200)) for s in range(10))


def test_a_short_or_coarse_run_says_so(small):
    row = sz.compare(small, [Stepped], options={"stepped": {"keep": 0.9999, "run_budget": 3000}})[
        "stepped"
    ]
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


@attrs.frozen(eq=False)
class Autoregression(sz.SimulatedSampler):
    """x ← keep · x + noise along each of some axes, whose first rows are the sample."""

    name = "autoregression"
    keep: object = 0.5
    axes: object = None
    offset: float = 0.0
    shared: bool = False

    def initial_state(self, n_chains, rng):
        modes = rng.standard_normal((n_chains, np.size(self.keep))) + self.offset
        return self._with_sample(modes)

    def step(self, states, rng):
        modes, keep = states[:, self.target.dim :], np.asarray(self.keep)
        noise = rng.standard_normal(modes.shape[self.shared :])
        return self._with_sample(keep * modes + np.sqrt(1 - keep**2) * noise)

    def _with_sample(self, modes):
        return np.hstack([modes if self.axes is None else modes @ self.axes.T, modes])


SCALAR = sz.Gaussian([[1.0]])
MEASURES = [
    sz.slowing_cost,
    sz.decorrelation_time,
    sz.is_biased,
    sz.covariance_mismatch,
    lambda sampler: sz.estimation_error(sampler, 1),
    lambda sampler: sz.effective_sample_size(sampler, 1),
    lambda sampler: sampler.lagged_covariance(1),
]


@pytest.mark.parametrize("dim", [1, 40])
def test_a_faint_mode_that_is_stuck_yields_no_figure(dim):
    # It has 3% of the variance along one direction, and so far less of any variable's.
    direction = np.full((dim, 1), dim**-0.5)
    axes = np.hstack(
        [np.eye(dim) - (1 - 0.97**0.5) * direction @ direction.T, 0.03**0.5 * direction]
    )
    keep = [*[0.3] * dim, 1 - 1e-9]
    sampler = Autoregression(sz.Gaussian(np.eye(dim)), keep, axes, run_budget=2048)
    for measure in MEASURES:
        with pytest.raises(sz.RunTooShortError, match="disagree.*run_budget=1e"):
            measure(sampler)
    assert sampler.recorded_run().draws.shape == (32, 4096, dim)


def test_a_hopeless_run_is_given_up_early_with_a_budget_that_would_do():
    sampler = Autoregression(SCALAR, np.exp(-1e-6))
    with pytest.raises(sz.RunTooShortError, match=r"run_budget=1e\+0[89]"):
        sz.slowing_cost(sampler)
    assert sampler.recorded_run().times[-1] < 20_000
    with pytest.raises(sz.PluginError, match="never moves"):
        sz.slowing_cost(Autoregression(sz.Gaussian(np.eye(2)), [0.5, 1], run_duration=100))


@pytest.mark.slow
@pytest.mark.parametrize("offset", [4, 1000])
def test_too_short_a_warm_up_is_lengthened(offset):
    sampler, exact = Autoregression(SCALAR, 0.98, offset=offset), chain([[0.98]], [[1 - 0.98**2]])
    cost, error = sz.slowing_cost(sampler), sz.estimation_error(sampler, 10)
    assert abs(cost - sz.slowing_cost(exact)) < 4 * cost.standard_error
    gap = error.mean_rmse - sz.estimation_error(exact, 10).mean_rmse
    assert abs(gap) < 4 * error.mean_standard_error
    assert not sz.is_biased(sampler)


def test_so_is_that_of_a_sampler_that_simulates_for_itself():
    class Cold(Hidden):
        def simulate(self, duration, **settings):
            return self.inner.simulate(duration, **settings | {"start": [30.0]})

    inner = network([[-0.5]], [[0.5]])
    error = sz.estimation_error(Cold(inner.target, inner, run_duration=50), 2)
    gap = error.mean_rmse - sz.estimation_error(inner, 2).mean_rmse
    assert abs(gap) < 4 * error.mean_standard_error


def test_chains_that_share_their_noise_are_told_so():
    with pytest.raises(sz.PluginError, match="share their noise"):
        sz.slowing_cost(Autoregression(SCALAR, 0.8, shared=True, run_duration=200))


@pytest.mark.slow
@pytest.mark.parametrize("keep", [0.9, 0.97])
def test_intervals_cover_on_chains_that_are_slow_for_their_first_run(keep):
    inner = chain([[keep]], [[1]])
    runs = [hidden(inner, seed, run_duration=50, run_dt=0.25) for seed in range(30)]
    costs = [sz.slowing_cost(run) for run in runs]
    assert_honest_intervals(costs, [cost.interval() for cost in costs], sz.slowing_cost(inner))


@pytest.mark.slow
def test_a_thinned_run_keeps_its_fast_modes(monkeypatch):
    monkeypatch.setattr("samplerzoo.black_box.settling._THINNED_FROM", 0)
    keep, axes = np.array([0.5, 0.995]), np.sqrt([[0.85, 0.15]])
    sampler = Autoregression(SCALAR, keep, axes, run_duration=2048)
    K = (axes**2 @ keep[:, None] ** np.arange(5000))[0]
    truth = np.sum(K[:-1] ** 2 + K[:-1] * K[1:] + K[1:] ** 2) / 6
    cost = sz.slowing_cost(sampler)
    assert abs(cost - truth) < 4 * cost.standard_error
    assert np.diff(sampler.recorded_run().times)[0] > 1
    assert abs(sampler.lagged_covariance(2) - K[2]) < 4 * sampler.lagged_covariance_error(2)


def test_an_echo_after_a_gap_is_counted():
    inner = echo(60)
    cost = sz.slowing_cost(hidden(inner, run_dt=1 / 4))
    assert abs(cost - sz.slowing_cost(inner)) < 4 * cost.standard_error < 0.1 * cost
