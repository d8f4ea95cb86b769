import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.scoring.bias import FALSE_ALARM_RATE, check_bias
from tests.autoregressions import autoregression

TARGET = sz.targets.wishart(8, 10, rng=0)
ROOT = np.linalg.cholesky(TARGET.covariance)
LOG_NORMAL, STUDENT, CAUCHY = scipy.stats.lognorm(1), scipy.stats.t(3), scipy.stats.cauchy()


def gaussian(seed):
    return autoregression(0.5, (4, 2000, 8), seed) @ ROOT.T


def skewed(seed, keep=0.5):
    return np.exp(autoregression(keep, (4, 500, 3), seed) / 2) @ np.triu(np.ones((3, 3)))


def draws_of(law, seed, shape=(4, 1000, 3)):
    return law.rvs(shape, random_state=np.random.default_rng(seed))


def moments_of(law, dim=3):
    return sz.Gaussian(law.var() * np.eye(dim), np.full(dim, law.mean()))


def check(draws, truth):
    return check_bias(
        Chains.of(draws), truth if isinstance(truth, sz.Gaussian) else Chains.of(truth)
    )


def assert_false_alarms_are_rare(checks):
    alarms = sum(bool(one.deviations) for one in checks)
    assert scipy.stats.binomtest(alarms, len(checks), FALSE_ALARM_RATE, "greater").pvalue > 0.01


@pytest.mark.parametrize("seed", range(4))
def test_standard_deviations_that_are_five_percent_low(seed):
    score = sz.score(0.95 * gaussian(seed), TARGET)
    (overall,) = (one for one in score.deviations if one.where == "over all directions")
    assert abs(overall.size - (0.95**2 - 1)) < 4 * overall.standard_error
    assert "too low" in str(score)


def test_an_error_is_placed_and_sized():
    shifted, tilted, squeezed = gaussian(0), gaussian(1), gaussian(2)
    shifted[..., 3] += 0.2 * TARGET.std[3]
    found = {(one.kind, one.where): one for one in sz.score(shifted, TARGET).deviations}
    assert abs(found["mean", "of 3"].size - 0.2) < 4 * found["mean", "of 3"].standard_error
    assert {kind for kind, _ in found} == {"mean"}
    tilted[..., 0] *= -1
    assert any(one.kind == "covariance" for one in sz.score(tilted, TARGET).deviations)
    narrowest = TARGET.eigenvectors[:, :1]
    squeezed -= 0.2 * squeezed @ narrowest @ narrowest.T
    assert "principal axis 8" in sz.score(squeezed, TARGET).deviations[0].where


@pytest.mark.slow
def test_false_alarms_are_as_rare_as_stated_whatever_the_shape():
    mix, variance = np.triu(np.ones((3, 3))), np.exp(0.25) * np.expm1(0.25)
    moments = sz.Gaussian(variance * mix.T @ mix, np.exp(0.125) * mix.sum(axis=0))
    scores = [sz.score(skewed(seed), moments) for seed in range(60)]
    scores += [sz.score(skewed(seed), skewed(1000 + seed, 0)) for seed in range(40)]
    alarms = sum(score.biased for score in scores)
    assert scipy.stats.binomtest(alarms, 100, scores[0].false_alarm_rate, "greater").pvalue > 0.01
    assert sz.score(1.2 * skewed(0), skewed(1, 0)).biased


def test_draws_with_no_names_take_those_of_the_truth():
    draws = np.random.default_rng(0).standard_normal((4, 200, 2))
    assert sz.score(draws, sz.Gaussian(np.eye(2), names=["a", "b"])).names == ("a", "b")


def test_the_truth_is_matched_by_name():
    trace = sz.Trace(np.arange(2000), gaussian(0)[..., [5, 2]], names=("b.5", "b.2"))
    named = sz.Gaussian(TARGET.covariance, names=[f"b[{at}]" for at in range(8)])
    assert sz.score(trace, named).biased is False
    with pytest.raises(sz.InvalidArgumentError, match="8 variables"):
        sz.score(trace, TARGET)


def test_exact_log_normal_draws_are_not_called_biased():
    runs = (np.exp(autoregression(0.5, (4, 250, 40), seed)) for seed in range(8))
    assert_false_alarms_are_rare([check(draws, moments_of(LOG_NORMAL, 40)) for draws in runs])


@pytest.mark.slow
def test_student_draws_are_called_heavy_tailed_and_not_biased():
    checks = [check(draws_of(STUDENT, seed), moments_of(STUDENT)) for seed in range(40)]
    assert_false_alarms_are_rare(checks)
    assert {(one.heavy_tailed, one.smallest_visible_bias) for one in checks} == {
        (("0", "1", "2"), None)
    }


def test_a_cauchy_variable_is_named_and_leaves_the_others_to_be_tested():
    draws, reference = (autoregression(0, (4, 1000, 3), seed) for seed in (0, 1))
    draws[..., 1], reference[..., 1] = draws_of(CAUCHY, 2, (2, 4, 1000))
    assert check(draws, reference)[::2] == ((), ("1",))
    draws[..., 2] = 0.6 * draws[..., 0] + 0.8 * draws[..., 2]
    found = {(one.kind, one.where) for one in check(draws, reference).deviations}
    assert ("covariance", "of 0 and 2") in found


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [scipy.stats.norm(), scipy.stats.logistic(), scipy.stats.gamma(2), scipy.stats.poisson(2)],
)
def test_ordinary_shapes_are_not_called_heavy_tailed(law):
    assert check(draws_of(law, 0, (4, 250, 200)), moments_of(law, 200))[::2] == ((), ())


def test_logistic_draws_that_are_five_percent_narrow_are_caught():
    law = scipy.stats.logistic()
    assert check(0.95 * draws_of(law, 0), moments_of(law)).deviations


@pytest.mark.parametrize(("shift", "scale"), [(0.5, 1), (-0.5, 1), (0, 2), (0, 0.5)])
def test_a_gross_error_is_caught_in_spite_of_heavy_tails(shift, scale):
    draws, mean = draws_of(LOG_NORMAL, 0), LOG_NORMAL.mean()
    wrong = mean + scale * (draws - mean) + shift * LOG_NORMAL.std()
    for truth in (moments_of(LOG_NORMAL), draws_of(LOG_NORMAL, 1)):
        assert check(wrong, truth).deviations[0].kind == ("mean" if shift else "variance")


@pytest.mark.slow
@pytest.mark.parametrize("law", [scipy.stats.norm(), LOG_NORMAL, CAUCHY])
def test_more_variables_than_reference_draws(law):
    draws, reference = draws_of(law, 0, (4, 250, 400)), draws_of(law, 1, (4, 40, 400))
    assert not check(draws, reference).deviations


@pytest.mark.slow
def test_variances_of_many_slow_variables_are_not_low_for_their_own_means():
    draws = autoregression(0.8, (4, 60, 600))
    assert not check(draws, sz.Gaussian(np.eye(600))).deviations


def test_the_rounding_of_a_constraint_is_no_bias():
    draws, reference = np.random.default_rng(0).dirichlet([5, 5, 5], (2, 4, 500))
    assert not check(draws.round(6), reference.round(7)).deviations
