import json

import attrs
import numpy as np
import pytest
import scipy.special

import samplerzoo as sz
from samplerzoo.runs.forecast.dense_metric import _last_window
from samplerzoo.runs.forecast.nuts import cost_of_nuts
from samplerzoo.runs.forecast.unconstrained import unconstrained
from tests.runs.plain_nuts import nuts

RIDGE = sz.targets.equicorrelated(3, 0.97)


@pytest.fixture(scope="module")
def diagonal():
    return attrs.evolve(nuts(RIDGE.precision, 0.14, 600), names=("a", "b", "c"))


@pytest.fixture(scope="module")
def dense():
    white = nuts(np.eye(3), 0.75, 1500)
    return attrs.evolve(white, draws=white.draws @ np.linalg.cholesky(RIDGE.covariance).T)


def cost(run):
    score = sz.score(run)
    sizes = score.effective_sample_size, score.variance_effective_sample_size
    return 100 * score.gradients * max(np.mean(1 / size) for size in sizes)


def with_origin(run, **settings):
    return attrs.evolve(run, origin=sz.Origin(**settings))


def with_derived(run, **settings):
    draws = np.dstack([run.draws, np.exp(run.draws[..., 0] / 20)])
    return attrs.evolve(with_origin(run, **settings), draws=draws, names=(*run.names, "odds"))


@pytest.mark.slow
def test_the_closed_form_costs_what_a_plain_recursion_does(diagonal, dense):
    for run, metric in ((diagonal, np.eye(3)), (dense, RIDGE.covariance)):
        acceptance, rng = run.statistics["acceptance_rate"].mean(), np.random.default_rng(0)
        trials = [cost_of_nuts(RIDGE.covariance, metric, acceptance, 10, rng) for _ in range(4)]
        per_draw, to_precision = np.mean(trials, axis=0)
        assert per_draw == pytest.approx(run.gradients.mean(), rel=0.12)
        # An effective sample size of 500 has a relative standard error of about 0.12.
        assert to_precision == pytest.approx(cost(run), rel=0.3)


def test_a_limit_on_the_depth_caps_the_trajectories():
    narrow, rng = np.diag([1e-6, 1]), np.random.default_rng(0)
    run = nuts(np.linalg.inv(narrow), 1e-3, 200, max_depth=4)
    simulated = cost_of_nuts(narrow, np.eye(2), run.statistics["acceptance_rate"].mean(), 4, rng)
    assert simulated.gradients_per_draw == pytest.approx(run.gradients.mean(), rel=0.12)


@pytest.mark.slow
def test_the_gain_is_what_a_dense_metric_saves(diagonal, dense):
    score = sz.score(diagonal)
    assert 1 / 1.5 < score.dense_metric_gain / (cost(diagonal) / cost(dense)) < 1.5
    assert json.loads(score.to_json())["dense_metric_gain"] == score.dense_metric_gain
    for setting in ("dense_e", "adapt_full", "dense_mass=True", "is_mass_matrix_diagonal=False"):
        assert setting in score.verdict
    stated = sz.score(diagonal.draws, gradients=diagonal.gradients)
    assert stated.dense_metric_gain == pytest.approx(score.dense_metric_gain, rel=0.3)


def test_only_the_users_own_program_is_named_and_derived_quantities_are_ignored(diagonal):
    plain = sz.score(with_origin(diagonal, program="PyMC"))
    derived = sz.score(with_derived(diagonal, program="PyMC"))
    assert derived.dense_metric_gain == plain.dense_metric_gain > 3
    assert "One setting" in derived.verdict
    assert ("adapt_full" in derived.verdict, "dense_e" in derived.verdict) == (True, False)


def test_stans_floor_on_the_metric_cancels_the_gain_for_tiny_variances(diagonal):
    # A floor of 1e-5 swamps variances of 1e-8, so that both metrics are all but the identity.
    tiny = attrs.evolve(diagonal, draws=1e-4 * diagonal.draws)
    assert sz.score(with_origin(tiny, program="Stan")).dense_metric_gain < 1.2


@pytest.mark.parametrize(
    ("dim", "n_draws"),
    [
        (2, 300),
        pytest.param(40, 100, marks=pytest.mark.slow),
        pytest.param(100, 400, marks=pytest.mark.slow),
    ],
)
def test_independent_variables_get_no_advice_to_change(dim, n_draws):
    score = sz.score(nuts(np.eye(dim), 1.0 * dim**-0.25, n_draws))
    assert score.dense_metric_gain < 1.15
    assert "leave the metric as it is" in score.verdict


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda run: with_origin(run, metric="dense"), "dense metric already"),
        (lambda run: with_origin(run, metric="unit"), "unit metric"),
        (lambda run: with_origin(run, algorithm="static HMC"), "static HMC"),
        (lambda run: with_origin(run, thinning=2), "thinned"),
        (lambda run: with_origin(run, warm_up=0), "no warm-up"),
        (lambda run: attrs.evolve(run, gradients=None), "does not record the gradients"),
        (lambda run: attrs.evolve(run, gradients=0 * run.gradients + 7), "not look like"),
        (lambda run: attrs.evolve(run, gradients=4 * run.gradients + 3), "other than linear"),
        (lambda run: attrs.evolve(run, draws=run.draws[..., :2], names=None), "only 2 are here"),
        (lambda run: with_derived(run, program="NumPyro"), "are derived"),
        (lambda run: attrs.evolve(with_derived(run), statistics={}), "are derived"),
        (
            lambda run: with_origin(run, program="Stan", variables=("z", "a", "b", "c")),
            "z was left out",
        ),
        (
            lambda run: attrs.evolve(run, statistics={"diverging": run.draws[..., 0] > 2}),
            "divergences",
        ),
    ],
)
def test_no_figure_is_given_without_its_reason(diagonal, change, reason):
    score = sz.score(change(diagonal))
    assert score.dense_metric_gain is None
    assert reason in score.verdict


def test_a_run_that_is_dense_without_saying_so_is_promised_nothing(dense):
    score = sz.score(dense)
    assert score.dense_metric_gain < 1.5
    assert "little or nothing" in score.verdict


def test_a_cheap_run_with_more_variables_than_dimensions_has_little_to_gain(dense):
    names = ("a", "b", "c")
    score = sz.score(with_derived(attrs.evolve(dense, names=names), program="NumPyro"))
    assert "little or nothing" in score.verdict


def test_the_remedy_for_derived_variables_works_in_python(diagonal):
    run = with_derived(diagonal, program="NumPyro")
    assert "load_trace(run, exclude=...)" in sz.score(run).why_no_gain
    assert sz.score(sz.load_trace(run, exclude="odds")).dense_metric_gain > 3


def test_pymc_is_promised_nothing_beside_a_discrete_variable(diagonal):
    coin = np.random.default_rng(0).integers(2, size=diagonal.gradients.shape)
    run = attrs.evolve(diagonal, draws=np.dstack([diagonal.draws, coin]), names=(*"abc", "k"))
    assert "k takes only whole values" in sz.score(with_origin(run, program="PyMC")).why_no_gain
    # In Stan it can only be a generated quantity.
    assert sz.score(with_origin(run, program="Stan")).dense_metric_gain > 3


def test_constraints_are_undone_with_the_help_of_the_adapted_metric():
    free = np.random.default_rng(0).standard_normal((2000, 7)) * [2, 0.5, 1, 0.7, 0.4, 0.6, 1]
    real, scale, first, second, lowest, gap, bounded = free.T
    share = scipy.special.expit(first)
    next_share = (1 - share) * scipy.special.expit(second)
    saved = [real, np.exp(scale), share, next_share, lowest, lowest + np.exp(gap)]
    saved.append(5 + 20 * scipy.special.expit(bounded))
    found = unconstrained(np.column_stack(saved), free.var(axis=0))
    np.testing.assert_allclose(found[:, :6], free[:, :6], atol=1e-9)
    assert np.std(found[:, 6] - bounded) < 0.05  # by ranks, since its bounds are unknown
    np.testing.assert_allclose(unconstrained(np.column_stack(saved[:3]), None), free[:, :3])


def test_the_last_window_of_the_warm_up_is_stans():
    # From the schedule in Stan's manual: 75, then 25, 50, 100, …, and 50 to close.
    assert [_last_window(n) for n in (100, 150, 500, 1000, 2000)] == [75, 25, 200, 500, 1100]
