import pytest

import samplerzoo as sz
from tests.support import DYNAMICS, assert_average_is, chain


@pytest.mark.parametrize("ratio", [0, 0.8, -0.8])
def test_effective_sample_size_of_an_autoregression(ratio):
    size = sz.effective_sample_size(chain([[ratio]], [[1]]), 1e7, dt=1)
    assert size == pytest.approx(1e7 * (1 - ratio) / (1 + ratio), rel=1e-5)


def test_effective_sample_size_of_a_rotating_network():
    network = DYNAMICS["rotating"]()
    means = network.simulate(20, n_chains=5000, rng=0).draws.mean(axis=1)
    assert_average_is(means**2, [10, 1] / sz.effective_sample_size(network, 20))
