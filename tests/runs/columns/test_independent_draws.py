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


@pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")
def test_independent_draws_of_a_path_are_in_doubt_only_if_they_are_the_shorter_axis():
    rng = np.random.default_rng(0)
    paths = np.cumsum(rng.standard_normal((500, 100)), axis=1) + 2 * rng.standard_normal(100)
    assert sz.load_trace({"x": paths}).draws.shape == (1, 500, 100)
    with pytest.raises(sz.SamplerZooError, match=r"\(chain, draw\).*\(draw, entry\)"):
        sz.load_trace({"x": paths[:60]})
