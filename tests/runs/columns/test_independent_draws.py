"""Independent draws show no order, so in a dictionary the longer axis is taken to hold them."""

import numpy as np
import pytest

import samplerzoo as sz


@pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")
@pytest.mark.parametrize(
    ("shape", "expected"), [((40, 500), (40, 500, 1)), ((500, 40), (1, 500, 40))]
)
def test_the_longer_axis_holds_the_draws(shape, expected):
    draws = np.random.default_rng(0).standard_normal(shape)
    assert sz.load_trace({"x": draws}).draws.shape == expected
