"""A K that jumps at lag 0, as it does if white noise is added to each draw."""

import numpy as np
import pytest

import samplerzoo as sz
from tests.support import with_kernel


def noisy(share, time_constant):
    return with_kernel(lambda lag: np.where(lag == 0, 1, share * np.exp(-lag / time_constant)))


@pytest.mark.parametrize("time_constant", [1e-9, 50, 1e9])
@pytest.mark.parametrize("share", [0.9995, 0.98, 0.5, 0.368, 0.3, 0.0])
def test_the_decorrelation_time_is_where_the_rest_of_k_falls_to_the_level(share, time_constant):
    expected = time_constant * np.log(max(share * np.e, 1))
    found = sz.decorrelation_time(noisy(share, time_constant))
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("share", [0.98, 0.5, 0.1])
def test_the_jump_adds_nothing_to_the_slowing_cost(share):
    assert sz.slowing_cost(noisy(share, 50)) == pytest.approx(share**2 * 50 / 4)
