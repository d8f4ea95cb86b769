"""Three bugs that leave every draw right and a figure wrong, and right samplers that look alike."""

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.testing import behaviour, independence
from samplerzoo.testing.subject import Subject
from tests.black_boxes import RIGHT, Momentum, Slice, Stretch, Walk, changed, costing, wrapping
from tests.jumping import Jumping
from tests.support import Bare, Stepped, slow_for

TARGET = sz.Gaussian([[3.0, 1.2, -0.5], [1.2, 2.0, 0.4], [-0.5, 0.4, 1.0]], [1.0, -2.0, 0.5])


def with_one_uniform(cls, **lines):
    return changed(cls, uniforms=lambda self, count, rng: rng.random(), **lines)


class OneVariableIgnoresDt(sz.SimulatedSampler):
    def simulate(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None):
        rng, count, target = np.random.default_rng(rng), round(duration / dt), self.target
        keep = np.exp(-np.where(np.arange(target.dim), dt, 0.1))
        white = rng.standard_normal((n_chains, count, target.dim))
        if start is not None:
            white[:, 0] = (start - target.mean) @ target.whitening
        for at in range(1, count):
            white[:, at] = keep * white[:, at - 1] + np.sqrt(1 - keep**2) * white[:, at]
        return sz.Trace(
            dt * np.arange(count), target.mean + white @ np.linalg.inv(target.whitening)
        )


class OneSizeOfNoise(Stepped):
    """Its chains are uncorrelated, and only their spreads rise and fall together."""

    def step(self, states, rng):
        kept = self.target.mean + self.keep * (states - self.target.mean)
        return kept + rng.choice([0.8**0.5, 1.2**0.5]) * (super().step(states, rng) - kept)


class OneFirstDraw(Bare):
    def simulate(self, duration, *, start=None, rng=None, **settings):
        rng = np.random.default_rng(rng)
        first = rng.multivariate_normal(self.target.mean, self.target.covariance)
        start = first if start is None else start
        return super().simulate(duration, start=start, rng=rng, **settings)


class OneClock(Jumping):
    jointly_gaussian = False

    def advance(self, x, dt, rng):
        return x if rng.random() < np.exp(-self.rate * dt) else self.fresh(len(x), rng)


WRONG_TIME = {
    "a step for each draw": wrapping(Stepped, lambda dt: 1, keep=0.8),
    "nearly independent steps": wrapping(Stepped, lambda dt: 1, keep=0.2),
    "antithetic steps": wrapping(Stepped, lambda dt: 1, keep=-0.9),
    "slow steps": wrapping(Stepped, lambda dt: 1, keep=0.99),
    "Metropolis steps": wrapping(Walk, lambda dt: 1),
    "at least one step": wrapping(Stepped, lambda dt: max(1, round(dt))),
    "at least one short step": wrapping(Bare, lambda dt: max(1, round(4 * dt)) / 4),
    "the root of dt": wrapping(Bare, np.sqrt),
    "the square of dt": wrapping(Bare, np.square, rate=4),
    "one variable": OneVariableIgnoresDt,
}
DEPENDENT = {
    "one uniform": with_one_uniform(Walk),
    "one uniform, mostly rejected": with_one_uniform(Walk, scale=6),
    "one uniform in an ensemble": with_one_uniform(Stretch),
    "one uniform in a wrapper": wrapping(with_one_uniform(Walk)),
    "one slice": with_one_uniform(Slice),
    "one size of noise": OneSizeOfNoise,
    "one first draw": OneFirstDraw,
    "one clock": OneClock,
}
SUMMED = {
    "as a number": lambda n, rng: n,
    "for each chain": lambda n, rng: np.full(n, n),
    "of varying costs": lambda n, rng: rng.geometric(0.1, n).sum(),
    "of a shared cost": lambda n, rng: n * rng.geometric(0.1),
    "of rare costs": lambda n, rng: np.sum(rng.random(n) < 0.02),
    "in part": lambda n, rng: 20 + n,
}


@pytest.mark.parametrize("bug", slow_for(WRONG_TIME, *list(WRONG_TIME)[1:]))
def test_a_simulation_that_misuses_dt_fails(bug):
    with pytest.raises(
        AssertionError, match="simulation_keeps_time.*Advance by the time dt.*def sim"
    ):
        sz.testing.check_sampler(WRONG_TIME[bug])


def test_so_does_one_that_declares_its_k():
    plain = changed(Bare, simulate=WRONG_TIME["a step for each draw"].simulate)
    with pytest.raises(AssertionError, match=r"that simulate\(\) uses dt"):
        sz.testing.check_sampler(plain)


@pytest.mark.parametrize("bug", slow_for(DEPENDENT, *list(DEPENDENT)[1:]))
def test_chains_that_are_not_independent_fail_before_any_other_check(bug):
    with pytest.raises(AssertionError, match=r"^chains_are_independent.*rng\.random\(n_chains\)"):
        sz.testing.check_sampler(DEPENDENT[bug])


@pytest.mark.slow
def test_one_uniform_is_found_on_a_large_target_too():
    subject = Subject(with_one_uniform(Walk, scale=0.4), sz.Gaussian(np.eye(40)), {})
    with pytest.raises(AssertionError, match="not independent"):
        independence.chains_are_independent(subject)


@pytest.mark.parametrize("bug", SUMMED)
def test_a_cost_that_is_summed_over_the_chains_fails(bug):
    with pytest.raises(AssertionError, match="not the sum over all of them.*def step"):
        independence.cost_is_that_of_one_chain(Subject(costing(SUMMED[bug]), TARGET, {}))


def test_that_is_its_only_fault_and_both_costs_are_named():
    with pytest.raises(AssertionError, match="^cost_is.* 16 gradients .* 256 among 256") as info:
        sz.testing.check_sampler(costing(SUMMED["as a number"]))
    assert len(str(info.value).splitlines()) == 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", RIGHT)
def test_a_right_sampler_passes_in_silence(kind):
    assert sz.testing.check_sampler(RIGHT[kind]) is None


@pytest.mark.slow
def test_a_run_of_few_chains_gives_few_starts_and_no_alarm():
    # This run is short, and its states are so alike that two runs from them seem to move together.
    subject = Subject(Momentum, TARGET, {"run_chains": 4, "run_seed": 740564474382553}, 0)
    assert independence.chains_are_independent(subject) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "kind", "n_seeds"),
    [
        (independence.chains_are_independent, "shared step size", 10),
        (independence.chains_are_independent, "stretch", 6),
        (behaviour.simulation_keeps_time, "whole steps of 0.01", 10),
        (behaviour.simulation_keeps_time, "Euler steps of dt", 10),
        *((independence.cost_is_that_of_one_chain, kind, 20) for kind in RIGHT if "cost" in kind),
    ],
)
def test_no_false_alarm_over_many_seeds(check, kind, n_seeds):
    subjects = (Subject(RIGHT[kind], TARGET, {}, seed) for seed in range(1, n_seeds + 1))
    assert list(map(check, subjects)) == [None] * n_seeds
