"""The estimated steps to precision, against counts that are known exactly."""

import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from samplerzoo.estimators.precision import StepAverages, estimate_gradients
from samplerzoo.runs.chains import Chains
from tests.autoregressions import autoregression, exact_steps


def steps_of(draws, mean=0.0, variance=1.0, biased=False):
    dim = draws.shape[2]
    target = sz.Gaussian(variance * np.eye(dim), np.full(dim, mean))
    return estimate_gradients(StepAverages.of_run(Chains.of(draws).each, target, 1.0), biased)


@pytest.mark.parametrize(
    "law",
    [scipy.stats.lognorm(1), scipy.stats.t(3), scipy.stats.uniform(), scipy.stats.bernoulli(0.5)],
)
def test_independent_draws_of_any_shape_count_a_hundred(law):
    draws = law.rvs((4, 1000, 3), random_state=np.random.default_rng(0)).astype(float)
    # One correlation time from 4,000 independent draws is good to 5%, and three to 3%.
    assert steps_of(draws, law.mean(), law.var()) == pytest.approx(100, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keep", "variance", "offset"), [(0.78, 1.12, 0), (-0.8, 1.08, 0), (0.5, 0.9, 0.07)]
)
def test_a_biased_gaussian_chain_is_charged_for_its_scale(keep, variance, offset):
    draws = offset + np.sqrt(variance) * autoregression(keep, (4, 20_000, 16))
    # Over seeds, these estimates scatter by 3% at most.
    exact = exact_steps(keep, variance, offset)
    assert steps_of(draws, biased=True) == pytest.approx(exact, rel=0.1)


@pytest.mark.slow
def test_a_variable_that_is_slower_than_the_count_adds_only_its_variance():
    # It barely moves in n steps, so it adds 1/200 to the error however slow it is.
    n_blocks, keep, dim = 4000, 0.9, 200
    draws = np.random.default_rng(0).standard_normal((4, n_blocks, dim))
    draws[..., :1] = autoregression(keep, (4, n_blocks, 1))
    steps = StepAverages.of_run(Chains.of(draws).each, sz.Gaussian(np.eye(dim)), 1.0)
    for chain in steps.powers:  # as blocks of 100 steps, over which the others average out
        chain[:, 0, 1:] /= 10
        chain[:, 1, 1:] = 1 + (chain[:, 1, 1:] - 1) / 10
    count = estimate_gradients(steps._replace(steps_per_block=100), may_be_biased=False)
    # The exact count is 192. In the long run its 1,900 steps of correlation would make that 1,050.
    assert count == pytest.approx(192, rel=0.1)


def test_a_biased_variance_is_judged_by_the_draws_own_tails():
    draws = np.sqrt(1.15 / 2) * np.random.default_rng(0).laplace(size=(4, 20_000, 8))
    # A Laplace variable of variance s² has Var[x²] = 5s⁴. A Gaussian this biased never gets there.
    exact = 1.15**2 / (0.01 - 0.15**2 / 5)
    assert steps_of(draws, biased=True) == pytest.approx(exact, rel=0.1)


@pytest.mark.slow
def test_the_standard_error_is_the_scatter_between_runs():
    counts = [steps_of(autoregression(0.5, (4, 1000, 2), seed)) for seed in range(30)]
    stated = np.sqrt(np.mean([count.standard_error**2 for count in counts]))
    # The scatter of 30 runs is itself known to 13%.
    assert np.std(counts, ddof=1) / stated == pytest.approx(1, abs=0.4)
