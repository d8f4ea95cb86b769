"""The checks find a fault at any time scale, and leave a right sampler alone."""

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo import registry
from samplerzoo.testing import behaviour, checks
from samplerzoo.testing.subject import Subject
from tests.jumping import Jumping, declaring
from tests.support import Bare, slow_for

TARGET = sz.Gaussian([[3.0, 1.2, -0.5], [1.2, 2.0, 0.4], [-0.5, 0.4, 1.0]], [1.0, -2.0, 0.5])
RATES = slow_for([0.001, 0.02, 0.3, 1, 40, 1000], 0.02, 0.3, 1, 40)


def at_speed(cls, speed):
    class Hurried(cls):
        def simulate(self, duration, *, dt=0.1, **settings):
            trace = super().simulate(speed * duration, dt=speed * dt, **settings)
            return sz.Trace(trace.times / speed, trace.draws)

    return Hurried


def with_tail(kernel):
    class WrongTail(Bare):
        def lagged_covariance(self, lag):
            return np.multiply.outer(kernel(self.rate * np.abs(lag)), self.target.covariance)

    return WrongTail


def starting(state_of):
    """Make a class whose first draw is `start`, and whose chains begin at `state_of(start)`."""

    class Pasted(Bare):
        def simulate(self, duration, *, start=None, **settings):
            state = None if start is None else state_of(np.array(start), self.target)
            trace = super().simulate(duration, start=state, **settings)
            draws = trace.draws.copy()
            draws[:, 0] = draws[:, 0] if start is None else start
            return sz.Trace(trace.times, draws)

    return Pasted


TAILS = {
    "cut": (lambda t: np.exp(-t) * (t < 2.5), "jumps by 0.082"),
    "cut late": (lambda t: np.exp(-t) * (t < 7), "jumps by 0.00091"),
    "held": (lambda t: np.exp(-np.minimum(t, 3)), "stays at 0.05"),
    "held late": (lambda t: np.exp(-np.minimum(t, 9)), "stays at 0.00012"),
    "steeper": (lambda t: np.exp(-t - 2 * np.maximum(t - 2.5, 0)), "tail of K"),
    "flatter": (lambda t: np.exp(-t + 0.6 * np.maximum(t - 2.5, 0)), "tail of K"),
    "echo": (lambda t: np.exp(-t) + 0.1 * np.exp(-np.abs(t - 50) / 10) * (t > 0), "differ by"),
}
STARTS = {
    "ignored": lambda start, target: None,
    "one row for all": lambda start, target: np.atleast_2d(start)[0],
    "mean kept in": lambda start, target: start + target.mean,
    "one variable lost": lambda start, target: start * [1, 1, 0] + target.mean * [0, 0, 1],
}


@pytest.mark.parametrize("rate", [*RATES, 1e-24, 1e15])
def test_a_right_sampler_passes_in_silence(rate):
    assert sz.testing.check_sampler(Bare, rate=rate) is None


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("speed", "words"), [(1.25, r"1\.[23]"), (0.8, r"0\.(8|7[89])")])
def test_a_simulation_at_the_wrong_speed_fails(rate, speed, words):
    with pytest.raises(AssertionError, match=rf"forget about {words}\d? times as fast"):
        sz.testing.check_sampler(at_speed(Bare, speed), rate=rate)


@pytest.mark.parametrize("rate", slow_for([0.001, 1, 1000], 0.001, 1))
@pytest.mark.parametrize("tail", slow_for(TAILS, "held", "held late"))
def test_a_k_that_is_wrong_only_in_its_tail_fails(rate, tail):
    kernel, words = TAILS[tail]
    with pytest.raises(AssertionError, match=words):
        sz.testing.check_sampler(with_tail(kernel), rate=rate)


@pytest.mark.parametrize("rate", slow_for([0.001, 1, 1000], 0.001, 1))
@pytest.mark.parametrize("slip", STARTS)
def test_a_start_that_is_only_pasted_on_fails(rate, slip):
    with pytest.raises(AssertionError, match="^simulation_begins_at_the_start.*does not follow"):
        sz.testing.check_sampler(starting(STARTS[slip]), rate=rate)


@pytest.mark.slow
@pytest.mark.parametrize("wrong", range(3))
def test_one_mode_of_three_that_are_far_apart(wrong):
    class ThreeRates(Bare):
        def along_axes(self, rates):
            axes, variances = self.target.eigenvectors, self.target.eigenvalues
            drift, noise = sz.Blocks(axes, -rates), sz.Blocks(axes, rates * variances)
            return sz.LinearNetwork.from_drift(self.target, drift, noise)

        def lagged_covariance(self, lag):
            return self.along_axes(rates).lagged_covariance(lag)

        def simulate(self, duration, **settings):
            return self.along_axes(rates * (1 + np.eye(3)[wrong] / 4)).simulate(
                duration, **settings
            )

    rates = np.array([300, 1, 0.003])
    with pytest.raises(AssertionError, match="differ by"):
        behaviour.simulation_has_the_declared_lagged_covariance(Subject(ThreeRates, TARGET, {}))


def test_white_noise_and_a_power_law_are_no_faults():
    class Independent(Bare):
        def lagged_covariance(self, lag):
            return np.multiply.outer(np.equal(lag, 0), self.target.covariance)

    assert sz.testing.check_sampler(Independent, rate=1e60) is None
    slowly = Subject(with_tail(lambda t: (1 + t) ** -0.6), TARGET, {})
    assert checks.lagged_covariance_decays_without_jumps(slowly) is None


STATISTICAL = [
    behaviour.samples_the_target,
    behaviour.simulation_has_the_declared_mean,
    behaviour.simulation_has_the_declared_lagged_covariance,
    behaviour.simulation_has_the_assumed_fourth_moments,
    behaviour.simulation_begins_at_the_start,
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "cls", [declaring(Bare, True), declaring(Jumping, False), registry.sampler_class("gibbs")]
)
def test_no_false_alarm_over_many_seeds(cls):
    alarms = [
        check(subject)
        for subject in (Subject(cls, TARGET, {}, seed) for seed in range(1, 41))
        for check in STATISTICAL
    ]
    assert alarms == [None] * 200
