import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from tests.scoring.test_score import TARGET, autoregression

ROOT = np.linalg.cholesky(TARGET.covariance)


def gaussian(seed):
    return autoregression(0.5, (4, 2000, 8), seed) @ ROOT.T


def skewed(seed, keep=0.5):
    return np.exp(autoregression(keep, (4, 500, 3), seed) / 2) @ np.triu(np.ones((3, 3)))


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
