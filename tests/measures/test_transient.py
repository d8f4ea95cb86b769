import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import DYNAMICS, assert_average_is, assert_close, three_methods


def test_the_transient_of_a_feedforward_network(small):
    network, times = sz.build("cholesky", small), np.array([0, 1, 5, 30])
    for form in (network, three_methods(network)):
        distance = sz.transient(form, small.with_mean(np.add(small.mean, [3, 0, 4])), times)
        np.testing.assert_allclose(distance, 5 * np.exp(-times), atol=1e-12)


def test_the_transient_with_hidden_units_matches_simulation():
    network, old = DYNAMICS["hidden-singular"](), np.array([25.0, 0])
    starts = np.random.default_rng(0).multivariate_normal(
        [*old, 0], network.full_covariance(), 20_000
    )
    errors = network.simulate(3, dt=1, n_chains=20_000, start=starts, rng=1).draws - [5, 7]
    directions = errors.mean(axis=0) / np.linalg.norm(errors.mean(axis=0), axis=1, keepdims=True)
    assert_average_is(np.sum(errors * directions, axis=2), sz.transient(network, old, [0, 1, 2]))
    with pytest.raises(sz.InvalidArgumentError, match="hidden"):
        sz.transient(three_methods(network), old, 1)


def test_the_transient_of_a_biased_chain(small):
    ula, shift = sz.build("ula", small), np.array([1.0, 2, 3])
    root, own = scipy.linalg.sqrtm(small.covariance), ula.stationary_covariance()
    floor = np.trace(own + small.covariance - 2 * scipy.linalg.sqrtm(root @ own @ root))
    squares = 0.75 * shift @ shift + 0.25 * np.sum((ula.transition @ shift) ** 2)
    assert_close(sz.transient(ula, small.mean + shift, [0.25, 1e4]) ** 2, [squares + floor, floor])
