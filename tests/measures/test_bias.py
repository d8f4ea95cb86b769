"""A known bias, as each measure sees it."""

import numpy as np
import pytest

import samplerzoo as sz
from tests.support import Stepped, three_methods


class Offset(sz.LinearNetwork):
    def stationary_mean(self):
        return np.array([0.3])


WHITE = sz.Gaussian([[1.0]])
OFFSET_AND_WIDE = Offset(WHITE, [[0.0]], [[1.2]])


def test_a_tolerance_is_a_relative_error_of_a_variance(small):
    exact = sz.LinearNetwork(small, np.zeros((3, 3)), 1.21 * small.covariance)
    for sampler in (exact, Stepped(small, spread=1.1)):
        verdicts = [sz.is_biased(sampler, tolerance) for tolerance in (None, 0.15, 0.3)]
        assert verdicts == [True, True, False]


def test_a_bias_puts_a_floor_under_each_error():
    # About the true mean, the second moment is 1.2 + 0.3², where the target's is 1.
    for name, floor in (("mean_rmse", 0.3), ("covariance_rmse", 0.29)):
        assert sz.time_to_error(OFFSET_AND_WIDE, **{name: 0.99 * floor}) == np.inf
        assert sz.time_to_error(OFFSET_AND_WIDE, **{name: 1.01 * floor}) < np.inf


def test_a_transient_ends_at_the_bias():
    distances = sz.transient(OFFSET_AND_WIDE, sz.Gaussian([[1.0]], [2.0]), [0, 50])
    np.testing.assert_allclose(distances, np.hypot([2.3, 0.3], np.sqrt(1.2) - 1))


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_transient_sees_a_small_change_of_covariance_in_any_units(unit):
    sampler = three_methods(sz.build("langevin", sz.Gaussian([[unit]])))
    distance = sz.transient(sampler, sz.Gaussian([[1.001 * unit]]), 0)
    assert distance / unit**0.5 == pytest.approx(1.001**0.5 - 1)
