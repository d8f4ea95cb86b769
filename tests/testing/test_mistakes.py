"""A plugin author's first mistakes each get a message that names it, and their own line."""

import re

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.support import Stepped


@attrs.frozen(eq=False)
class Mine(sz.SimulatedSampler):
    name = "mine"


class OneChain(Mine):
    def step(self, state, rng):
        return self.target.mean + 0 * (self.target.precision @ state) + rng.normal(size=3)


class OneChainBack(Mine):
    def step(self, state, rng):
        return rng.multivariate_normal(self.target.mean, self.target.covariance)


class SharedNoise(Mine):
    def step(self, states, rng):
        return 0.5 * states + rng.standard_normal(self.target.dim)


class NoReturn(Mine):
    def step(self, states, rng):
        states[:] = self.initial_state(len(states), rng)


class Counting(Mine):
    def step(self, states, rng):
        self.accepted = 1


class Misspelt(Mine):
    def step(self, states, rng):
        return states @ self.target.covariance[:2]


class TooNarrow(Mine):
    def step(self, states, rng):
        return rng.multivariate_normal(self.target.mean, self.target.covariance / 2, len(states))


class OwnGenerator(Mine):
    def step(self, states, rng):
        fresh = np.random.default_rng()
        return self.initial_state(len(states), fresh)


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (OneChain, r"written for a single chain.*line \d+: return self.target.mean \+ 0"),
        (OneChainBack, r"but gave \(3,\).*written for a single chain.*: def step"),
        (SharedNoise, "share their noise.*: def step"),
        (NoReturn, "returned nothing.*: def step"),
        (Counting, "frozen.*: self.accepted = 1"),
        (Misspelt, r"^ValueError: matmul.*\[test_mistakes.py, line \d+: return states @"),
    ],
)
def test_a_step_that_cannot_run(small, sampler, message):
    with pytest.raises(AssertionError) as info:
        sz.testing.check_sampler(sampler)
    (only,) = str(info.value).splitlines()
    assert re.search(message, only.removeprefix("shapes: "))
    assert re.search(message, sz.compare(small, [sampler])["mine"].message)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (TooNarrow, r"variances are 0\.\d+ to 0\.\d+ times.*factor of 2.*: def step"),
        (OwnGenerator, "no generator of your own.*: fresh = np.random.default_rng"),
    ],
)
def test_a_step_that_runs_wrongly(sampler, message):
    with pytest.raises(AssertionError, match=message):
        sz.testing.check_sampler(sampler)


def test_an_option_without_the_decorator(small):
    class Plain(Mine):
        scale: float = 1.0

        def step(self, states, rng):
            return self.scale * states

    with pytest.raises(sz.InvalidArgumentError, match="Put @attrs.frozen.*: scale: float"):
        sz.build(Plain, small, scale=2)


def test_an_annotated_name():
    @attrs.frozen(eq=False)
    class Annotated(sz.SimulatedSampler):
        name: str = "annotated"

        def step(self, states, rng):
            return states

    with pytest.raises(sz.PluginError, match="no annotation.*: name: str"):
        sz.register(Annotated)


@pytest.mark.parametrize(
    ("sampler", "advice"), [(Stepped, "class body"), ("gibbs", "attrs.evolve")]
)
def test_a_step_duration_given_as_an_option(small, sampler, advice):
    with pytest.raises(sz.InvalidArgumentError, match=f"not an option.*{advice}"):
        sz.build(sampler, small, step_duration=3)


def test_the_advice_to_evolve_works(small):
    chain = sz.build("gibbs", small)
    slower = attrs.evolve(chain, step_duration=3)
    assert sz.slowing_cost(slower) == pytest.approx(3 * sz.slowing_cost(chain))
