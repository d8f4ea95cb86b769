"""The checks hold a sampler to the Gaussian shape of its draws, alone and jointly."""

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.jumping import Jumping, RandomisedHMC, RandomScanGibbs, declaring
from tests.support import Bare, slow_for

NOT_JOINTLY = slow_for([Jumping, RandomisedHMC, RandomScanGibbs], RandomisedHMC, RandomScanGibbs)
SHAPES = {
    "uniform": lambda rng, shape: rng.uniform(-(3**0.5), 3**0.5, shape),
    "two modes": lambda rng, shape: rng.normal(rng.choice([-0.8, 0.8], shape), 0.6),
    "heavy tails": lambda rng, shape: rng.standard_t(8, shape) * 0.75**0.5,
    "skewed": lambda rng, shape: (rng.gamma(16, size=shape) - 16) / 4,
}


@pytest.mark.parametrize("cls", NOT_JOINTLY)
def test_a_mismatch_fails_or_warns_or_passes_as_the_class_declares(cls):
    remedy = "is not jointly Gaussian.*jointly_gaussian = False"
    with pytest.raises(AssertionError, match=f"^simulation_has_the_assumed_fourth.*{remedy}"):
        sz.testing.check_sampler(declaring(cls, True))
    with pytest.warns(sz.SamplerZooWarning, match=remedy):
        sz.testing.check_sampler(cls, rate=300)
    assert sz.testing.check_sampler(declaring(cls, False), rate=0.003) is None


@pytest.mark.parametrize(("power", "is_right"), [(1, True), (2, False)])
def test_a_g_of_its_own_is_checked(power, is_right, recwarn):
    class WithItsOwnG(Jumping):
        def lag_statistics(self, first, spacing, count):
            kept, C = np.exp(-first - spacing * np.arange(count)), self.target.covariance
            return np.outer(kept, np.diag(C)), kept**power * (np.trace(C) ** 2 + np.sum(C**2))

    sz.testing.check_sampler(WithItsOwnG)
    assert ["lag_statistics" in str(one.message) for one in recwarn] == [True] * (not is_right)


def test_a_linear_chain_cannot_stand_for_the_mean_of_a_random_transition():
    class Lazy(sz.LinearChain):
        """Redraws its state with a probability of 1/2 in each step."""

        name = "lazy"

        def __init__(self, target):
            super().__init__(target, np.eye(target.dim) / 2, 0.75 * target.covariance)

        def stream(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None, **unused):
            class Step(sz.SimulatedSampler):
                def step(self, states, rng):
                    stays = rng.random((len(states), 1)) < 0.5
                    return np.where(stays, states, self.initial_state(len(states), rng))

            settings = {"dt": dt, "n_chains": n_chains, "start": start, "rng": rng}
            return iter([Step(self.target).simulate(duration, **settings)])

    with pytest.raises(AssertionError, match="^simulation_has_the_assumed_fourth_moments"):
        sz.testing.check_sampler(Lazy)


@pytest.mark.parametrize("shape", slow_for(SHAPES, "two modes", "heavy tails", "skewed"))
@pytest.mark.parametrize("base", [Jumping, sz.SimulatedSampler])
def test_draws_of_another_shape_are_a_bias(shape, base):
    class Misshapen(base):
        name, jointly_gaussian = "misshapen", False

        def fresh(self, n_chains, rng):
            noise = SHAPES[shape](rng, (n_chains, self.target.dim))
            return noise @ np.linalg.cholesky(self.target.covariance).T

        def step(self, states, rng):
            return self.target.mean + self.fresh(len(states), rng)

    with pytest.raises(AssertionError, match="^samples_the_target.*not Gaussian.*kurtosis"):
        sz.testing.check_sampler(Misshapen)
    if base is Jumping:
        assert sz.testing.check_sampler(type("ByDesign", (Misshapen,), {"exact": False})) is None


def test_a_first_draw_of_another_shape_is_one_too():
    class UniformAtFirst(Bare):
        jointly_gaussian = False

        def simulate(self, duration, *, n_chains=1, start=None, rng=None, **settings):
            rng = np.random.default_rng(rng)
            noise = SHAPES["uniform"](rng, (n_chains, self.target.dim))
            first = self.target.mean + noise @ np.linalg.cholesky(self.target.covariance).T
            start = first if start is None else start
            return super().simulate(duration, n_chains=n_chains, start=start, rng=rng, **settings)

    with pytest.raises(AssertionError, match="not Gaussian"):
        sz.testing.check_sampler(UniformAtFirst)


def test_the_command_marks_the_check_that_warns():
    result = CliRunner().invoke(main, ["check", "tests.jumping:Jumping"])
    marked = [line for line in result.stdout.splitlines() if line.startswith("WARNING")]
    assert (result.exit_code, marked) == (0, ["WARNING simulation_has_the_assumed_fourth_moments"])
    assert "jointly_gaussian = False" in result.stdout.splitlines()[-1]
