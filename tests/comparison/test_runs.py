import re

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.runs.plain_nuts import nuts
from tests.support import assert_average_is, assert_errors_are_the_scatter, assert_honest_intervals


@pytest.fixture(scope="module")
def gibbs():
    return sz.build("gibbs", sz.targets.equicorrelated(3, 0.7))


def run_of(sampler, seed=0, n_draws=2000):
    trace = sampler.simulate(n_draws, dt=1, n_chains=4, rng=seed)
    return attrs.evolve(trace, gradients=np.full((4, n_draws), 3))


@pytest.mark.slow
def test_intervals_of_a_runs_gradients_cover(gibbs):
    exact = 3 * sz.gradients_to_precision(gibbs)
    rows = [
        sz.compare(gibbs.target, run_of(gibbs, seed), per="gradient").best for seed in range(40)
    ]
    counts = [row.gradients_to_precision for row in rows]
    intervals = [(r.gradients_to_precision_low, r.gradients_to_precision_high) for r in rows]
    assert_honest_intervals(counts, intervals, exact)


@pytest.mark.slow
def test_runs_on_the_circuits_clock_have_honest_errors(gibbs):
    truth = sz.compare(gibbs.target, gibbs).best
    rows = [sz.compare(gibbs.target, run_of(gibbs, seed)).best for seed in range(16)]
    for field in ("slowing_cost", "mean_rmse", "covariance_rmse"):
        values = np.array([getattr(row, field) for row in rows])
        assert_average_is(values, getattr(truth, field))
        errors = [getattr(row, f"{field}_standard_error") for row in rows]
        assert_errors_are_the_scatter(values, errors)
    assert not any(row.biased for row in rows)


def test_one_run_on_the_circuits_clock_is_near_the_exact_figures(gibbs):
    truth, row = (sz.compare(gibbs.target, entry).best for entry in (gibbs, run_of(gibbs)))
    for field in ("slowing_cost", "mean_rmse", "covariance_rmse"):
        error = getattr(row, f"{field}_standard_error")
        assert abs(getattr(row, field) - getattr(truth, field)) < 5 * error < getattr(truth, field)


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


@pytest.fixture(scope="module")
def nuts_run():
    run = nuts(sz.targets.equicorrelated(3, 0.97).precision, 0.14, 600)
    return attrs.evolve(run, draws=run.draws * [1, 10, 100])


@pytest.mark.parametrize("per", ["time", "gradient"])
def test_a_comparison_on_a_run_opens_with_its_advice_and_recommends_no_gibbs(nuts_run, per):
    comparison = sz.compare(nuts_run, ["overrelaxed-gibbs", "cholesky", "ula"], per=per)
    assert comparison.verdict.startswith(sz.score(nuts_run).verdict)
    assert "Gaussian fitted to this run" in comparison.verdict
    assert not re.search("gibbs|cholesky", comparison.verdict)
    assert ("run" in comparison) == (per == "gradient")
    if per == "gradient":
        assert comparison.results[0].sampler == "overrelaxed-gibbs" != comparison.best.sampler


def test_integrators_get_both_masses_at_a_step_that_leaves_room(nuts_run, tmp_path):
    fit = sz.Gaussian.from_samples(nuts_run)
    entries = {"mine": nuts_run, "baoab": "baoab", "tuned": sz.build("baoab", fit, mass="dense")}
    comparison = sz.compare(fit, entries, per="gradient")
    for label, mass in (("baoab", "diagonal"), ("baoab, dense", "dense")):
        options = comparison.samplers[label].options
        assert (options["mass"], options["step_size"]) == (mass, 1)
        assert comparison[label].beyond_gaussian == "unadjusted"
    assert comparison["tuned"].beyond_gaussian == "unusable"
    assert re.search('"baoab, dense" is the cheapest.*check its draws', comparison.verdict)
    sz.save(comparison, tmp_path / "kept.npz")
    assert str(sz.load(tmp_path / "kept.npz")) == str(comparison)
    chosen = sz.compare(nuts_run, "baoab", options={"baoab": {"mass": "identity"}})
    assert [one.options["mass"] for one in chosen.samplers.values()] == ["identity"]


def test_nothing_is_recommended_where_the_fit_is_doubtful(nuts_run):
    skewed = attrs.evolve(nuts_run, draws=np.exp(nuts_run.draws / [2, 20, 200]))
    diverged = attrs.evolve(nuts_run, statistics={"diverging": nuts_run.draws[..., 0] > 2})
    for run in (skewed, diverged):
        verdict = sz.compare(run, "baoab", per="gradient").verdict
        assert ("recommend none" in verdict, "baoab" in verdict) == (True, False)
        assert ("These draws are far from Gaussian" in verdict) == (run is skewed)
