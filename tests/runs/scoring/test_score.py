import json
import warnings

import numpy as np
import pytest

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.support import assert_close

TARGET = sz.targets.wishart(8, 10, rng=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dt"),
    [
        ("optimal-skew", 0.1),
        ("optimal-skew", 0.02),
        ("random-skew", 0.1),
        ("overrelaxed-gibbs", 1),
        ("underdamped", 1),
        ("baoab", 1),
        ("gibbs", 1),
        ("langevin", 1),
    ],
)
def test_the_effective_sample_size_is_near_the_exact_one(name, dt):
    sampler = sz.build(name, TARGET, rng=0)
    exact = 4 * sz.effective_sample_size(sampler, 5000 * dt, dt)
    runs = (sampler.simulate(5000 * dt, dt=dt, n_chains=4, rng=seed) for seed in range(4))
    ratios = np.array([sz.score(run).effective_sample_size / exact for run in runs])
    assert np.mean((ratios > 1 / 1.5) & (ratios < 1.5)) >= 0.9


@pytest.mark.parametrize("keep", [0, 0.9, -0.9])
def test_both_sizes_of_an_autoregression(keep):
    score = sz.score(autoregression(keep, (2, 20_000, 3)), gradients=80_000)
    assert_close(score.effective_sample_size, [40_000 * (1 - keep) / (1 + keep)] * 3, 0.15)
    assert_close(
        score.variance_effective_sample_size, [40_000 * (1 - keep**2) / (1 + keep**2)] * 3, 0.15
    )
    assert_close(score.effective_draws_per_gradient, score.effective_sample_size / 80_000)
    assert (score.mixed, score.biased) == (True, None)


def test_arviz_agrees_on_a_reversible_run_with_ties_and_heavy_tails():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    draws = autoregression(0.7, (4, 2001, 3))
    draws[..., 1], draws[..., 2] = draws[..., 1].round(), np.sinh(draws[..., 2])
    trace = sz.Trace(np.arange(2001), draws)
    score, data = sz.score(trace), trace.to_arviz()
    np.testing.assert_allclose(score.r_hat, arviz.rhat(data)["r"], rtol=1e-10)
    np.testing.assert_allclose(
        score.effective_sample_size, arviz.ess(data, method="mean")["r"], rtol=0.2
    )


@pytest.mark.parametrize("fault", ["apart", "wider", "drifting", "frozen", "slow"])
def test_chains_that_have_not_mixed_get_no_confident_figure(fault):
    draws = autoregression(0.999 if fault == "slow" else 0.5, (4, 500, 2))
    one = draws[0, :, 1]
    changed = {"apart": one + 1.5, "wider": one * 4, "drifting": one + np.linspace(-4, 4, 500)}
    draws[0, :, 1] = changed.get(fault, 0 * one if fault == "frozen" else one)
    with pytest.warns(sz.SamplerZooWarning, match="not mixed"):
        score = sz.score(draws, gradients=10**4)
    assert (score.mixed, score.effective_draws_per_gradient) == (False, None)
    assert "?" in str(score)
    assert json.loads(score.to_json())["overall"]["effective_draws_per_gradient"] is None


def test_one_chain_unequal_lengths_and_repeats():
    first, second = autoregression(0.5, (2, 6000, 2))
    assert_close(sz.score(first).effective_sample_size, [2000] * 2, 0.2)
    uneven = sz.score([first, second[:3000]])
    assert_close(uneven.effective_sample_size, [3000] * 2, 0.2)
    padded = sz.Trace(np.arange(6000), [first, second], weights=np.arange(6000) < [[6000], [3000]])
    assert_close(sz.score(padded).effective_sample_size, uneven.effective_sample_size)
    repeats = np.random.default_rng(0).geometric(0.4, (1, 6000))
    weighted = sz.score(sz.Trace(np.arange(6000), [first], weights=repeats))
    assert str(weighted) == str(sz.score([np.repeat(first, repeats[0], axis=0)]))


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (
            sz.Trace(np.arange(50), autoregression(0, (1, 50, 1)), weights=[np.linspace(0, 1, 50)]),
            "importance",
        ),
        (autoregression(0, (2, 50, 2)) * [1, 0], "variable 1 never moves"),
        (autoregression(0, (8, 10, 2)), "axes"),
        (np.full((2, 50, 1), np.nan), "not finite"),
    ],
)
def test_what_cannot_be_scored_is_refused(draws, message):
    with pytest.raises(sz.SamplerZooError, match=message):
        sz.score(draws)


def test_a_measure_points_draws_to_score():
    for measure in (sz.slowing_cost, sz.is_biased, lambda x: sz.effective_sample_size(x, 1)):
        with pytest.raises(sz.InvalidArgumentError, match=r"samplerzoo\.score"):
            measure(np.zeros((4, 100, 2)))


def test_weights_that_are_all_equal_count_each_draw_once():
    draws = np.random.default_rng(0).standard_normal((2, 400, 2))
    weighted = sz.score(sz.Trace(np.arange(400), draws, weights=np.full((2, 400), 1 / 800)))
    np.testing.assert_allclose(
        weighted.effective_sample_size, sz.score(draws).effective_sample_size
    )
