import attrs
import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz


@pytest.fixture(scope="module")
def gibbs():
    return sz.build("gibbs", sz.targets.equicorrelated(3, 0.7))


def run_of(sampler, seed=0, n_draws=2000):
    trace = sampler.simulate(n_draws, dt=1, n_chains=4, rng=seed)
    return attrs.evolve(trace, gradients=np.full((4, n_draws), 3))


def test_intervals_of_a_runs_gradients_cover(gibbs):
    exact = 3 * sz.gradients_to_precision(gibbs)
    rows = [
        sz.compare(gibbs.target, run_of(gibbs, seed), per="gradient").best for seed in range(40)
    ]
    hits = sum(r.gradients_to_precision_low < exact < r.gradients_to_precision_high for r in rows)
    assert scipy.stats.binomtest(hits, 40, 0.95).pvalue > 0.002


def test_a_run_on_the_circuits_clock(gibbs):
    comparison = sz.compare(gibbs.target, {"mine": run_of(gibbs), "exact": gibbs})
    row, truth = comparison["mine"], comparison["exact"]
    for field in ("slowing_cost", "mean_rmse", "covariance_rmse"):
        gap = getattr(row, field) - getattr(truth, field)
        assert abs(gap) < 4 * getattr(row, f"{field}_standard_error")
    assert (row.message, row.biased) == ("", False)


def test_a_run_beside_its_own_fit_says_so(gibbs):
    trace = run_of(gibbs)
    bent = attrs.evolve(trace, draws=np.exp(trace.draws / 2))
    plain, odd = (
        sz.compare(sz.Gaussian.from_samples(t), t, per="gradient")["run"].message
        for t in (trace, bent)
    )
    assert "fitted to this run" in plain
    assert ("far from Gaussian" in plain, "far from Gaussian" in odd) == (False, True)


def test_a_run_that_cannot_be_ranked_says_why(gibbs):
    trace = run_of(gibbs, n_draws=200)
    apart = attrs.evolve(trace, draws=trace.draws + np.arange(4)[:, None, None])
    rows = sz.compare(gibbs.target, [attrs.evolve(trace, gradients=None), apart], per="gradient")
    assert [(row.status, row.message.split()[3]) for row in rows] == [
        ("skipped", "not"),
        ("failed", "not"),
    ]
    assert "--gradients" in rows["run"].message
