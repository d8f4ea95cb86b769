import re

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.autoregressions import exact_steps
from tests.support import Stepped, assert_honest_intervals, chain

PAIR = sz.targets.equicorrelated(2, 0.9)


@pytest.mark.parametrize(("keep", "steps"), [(0, 100), (0.9, 1891), (-0.9, 948)])
def test_an_autoregression(keep, steps):
    assert sz.gradients_to_precision(chain([[keep]], [[1]])) == steps
    dear = chain([[keep]], [[1]], gradients_per_step=20, step_duration=0.3)
    assert sz.gradients_to_precision(dear) == 20 * steps


@pytest.mark.slow
@pytest.mark.parametrize("keep", [0.9995, 1 - 1e-7])
def test_a_slow_chain_against_its_closed_form(keep):
    def error(n):
        return ((1 + keep) / (1 - keep) - 2 * keep * (1 - keep**n) / (1 - keep) ** 2 / n) / n

    steps = sz.gradients_to_precision(chain([[keep]], [[1]]))
    assert error(steps * (1 + 1e-7)) <= 0.01 < error(steps * (1 - 1e-7) - 1)


def test_reference_chains():
    counts = [sz.gradients_to_precision(sz.build(name, PAIR)) for name in ("gibbs", "ula")]
    baoab = sz.build("baoab", PAIR, step_size=0.5 / np.sqrt(0.1), friction=np.sqrt(0.1))
    assert [*counts, sz.gradients_to_precision(baoab)] == [948, 7203, 708]
    assert sz.gradients_to_precision(sz.build("ula", sz.Gaussian([[1.0]]))) == np.inf


def test_a_bias_in_the_mean_is_counted_as_simulation_counts_it():
    class Offset(sz.LinearChain):
        def stationary_mean(self):
            return np.array([0.08])

    sampler = Offset(sz.Gaussian([[1.0]]), [[0.3]], [[0.91]])
    steps = sz.gradients_to_precision(sampler)
    squares = sampler.simulate(steps, dt=1, n_chains=4000, rng=0).draws.mean(axis=1) ** 2
    assert abs(squares.mean() - 0.01) < 4 * squares.std() / np.sqrt(4000)


def test_an_offset_also_adds_to_the_error_of_the_variances():
    class Offset(sz.LinearChain):
        def stationary_mean(self):
            return np.array([0.04])

    # The variance is far enough off for its error to decide the count.
    keep, variance = 0.8, 1.13
    sampler = Offset(sz.Gaussian([[1.0]]), [[keep]], [[variance * (1 - keep**2)]])
    assert sz.gradients_to_precision(sampler) == exact_steps(keep, variance, offset=0.04)


def test_the_ranking_has_no_units_and_leaves_networks_out(small):
    units = np.array([100, 1, 1])
    stretched = sz.Gaussian(small.covariance * np.outer(units, units))
    names = ["gibbs", "ei", "hmc", "ula"]
    one, other = (sz.compare(t, names, per="gradient") for t in (small, stretched))
    assert one["gibbs"].gradients_to_precision == other["gibbs"].gradients_to_precision
    assert [row.status for row in one] == ["ok", "ok", "skipped", "skipped"]
    assert str(one).count("no gradients") == 1
    assert "Building and tuning are not counted" in str(one)
    assert "gibbs 1, " in " ".join(str(sz.compare(small, ["gibbs", "ula"])).split())


@attrs.frozen(eq=False)
class Looping(Stepped):
    """Takes one step or three, and says which."""

    def step(self, states, rng):
        once = Stepped.step(self, states, rng)
        more = rng.random(len(states)) < 0.5
        thrice = Stepped.step(self, Stepped.step(self, once, rng), rng)
        return np.where(more[:, None], thrice, once), 1 + 2 * more


def test_a_black_box_that_counts_as_it_goes(small):
    row = sz.compare(small, Looping(small, 0.8), per="gradient").best
    keep = (0.8 + 0.8**3) / 2  # the means are those of this autoregression
    exact = 2 * sz.gradients_to_precision(
        sz.LinearChain(small, keep * np.eye(3), (1 - keep**2) * small.covariance)
    )
    assert row.gradients_per_step == pytest.approx(2, rel=0.01)
    assert row.gradients_to_precision == pytest.approx(exact, rel=0.1)  # seeds scatter by 2%


def test_a_black_boxs_bias_is_counted(small):
    assert sz.gradients_to_precision(Stepped(small, spread=1.1)) == np.inf
    exact = sz.LinearChain(small, 0.5 * np.eye(3), 0.75 * 1.05**2 * small.covariance)
    estimate = sz.gradients_to_precision(Stepped(small, spread=1.05))
    # Seeds scatter by 10%. Without its bias, this chain would take half as many.
    assert estimate == pytest.approx(sz.gradients_to_precision(exact), rel=0.3)


@pytest.mark.parametrize("run_dt", [0.5, 2, 7])
def test_a_count_does_not_depend_on_how_the_run_was_recorded(run_dt):
    # Every second draw of this antithetic chain is positively correlated, and would count double.
    exact = sz.gradients_to_precision(chain(-0.8 * np.eye(2), np.eye(2)))
    sampler = Stepped(sz.Gaussian(np.eye(2)), -0.8, run_dt=run_dt, run_duration=2000)
    assert sz.gradients_to_precision(sampler) == pytest.approx(exact, rel=0.1)


@pytest.mark.slow
def test_intervals_cover_when_the_bias_is_near_the_limit():
    target, keep, variance = sz.Gaussian([[1.0]]), 0.3, 1.125  # 78% of the error that is allowed
    exact = sz.gradients_to_precision(sz.LinearChain(target, [[keep]], [[variance * 0.91]]))
    samplers = [Stepped(target, keep, variance**0.5, run_seed=seed) for seed in range(12)]
    counts = [sz.gradients_to_precision(sampler) for sampler in samplers]
    # The upper end may be infinite, so the widths are those of the reciprocals.
    rates = 1 / np.array([[count, *count.interval()[::-1]] for count in counts])
    assert_honest_intervals(rates[:, 0], rates[:, 1:], 1 / exact)


def test_a_row_that_never_gets_there_names_a_step_that_does():
    target = sz.Gaussian([[1.0]])
    row = sz.compare(target, "ula", per="gradient")["ula"]
    step, count = re.search(r"step_size=([\d.]+) it would take ([\d,]+)", row.message).groups()
    assert row.gradients_to_precision is None
    smaller = sz.build("ula", target, step_size=float(step))
    assert f"{sz.gradients_to_precision(smaller):,.0f}" == count
