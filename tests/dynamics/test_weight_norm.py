"""The weight norm of a row is that of W, whether or not the dense matrix is made."""

import numpy as np
import pytest

import samplerzoo as sz


@pytest.mark.parametrize("dim", [100, 101])
@pytest.mark.parametrize("is_split", [False, True])
def test_the_norm_and_the_noise_on_either_side_of_a_hundred_units(dim, is_split):
    variances = np.linspace(1, 4, dim)
    network = sz.build("langevin", sz.Gaussian(np.diag(variances)), noise_std=0.5)
    if not is_split:
        network = sz.LinearNetwork(network.target, network.weights, network.diffusion)
    expected = np.linalg.norm(1 - 0.25 / variances), 0.25 * dim
    assert network.weight_norm_and_noise_trace() == pytest.approx(expected)
