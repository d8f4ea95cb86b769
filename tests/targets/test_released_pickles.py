"""A model and a Gaussian that an earlier release pickled still load, show themselves and work.

Each file was written by its release. It holds a model with the features below, whose rows are
labelled x, y and z, and two Gaussians, of which the first was made from its precision.
"""

import pickle
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

FEATURES = np.array([[1.0, 1], [0, 2], [1, 0]])


def pickled_by(release):
    return pickle.loads(Path(__file__).with_name(f"release-{release}.pickle").read_bytes())


def posterior_mean(observation, variance=1):
    return np.linalg.solve(variance * np.eye(2) + FEATURES.T @ FEATURES, FEATURES.T @ observation)


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_a_model_works(release):
    model, _, _ = pickled_by(release)
    assert repr(model) == "LinearGaussianModel(observations=3, dim=2)"
    np.testing.assert_allclose(model.posterior([1, 2, 3]).mean, posterior_mean([1, 2, 3]))
    noisier = attrs.evolve(model, observation_std=2.0)
    np.testing.assert_allclose(noisier.posterior([1, 2, 3]).mean, posterior_mean([1, 2, 3], 4))


def test_a_model_keeps_the_labels_of_its_rows():
    model, _, _ = pickled_by("1.1.0")
    observation = pd.Series([3, 1, 2], list("zxy"))
    np.testing.assert_allclose(model.posterior(observation).mean, posterior_mean([1, 2, 3]))


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_a_gaussian_works(release):
    _, named, plain = pickled_by(release)
    assert repr(plain) == "Gaussian(dim=2, trace=2)"
    moved = named.with_mean(pd.Series({"b": 4, "a": 3}))
    assert (moved.mean.tolist(), moved.precision.tolist()) == ([3, 4], [[2, 1], [1, 2]])
