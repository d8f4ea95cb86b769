"""Ordinary bugs in each base class are noticed, with a message that points towards the cause."""

import warnings

import numpy as np
import pytest
import scipy.linalg
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.support import BUILT_IN, Bare, slow_for


def skew(dim):
    return np.triu(np.ones((dim, dim)), 1) - np.tril(np.ones((dim, dim)), -1)


def network(make, declared=True):
    """Make a class from a function of the precision Q, a skew S and I, which gives W and D."""

    class Network(sz.LinearNetwork):
        name, exact = "planted", declared

        def __init__(self, target):
            super().__init__(target, *make(target.precision, skew(target.dim), np.eye(target.dim)))

    return Network


def chain(make, declared=True):
    """Make a class from a function of the covariance C, Q and I, which gives G and the noise."""

    class Chain(sz.LinearChain):
        name, exact = "planted", declared

        def __init__(self, target):
            super().__init__(target, *make(target.covariance, target.precision, np.eye(target.dim)))

    return Chain


def stepping(move):
    """Make a class from a function of the states x, the mean m, a factor L of C, and noise z."""

    class Stepping(sz.SimulatedSampler):
        name = "planted"

        def step(self, states, rng):
            factor = np.linalg.cholesky(self.target.covariance)
            return move(states, self.target.mean, factor, rng.standard_normal(states.shape))

    return Stepping


def gibbs(C, Q, I):
    G = I - np.linalg.solve(np.tril(Q), Q)
    return G, C - G @ C @ G.T


class WithoutTheMean(sz.LinearNetwork):
    name, exact = "planted", True

    def __init__(self, target):
        centred = sz.Gaussian(target.covariance)
        super().__init__(centred, 0 * target.covariance, target.covariance)


class DrawsAboutZero(Bare):
    def simulate(self, duration, **settings):
        trace = super().simulate(duration, **settings)
        return sz.Trace(trace.times, trace.draws - self.target.mean)


class TwiceTheRateInK(Bare):
    def lagged_covariance(self, lag):
        return super().lagged_covariance(2 * np.asarray(lag))


class BeginsAtTheMean(Bare):
    def simulate(self, duration, *, start=None, **settings):
        start = self.target.mean if start is None else start
        return super().simulate(duration, start=start, **settings)


class HalfTheNoise(Bare):
    def kick(self, keep):
        return super().kick(keep) / np.sqrt(2)


class NoAbsoluteValue(Bare):
    def lagged_covariance(self, lag):
        return np.multiply.outer(np.exp(-self.rate * np.asarray(lag)), self.target.covariance)


class OneLagOnly(Bare):
    def lagged_covariance(self, lag):
        return np.exp(-self.rate * abs(lag)) * self.target.covariance


class ReturnsAnArray(Bare):
    def simulate(self, duration, **settings):
        return super().simulate(duration, **settings).draws


class SimulatesAnArray(sz.SimulatedSampler):
    name = "planted"

    def simulate(self, duration, **settings):
        return Bare(self.target).simulate(duration, **settings).draws


RIGHT = [
    network(lambda Q, S, I: (I + (S - I) @ Q, I)),
    chain(gibbs),
    stepping(lambda x, m, L, z: m + 0.6 * (x - m) + 0.8 * z @ L.T),
    Bare,
]
BUGS = {
    "D holds the 2": (network(lambda Q, S, I: (I - Q, 2 * I)), "are 2.00 times.*D is half"),
    "S on the right": (network(lambda Q, S, I: (I + Q @ (S - I), I)), "wrong side"),
    "drift for weights": (network(lambda Q, S, I: (-Q, I)), "Use from_drift"),
    "s.d. for D": (network(lambda Q, S, I: (I - 9 * Q, 3 * I)), "given a standard deviation"),
    "C for Q": (network(lambda Q, S, I: (I - np.linalg.inv(Q), I)), "swapped"),
    "S not skew": (network(lambda Q, S, I: (I + (abs(S) / 5 - I) @ Q, I)), "skew-symmetric S"),
    "mean dropped": (WithoutTheMean, "another Gaussian.*with its mean"),
    "lost 2": (chain(lambda C, Q, I: (I - 0.01 * Q, 0.01 * I)), "factor of 2"),
    "lost square": (chain(lambda C, Q, I: (0.96 * I, 0.28 * C)), "size of the noise"),
    "G transposed": (chain(lambda *given: (gibbs(*given)[0].T, gibbs(*given)[1])), "transpose"),
    "root of noise": (chain(lambda C, Q, I: (0 * I, scipy.linalg.sqrtm(C))), "square root"),
    "1% too wide": (chain(lambda C, Q, I: (0 * I, 1.01 * C)), "1.01000 times"),
    "mean forgotten": (stepping(lambda x, m, L, z: 0.6 * x + 0.8 * z @ L.T), "mean has been forg"),
    "mean kept in": (stepping(lambda x, m, L, z: m + 0.6 * x + 0.8 * z @ L.T), "subtract it"),
    "L transposed": (stepping(lambda x, m, L, z: m + z @ L), "z @ L.T"),
    "C for L": (stepping(lambda x, m, L, z: m + z @ L @ L.T), "square of the covariance"),
    "diagonal only": (stepping(lambda x, m, L, z: m + z * np.linalg.norm(L, axis=1)), "are lost"),
    "uphill": (stepping(lambda x, m, L, z: m + 1.05 * (x - m) + z), "run away.*sign.*def step"),
    "sign of drift": (network(lambda Q, S, I: (I + Q, I)), "wrong sign"),
    "about zero": (DrawsAboutZero, "mean has been forgotten.*def simulate"),
    "rate": (TwiceTheRateInK, "about 0.5 times as fast as K says"),
    "cold start": (BeginsAtTheMean, "begin at one point"),
    "half the noise": (HalfTheNoise, "noise of a step is wrong"),
    "no abs": (NoAbsoluteValue, r"abs\(lag\)"),
    "one lag": (OneLagOnly, "must also take a list"),
    "array": (ReturnsAnArray, "must return a Trace"),
    "array from a black box": (SimulatesAnArray, "must return a Trace"),
}
# These take a long simulation to show.
SLOW_BUGS = [
    "lost 2",
    "lost square",
    "mean forgotten",
    "mean kept in",
    "L transposed",
    "C for L",
    "diagonal only",
]
TOO_WIDE = {
    declared: chain(lambda C, Q, I: (0 * I, 2 * C), declared) for declared in (True, False, None)
}


@pytest.mark.parametrize("sampler", RIGHT)
def test_without_a_bug_each_passes_in_silence(sampler):
    assert sz.testing.check_sampler(sampler) is None


@pytest.mark.parametrize("bug", slow_for(BUGS, *SLOW_BUGS))
def test_each_bug_is_noticed_and_explained(bug):
    sampler, cause = BUGS[bug]
    with pytest.raises(AssertionError, match=cause):
        sz.testing.check_sampler(sampler)


def test_a_comparison_is_not_fooled_by_another_target_or_an_array(small):
    comparison = sz.compare(small, {"centred": WithoutTheMean, "array": SimulatesAnArray})
    assert "another Gaussian" in comparison["centred"].message
    assert "must return a Trace" in comparison["array"].message
    assert comparison.best is None


@pytest.mark.slow
def test_a_bias_fails_or_passes_or_warns_as_the_class_declares():
    with pytest.raises(AssertionError, match="samples_the_target.*exact = False.*def __init__"):
        sz.testing.check_sampler(TOO_WIDE[True])
    with warnings.catch_warnings(action="error"):
        sz.testing.check_sampler(TOO_WIDE[False])
        sz.testing.check_sampler(chain(gibbs, declared=None))
    with pytest.warns(sz.SamplerZooWarning, match="does not sample the target.*2.00 times"):
        sz.testing.check_sampler(TOO_WIDE[None])


@sz.testing.parametrize_with_checks([TOO_WIDE[None]])
@pytest.mark.filterwarnings("error")
def test_an_undeclared_bias_fails_no_pytest_case_even_where_warnings_are_errors(sampler, check):
    with warnings.catch_warnings(record=True) as shown:  # which keeps the filters of the case
        assert check(sampler) is None
    assert len(shown) == (check.args[0].__name__ == "samples_the_target")


@pytest.mark.parametrize(("declared", "status"), [(True, 1), (False, 0), (None, 0)])
def test_the_last_line_of_the_command(declared, status):
    try:
        sz.register(TOO_WIDE[declared])
        result = CliRunner().invoke(main, ["check", "planted"])
    finally:
        sz.unregister("planted")
    last = result.stdout.splitlines()[-1]
    words = ["does not sample the target", "2.00 times", "exact = True", "exact = False"]
    assert result.exit_code == status
    assert [part in last for part in words] == [declared is None] * 4


@pytest.mark.parametrize("name", BUILT_IN)
def test_our_own_samplers_declare_the_truth(small, name):
    sampler = sz.build(name, small, rng=0)
    assert sampler.exact is (not sz.is_biased(sampler))


@pytest.mark.slow
def test_the_papers_penalty_method_is_biased_by_design(small):
    with pytest.warns(sz.SamplerZooWarning):
        assert sz.build("ei", small, rng=0, method="penalty").exact is False
