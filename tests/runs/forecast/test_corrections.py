"""Each correction to the forecast for a dense metric, by itself.

The simulation of NUTS, which is noisy and is tested elsewhere, gives way to costs that the test
chooses. The draws are independent, so a run at g gradients a draw costs 100 g.
"""

from types import SimpleNamespace

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.runs.forecast import dense_metric
from samplerzoo.runs.forecast.nuts import Cost
from tests.support import assert_average_is

RIDGE = sz.targets.equicorrelated(3, 0.97).covariance


def independent(covariance=RIDGE, n_draws=1000):
    noise = np.random.default_rng(0).standard_normal((2, n_draws, len(covariance)))
    return noise @ np.linalg.cholesky(covariance).T


@pytest.fixture
def forecast(monkeypatch):
    """Score draws that took 20 gradients each. Keep what each simulation was asked for."""

    def forecast(draws, diagonal=(20, 2000), dense=(4, 400), statistics=None, **origin):
        asked = SimpleNamespace(diagonal=[], dense=[])

        def cost_of_nuts(covariance, metric, acceptance, depth, generator):
            is_dense = np.count_nonzero(metric) > len(metric)
            call = SimpleNamespace(fit=covariance, metric=metric, accept=acceptance, depth=depth)
            (asked.dense if is_dense else asked.diagonal).append(call)
            return Cost(*(dense if is_dense else diagonal))

        monkeypatch.setattr(dense_metric, "cost_of_nuts", cost_of_nuts)
        shape = draws.shape[:2]
        trace = sz.Trace(
            np.arange(shape[1]),
            draws,
            gradients=np.full(shape, 20),
            statistics={key: np.resize(value, shape) for key, value in (statistics or {}).items()},
            origin=sz.Origin(**{"algorithm": "NUTS", "metric": "diagonal"} | origin),
        )
        return sz.score(trace), asked

    return forecast


def test_the_run_is_charged_for_its_slower_moment(forecast):
    # Squares of an AR(1) chain with the coefficient ρ have the autocorrelation ρ² at each step.
    for keep, time in ((0, 1), (0.5, 1.5 / 0.5), (-0.7, 1.49 / 0.51)):
        draws = independent(n_draws=4000)
        for at in range(1, 4000):
            draws[:, at] = keep * draws[:, at - 1] + np.sqrt(1 - keep**2) * draws[:, at]
        score = forecast(draws, diagonal=(20, 2000 * time))[0]
        # Summing 5 lags each way from 8,000 draws has a relative error of √(22 / 8,000) = 0.05.
        assert score.cost_over_gaussian == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("diagonal", [(20, 1500), (20, 1100), (16, 1500), (30, 1500)])
def test_a_run_that_the_fit_explains_gains_the_ratio_of_the_simulations(forecast, diagonal):
    score = forecast(independent(), diagonal)[0]
    assert score.dense_metric_gain == pytest.approx(diagonal[1] / 400)


@pytest.mark.parametrize("simulated", [2800, 3500])
def test_a_run_that_beats_the_simulation_gains_only_down_to_the_dense_cost(forecast, simulated):
    score = forecast(independent(), diagonal=(20, simulated))[0]
    assert score.cost_over_gaussian < 0.9
    assert score.dense_metric_gain == pytest.approx(score.cost_over_gaussian * simulated / 400)


@pytest.mark.parametrize("lengthening", [1.5, 2, 4])
def test_trajectories_over_30_percent_too_long_lose_the_gain_in_proportion(forecast, lengthening):
    score = forecast(independent(), diagonal=(20 / lengthening, 1500))[0]
    assert score.dense_metric_gain == pytest.approx(1500 / 400 * 1.3 / lengthening)


@pytest.mark.parametrize(
    ("ratio", "reason"), [(0.35, "much cheaper"), (2.9, "other than linear correlation")]
)
def test_a_cost_that_the_fit_does_not_explain_gets_no_figure(forecast, ratio, reason):
    score = forecast(independent(), diagonal=(20, 2000 / ratio))[0]
    assert score.dense_metric_gain is None
    assert reason in score.why_no_gain
    assert score.cost_over_gaussian == pytest.approx(ratio, rel=0.25)


@pytest.mark.parametrize(
    ("metric", "diagonal", "dense", "is_refused"),
    [
        (None, 60, 15, True),
        ("diagonal", 60, 15, False),
        (None, 60, 4, False),
        (None, 25, 20, False),
    ],
)
def test_short_trajectories_betray_a_dense_metric_that_is_not_stated(
    forecast, metric, diagonal, dense, is_refused
):
    score = forecast(independent(), (diagonal, 2000), (dense, 400), metric=metric)[0]
    assert (score.dense_metric_gain is None) == ("much cheaper" in score.why_no_gain) == is_refused
    assert ("may be dense already" in score.verdict) == is_refused


def test_the_gain_is_no_more_than_the_correlation_can_explain(forecast):
    score = forecast(independent([[1, 0.6], [0.6, 1]], 4000), dense=(4, 1))[0]
    w = np.array([0.4, 1.6])
    cost = np.mean(w**-2) ** 0.25 * np.sqrt(np.sum(w**2) / np.sum(w))
    # The correlation has an error of 0.64 / √8,000, which is 2% of the smaller eigenvalue.
    assert score.dense_metric_gain == pytest.approx(cost**2, rel=0.08)


def test_chance_correlations_are_taken_out_of_the_fit(forecast):
    draws = independent(np.eye(30), 150)
    fit = forecast(draws)[1].dense[0].fit
    raw = np.corrcoef(draws.reshape(-1, 30).T)
    assert np.linalg.norm(fit - np.eye(30)) < 0.5 * np.linalg.norm(raw - np.eye(30))


@pytest.mark.parametrize("has_metric", [False, True])
def test_the_fit_is_made_in_the_unconstrained_space(forecast, has_metric):
    free = independent()
    saved = np.exp(free * [1, 1.5, 2]) - (3 if has_metric else 0)
    fit = forecast(saved, inverse_metric=(1, 2.25, 4) if has_metric else None)[1].dense[0].fit
    # A variance from 2,000 draws has a relative error of 0.03.
    np.testing.assert_allclose(np.linalg.eigvalsh(fit), [0.03, 0.03, 2.94], rtol=0.13)


def test_the_floor_is_taken_off_a_saved_metric_before_it_is_compared(forecast):
    floor = 0.005 / (25 + 5)
    draws = 0.003 * independent()
    asked = forecast(draws, program="Stan", warm_up=150, inverse_metric=[9e-6 + floor] * 3)[1]
    assert_average_is(np.array([call.metric[0, 0] for call in asked.dense]), 1 + floor / 9e-6)


@pytest.mark.parametrize(("warm_up", "window"), [(None, 500), (500, 200), (100, 75)])
@pytest.mark.parametrize(
    ("program", "has_floor"),
    [("Stan", True), ("NumPyro", True), ("PyMC", False), ("nutpie", False)],
)
def test_only_some_programs_add_a_floor_to_their_metric(
    forecast, program, has_floor, warm_up, window
):
    draws = 1e-3 * independent(n_draws=200)
    asked = forecast(draws, program=program, warm_up=warm_up)[1]
    floor = has_floor * 1e-3 * 5 / (window + 5)
    found = np.array([np.diag(call.metric) for call in asked.dense])
    # Six windows, each worth half of its length, give a unit variance to √(4 / (6 · window)).
    error = np.abs(found.mean(axis=0) - 1 - floor / draws.var(axis=(0, 1)))
    assert error.max() < 4 * np.sqrt(4 / (6 * window))


@pytest.mark.parametrize(("warm_up", "window"), [(1000, 500), (500, 200)])
def test_the_metric_is_as_noisy_as_a_window_of_correlated_draws(forecast, warm_up, window):
    asked = forecast(independent(np.eye(20), 300), program="PyMC", warm_up=warm_up)[1]
    errors = np.array([(call.metric - call.fit)[np.triu_indices(20, 1)] for call in asked.dense])
    assert_average_is(errors.ravel() ** 2, (1 + 0.3) / (1 - 0.3) / window)
    assert abs(np.corrcoef(errors[:2])[0, 1]) < 4 / np.sqrt(errors.shape[1])


@pytest.mark.parametrize("program", ["PyMC", "nutpie", "PyMC with nutpie"])
def test_nutpie_scales_its_diagonal_by_the_gradients_too(forecast, program):
    asked = forecast(independent(), program=program)[1]
    by_gradients = np.linalg.inv(RIDGE)[0, 0] ** -0.5  # √(Var[x] / Var[∂ log p / ∂x])
    found = np.mean([np.diag(call.metric) for call in asked.diagonal])
    # The fit and the six windows each leave an error of about 0.03.
    assert found == pytest.approx(by_gradients if "nutpie" in program else 1, rel=0.15)


@pytest.mark.parametrize(
    ("recorded", "diagonal", "dense"),
    [
        (None, 0.9, 0.9),
        ([0.7, 0.9], 0.8, 0.8),
        ([0.91], 0.91, 0.9),
        ([0.9, 1, 0.98, 1], 0.97, 0.9595),
    ],
)
def test_a_dense_metric_rejects_a_third_more_after_a_cautious_warm_up(
    forecast, recorded, diagonal, dense
):
    statistics = recorded and {"acceptance_rate": recorded}
    asked = forecast(independent(n_draws=200), statistics=statistics, max_tree_depth=7)[1]
    assert (asked.diagonal[0].accept, asked.dense[0].accept) == pytest.approx((diagonal, dense))
    assert {call.depth for call in asked.diagonal + asked.dense} == {7}


@pytest.mark.parametrize(
    ("dim", "n_draws", "warm_up", "reason"),
    [(16, 300, 150, "too many for a warm-up"), (60, 165, 1000, "too few to fit")],
)
def test_too_few_draws_for_a_covariance_give_no_figure(forecast, dim, n_draws, warm_up, reason):
    assert reason in forecast(independent(np.eye(dim), n_draws), warm_up=warm_up)[0].why_no_gain


@pytest.mark.parametrize(("one_in", "is_refused"), [(1000, False), (100, True)])
def test_a_stray_divergence_does_not_rule_out_the_fit(forecast, one_in, is_refused):
    score = forecast(independent(), statistics={"diverging": np.arange(one_in) == 0})[0]
    assert (score.dense_metric_gain is None) == ("divergences" in score.why_no_gain) == is_refused


def test_chains_that_have_not_mixed_get_no_figure(forecast):
    with pytest.warns(sz.SamplerZooWarning, match="not mixed"):
        score = forecast(independent(n_draws=200) + np.reshape([0, 3], (2, 1, 1)))[0]
    assert (score.dense_metric_gain, score.why_no_gain) == (None, "the chains have not mixed")
