"""A right sampler passes whatever time it charges for a step, and a wrong one still fails."""

import numpy as np
import pytest

import samplerzoo as sz
from tests.black_boxes import changed, wrapping
from tests.support import Bare, Stepped, slow_for

DURATIONS = slow_for([1e-6, 0.001, 0.3, 7, 1000, 1e6], 0.001, 0.3, 7, 1000)


def stepped(duration):
    return changed(Stepped, step_duration=duration)


def wrapped(duration):
    """Its own simulate takes the steps. Short ones need a run_dt, as they do to be measured."""
    spacing = {"run_dt": duration} if duration < 0.1 else {}
    return changed(wrapping(stepped(duration)), step_duration=duration, **spacing)


def wrapped_without_steps(duration):
    return changed(wrapping(Bare), step_duration=duration)


def wrapped_with_a_spacing(duration):
    return changed(wrapping(Bare, rate=1 / duration), run_dt=duration / 8)


def linear(duration):
    class Linear(sz.LinearChain):
        name, exact = "linear", True

        def __init__(self, target):
            matrices = np.eye(target.dim) / 2, 0.75 * target.covariance
            super().__init__(target, *matrices, step_duration=duration)

    return Linear


KINDS = [stepped, wrapped, wrapped_without_steps, wrapped_with_a_spacing, linear]


@pytest.mark.parametrize("duration", DURATIONS)
@pytest.mark.parametrize("make", KINDS)
def test_a_right_sampler_passes(make, duration):
    assert sz.testing.check_sampler(make(duration)) is None


@pytest.mark.parametrize("duration", DURATIONS)
def test_a_bias_is_still_found(duration):
    with pytest.raises(AssertionError, match=r"^samples_the_target.*1\.\d+ times"):
        sz.testing.check_sampler(stepped(duration), spread=1.1)


def test_times_that_are_not_dt_apart_fail_however_small_they_are():
    class Stretched(wrapped(1e-9)):
        def simulate(self, duration, **settings):
            trace = super().simulate(duration, **settings)
            return sz.Trace(2 * trace.times, trace.draws)

    with pytest.raises(AssertionError, match="not dt apart"):
        sz.testing.check_sampler(Stretched)
