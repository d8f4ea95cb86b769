"""What a plain sampler offers or says of itself is used only as far as it holds."""

import pytest

import samplerzoo as sz
from tests.support import Bare


def test_a_sampler_may_inherit_the_protocol_of_a_capability(small):
    class Solved(Bare, sz.capabilities.HasTimeConstant):
        jointly_gaussian = True

        def slowest_time_constant(self):
            return 1 / self.rate

    row = sz.evaluate(sz.build(Solved, small, rate=4))
    assert row.slowest_time_constant == 0.25
    assert row.slowing_cost == pytest.approx(sz.slowing_cost(sz.build("cholesky", small)) / 4)


def test_a_step_duration_alone_does_not_make_a_sampler_hold_its_state(small):
    class Flowing(Bare):
        step_duration = 2.0

    # The integral of exp(−|τ|) is 2. A sum over steps of 2 would give 2.63.
    variance = sz.asymptotic_variance(Flowing(small), linear=[1, 0, 0])
    assert variance == pytest.approx(2 * small.covariance[0, 0])
