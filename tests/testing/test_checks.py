import runpy
from pathlib import Path

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.support import BUILT_IN, Stepped, ThreeMethods

ROTATION = np.array([[0, 2, -1], [-2, 0, 1.5], [1, -1.5, 0]])


@attrs.frozen(eq=False)
class Right(ThreeMethods):
    name = "right"

    @classmethod
    def build(cls, target, *, rng=None):
        return cls(target, sz.LinearNetwork.from_skew(target, ROTATION[: target.dim, : target.dim]))


class Transposed(Right):
    def lagged_covariance(self, lag):
        return self.inner.lagged_covariance(np.negative(lag))


class EvenInLag(Right):
    def lagged_covariance(self, lag):
        return self.inner.lagged_covariance(np.abs(lag))


class Rescaled(Right):
    def simulate(self, duration, **settings):
        trace, mean = self.inner.simulate(duration, **settings), self.target.mean
        return sz.Trace(trace.times, mean + np.sqrt(1.2) * (trace.draws - mean))


class Offset(Right):
    def stationary_mean(self):
        return self.target.mean + 0.2


class Euler(Right):
    @classmethod
    def build(cls, target, *, rng=None):
        return cls(target, sz.build("langevin", target))

    def simulate(self, duration, *, dt=0.1, **settings):
        transition = np.eye(self.target.dim) + dt * self.inner.drift
        chain = sz.LinearChain(
            self.target, transition, 2 * dt * self.inner.diffusion, step_duration=dt
        )
        return chain.simulate(duration, dt=dt, **settings)


def replacing(**changes):
    class Replacing(Right):
        def simulate(self, duration, **settings):
            return self.inner.simulate(duration, **(settings | changes))

    return Replacing


class Global(Right):
    def simulate(self, duration, **settings):
        np.random.seed(0)  # noqa: NPY002
        return self.inner.simulate(duration, **settings)


class Scribbling(Right):
    def lagged_covariance(self, lag):
        result = self.inner.lagged_covariance(lag)
        if isinstance(lag, np.ndarray):
            np.abs(lag, out=lag)
        return result


class NoList(Right):
    def lagged_covariance(self, lag):
        return np.squeeze(self.inner.lagged_covariance(lag))


class Echo(Right):
    def stationary_covariance(self):
        return 1.01 * self.target.covariance


class WrongShortcut(Right):
    def lag_integral(self, scale):
        return 1.001 * self.inner.lag_integral(scale)


@attrs.frozen(eq=False)
class Unpicklable(Right):
    hook: object = lambda: None


class NotInOneDimension(Right):
    @classmethod
    def build(cls, target, *, rng=None):
        return super().build(target) if target.dim > 1 else None


SLOW_TO_CHECK = ["ei", "hmc", "ula", "leapfrog", "baoab"]
QUICK_TO_CHECK = [name for name in BUILT_IN if name not in SLOW_TO_CHECK]


@pytest.mark.slow
@sz.testing.parametrize_with_checks([*QUICK_TO_CHECK, Right, Stepped])
def test_right_samplers_pass(sampler, check):
    assert check(sampler) is None


@pytest.mark.slow
@sz.testing.parametrize_with_checks(SLOW_TO_CHECK)
def test_right_samplers_that_take_longer_pass(sampler, check):
    assert check(sampler) is None


@pytest.mark.parametrize(
    ("sampler", "failure"),
    [
        (Transposed, "simulation_has_the_declared_lagged_covariance"),
        (Rescaled, "simulation_has_the_declared_lagged_covariance"),
        (Euler, "simulation_has_the_declared_lagged_covariance"),
        (Offset, "simulation_has_the_declared_mean"),
        (EvenInLag, "negative_lag_is_the_transpose"),
        (replacing(rng=None), "seed_decides_the_draws: One seed"),
        (replacing(rng=5), "seed_decides_the_draws: Two seeds"),
        (replacing(start=None), "simulation_begins_at_the_start"),
        (Global, "global_generator_is_untouched"),
        (Scribbling, "inputs_are_unchanged"),
        (NoList, "shapes"),
        (Echo, "lag_zero_is_the_covariance"),
        (WrongShortcut, "shortcuts_agree"),
        (Unpicklable, "survives_pickling"),
        (NotInOneDimension, "one_dimension_works_or_skips"),
    ],
)
def test_wrong_samplers_fail_by_name(sampler, failure):
    with pytest.raises(AssertionError, match=failure):
        sz.testing.check_sampler(sampler)


def test_a_simulated_sampler_is_held_to_the_target():
    with pytest.raises(AssertionError, match="exact = False"):
        sz.testing.check_sampler(Stepped, spread=np.sqrt(1.2))


def test_registering_at_run_time_and_checking_from_the_command(small):
    try:
        assert sz.register(Right) is Right
        assert sz.compare(small, "right").best.sampler == "right"
        passing = CliRunner().invoke(main, ["check", "right"])
        sz.register(Transposed)  # the same name, as when a notebook cell is run again
        failing = CliRunner().invoke(main, ["check", "right"])
    finally:
        sz.unregister("right")
    assert (passing.exit_code, failing.exit_code) == (0, 1)
    assert "FAILED  simulation_has_the_declared_lagged_covariance" in failing.stdout
    assert "right" not in sz.available()
    with pytest.raises(sz.PluginError, match="already taken"):
        sz.register(type("Thief", (Right,), {"name": "gibbs"}))


@pytest.mark.slow
def test_the_emcee_example_is_unbiased_and_slower_than_gibbs():
    stretch = runpy.run_path(Path(__file__).parents[2] / "examples/rank_emcee.py")["Stretch"]
    target = sz.Gaussian(np.eye(2))
    sampler = sz.build(stretch, target, rng=0, run_chains=12, run_duration=512, run_budget=2048)
    assert not sz.is_biased(sampler)
    assert sz.slowing_cost(sampler).interval()[0] > sz.slowing_cost(sz.build("gibbs", target))
