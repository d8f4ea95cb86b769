"""The checks end within a minute, on a clock that only the sampler's own work advances."""

import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.black_boxes import Bouncy, changed, wrapping
from tests.support import Bare, Stepped

NO_VERDICT = "could not tell within a minute"


class Clock:
    seconds = 0.0

    def stepping(self, cls, seconds):
        def step(sampler, states, rng):
            self.seconds += seconds
            return cls.step(sampler, states, rng)

        return changed(cls, step=step)

    def simulating(self, cls, seconds):
        """Charge so long for each chain and unit of time, all in one go."""

        def simulate(sampler, duration, *, n_chains=1, **settings):
            self.seconds += seconds * duration * n_chains
            return cls.simulate(sampler, duration, n_chains=n_chains, **settings)

        return changed(cls, simulate=simulate)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("samplerzoo.black_box.deadline.monotonic", lambda: clock.seconds)
    return clock


@pytest.mark.parametrize("seconds", [0.01, 0.1, 10])
def test_a_slow_step_gets_a_warning_and_no_failure(clock, seconds):
    with pytest.warns(sz.SamplerZooWarning, match=f"{NO_VERDICT}.*shortcuts_agree.*run_budget"):
        sz.testing.check_sampler(clock.stepping(Stepped, seconds))
    assert 45 < clock.seconds < 60


@pytest.mark.parametrize("seconds", [0.002, 0.01, 0.1, 3])
@pytest.mark.parametrize("cls", [Bare, wrapping(Bare)])
def test_a_simulation_that_would_overrun_is_not_begun(clock, cls, seconds):
    with pytest.warns(sz.SamplerZooWarning, match=NO_VERDICT):
        sz.testing.check_sampler(clock.simulating(cls, seconds))
    assert clock.seconds < 60


@pytest.mark.slow
def test_a_bouncy_particle_that_never_refreshes(clock):
    sampler = clock.stepping(changed(Bouncy, refresh=0), 0.005)
    with pytest.warns(sz.SamplerZooWarning, match=f"{NO_VERDICT}.*never refreshed"):
        sz.testing.check_sampler(sampler, sz.Gaussian(np.eye(2)))
    assert clock.seconds < 60


def test_a_failure_that_was_found_in_time_is_still_raised(clock):
    with (
        pytest.warns(sz.SamplerZooWarning, match=NO_VERDICT),
        pytest.raises(AssertionError, match="^samples_the_target"),
    ):
        sz.testing.check_sampler(clock.stepping(Stepped, 0.01), spread=1.2)


def test_either_remedy_gives_a_verdict(clock):
    sampler = clock.stepping(Stepped, 0.008)
    with pytest.warns(sz.SamplerZooWarning, match=NO_VERDICT):
        sz.testing.check_sampler(sampler)
    assert sz.testing.check_sampler(sampler, run_duration=500) is None
    assert sz.testing.check_sampler(sampler, run_budget=10_000) is None


def test_the_measures_have_no_deadline_even_after_the_checks(clock, small):
    sampler = clock.stepping(Stepped, 1)
    with pytest.warns(sz.SamplerZooWarning, match=NO_VERDICT):
        sz.testing.check_sampler(sampler)
    assert not sz.is_biased(sampler(small))


@sz.testing.parametrize_with_checks([Stepped])
def test_no_pytest_case_fails_for_lack_of_time_even_where_warnings_are_errors(
    clock, sampler, check
):
    with warnings.catch_warnings(record=True) as shown:  # which keeps the filters of the case
        assert check(clock.stepping(sampler, 10)) is None
    assert [NO_VERDICT in str(one.message) for one in shown] == [True]
    assert clock.seconds < 60


@pytest.mark.parametrize(("seconds", "passed"), [(1, 0), (0.017, 4)])
def test_the_command_counts_what_had_no_verdict(clock, seconds, passed):
    try:
        sz.register(changed(clock.stepping(Stepped, seconds), name="slow"))
        result = CliRunner().invoke(main, ["check", "slow"])
    finally:
        sz.unregister("slow")
    last = f"slow passes {passed} of 18 checks. There was no time for {18 - passed} of them."
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, last)
    assert NO_VERDICT in " ".join(result.stderr.split())
