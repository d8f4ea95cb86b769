"""A tolerance holds along every direction, and not only along the axes."""

import numpy as np
import pytest

import samplerzoo as sz


@pytest.mark.parametrize(
    ("excess", "is_biased"),
    [
        (np.full((10, 10), 0.05), True),  # 5% in each variable, and 50% in their sum
        (np.full((10, 10), -0.05), True),
        (0.09 * np.eye(10), False),  # whose Frobenius norm is 0.28
    ],
)
def test_the_worst_direction_decides(excess, is_biased):
    chain = sz.LinearChain(sz.Gaussian(np.eye(10)), np.zeros((10, 10)), np.eye(10) + excess)
    assert sz.is_biased(chain, tolerance=0.1) is is_biased
