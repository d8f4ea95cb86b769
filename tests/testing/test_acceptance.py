"""A wrong Metropolis rule is named, and without the whole budget being spent on it."""

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.testing.subject import Subject
from tests.support import Stepped

# Each is the log of the chance of acceptance, from the log ratio d of the densities and the
# Hastings term H. Under the first three, chains stick and never settle.
RULES = {
    "twice the Hastings term": lambda d, H: d + 2 * H,
    "upside down": lambda d, H: np.log1p(-np.exp(np.minimum(d + H, -1e-12))),
    "only uphill": lambda d, H: np.where(d + H > 0, 0, -np.inf),
    "no Hastings term": lambda d, H: d,
    "twice the log density": lambda d, H: 2 * d + H,
}


def mala(rule, calls):
    class Mala(sz.SimulatedSampler):
        name = "mala"

        def step(self, states, rng):
            calls.append(1)
            Q, h = self.target.precision, 0.8 * self.target.eigenvalues[0]
            x = states - self.target.mean
            y = x - h * x @ Q + np.sqrt(2 * h) * rng.standard_normal(x.shape)
            there, back = y - x + h * x @ Q, x - y + h * y @ Q
            d = np.sum(x @ Q * x - y @ Q * y, axis=1) / 2
            H = np.sum(there**2 - back**2, axis=1) / (4 * h)
            accepted = np.log(rng.random(len(x))) < rule(d, H)
            return np.where(accepted[:, None], self.target.mean + y, states)

    return Mala


@pytest.mark.slow
@pytest.mark.parametrize("from_the_mean", [False, True])
@pytest.mark.parametrize("rule", RULES)
def test_the_acceptance_rule_is_named_within_a_small_part_of_the_budget(rule, from_the_mean):
    calls = []
    cls = mala(RULES[rule], calls)
    if from_the_mean:
        cls.initial_state = lambda self, n_chains, rng: np.tile(self.target.mean, (n_chains, 1))
    with pytest.raises(AssertionError, match="acceptance rule|sometimes accepted"):
        sz.testing.check_sampler(cls)
    assert len(calls) < 100_000  # of the 1.5 million that one run may take


@pytest.mark.slow
def test_the_right_rule_passes():
    assert sz.testing.check_sampler(mala(lambda d, H: d + H, [])) is None


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 30])
def test_slow_chains_that_begin_elsewhere_keep_their_budget(small, offset):
    class Slow(Stepped):
        def initial_state(self, n_chains, rng):
            return np.tile(self.target.mean + offset * self.target.std, (n_chains, 1))

    subject = Subject(Slow, small, {"keep": 0.9998})
    assert subject.sampler.run_budget is None
