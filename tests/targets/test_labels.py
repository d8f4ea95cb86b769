"""A labelled argument is matched to the variables by its labels, or is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import samplerzoo as sz
from tests.support import Stepped

NAMES, SEEN = list("abc"), list("xyz")
COVARIANCE = pd.DataFrame([[3, 1, 0.5], [1, 2, 0], [0.5, 0, 1]], NAMES, NAMES)
TARGET = sz.Gaussian(COVARIANCE)
VECTOR = pd.Series([1.0, 2, 3], NAMES)
ROWS = pd.DataFrame([[1.0, 2, 3], [4, 6, 5]], columns=NAMES)
WEIGHTS = pd.DataFrame([[0, 0.1, 0.2], [0.3, 0, 0.4], [-0.5, 0.1, 0]], NAMES, NAMES)
W, D = WEIGHTS.to_numpy(), COVARIANCE.to_numpy()
NETWORK = sz.LinearNetwork(TARGET, W, D)
MODEL = sz.LinearGaussianModel(pd.DataFrame(W, NAMES, SEEN), np.eye(3), 1.0)


def simulated(sampler=NETWORK, **options):
    return sampler.simulate(2, dt=1, n_chains=2, rng=0, **options).draws


def kernel(sampler):
    return sampler.lagged_covariance(1.0)


USES = {
    "mean": (VECTOR, lambda x: sz.Gaussian(COVARIANCE, x).mean),
    "column": (VECTOR, lambda x: sz.Gaussian(COVARIANCE, pd.DataFrame(x)).mean),
    "row": (VECTOR, lambda x: sz.Gaussian(COVARIANCE, pd.DataFrame(x).T).mean),
    "xarray": (VECTOR, lambda x: sz.Gaussian(xr.DataArray(COVARIANCE), xr.DataArray(x)).mean),
    "named": (VECTOR, lambda x: sz.Gaussian(pd.DataFrame(D), x, names=NAMES).mean),
    "renamed": (VECTOR, lambda x: sz.Gaussian(COVARIANCE, x, names=SEEN).mean),
    "precision": (VECTOR, lambda x: sz.Gaussian.from_precision(COVARIANCE, x, names=SEEN).mean),
    "with_mean": (VECTOR, lambda x: TARGET.with_mean(x).mean),
    "previous": (VECTOR, lambda x: sz.transient(NETWORK, x, [1.0])),
    "prior": (COVARIANCE, lambda x: sz.LinearGaussianModel(WEIGHTS, x, 1.0).gain),
    "observation": (VECTOR, lambda x: MODEL.posterior(x).mean),
    "observations": (ROWS, lambda x: simulated(observations=x, model=MODEL)),
    "start": (VECTOR, lambda x: simulated(start=x)),
    "starts": (ROWS, lambda x: simulated(start=x)),
    "start of steps": (ROWS, lambda x: simulated(Stepped(TARGET), start=x)),
    "means": (ROWS, lambda x: simulated(means=x)),
    "baseline": (VECTOR, NETWORK.constant_input),
    "weights": (WEIGHTS, lambda x: kernel(sz.LinearNetwork(TARGET, x, D))),
    "diffusion": (COVARIANCE, lambda x: kernel(sz.LinearNetwork(TARGET, W, x))),
    "transition": (WEIGHTS, lambda x: kernel(sz.LinearChain(TARGET, x, D))),
    "noise": (COVARIANCE, lambda x: kernel(sz.LinearChain(TARGET, W, x))),
    "drift": (-COVARIANCE, lambda x: kernel(sz.LinearNetwork.from_drift(TARGET, x, D))),
    "skew": (WEIGHTS - WEIGHTS.T, lambda x: kernel(sz.LinearNetwork.from_skew(TARGET, x))),
    "times": (VECTOR, lambda x: kernel(sz.LinearNetwork(TARGET, W, D, time_constants=x))),
    "times of a drift": (
        VECTOR,
        lambda x: sz.LinearNetwork.from_drift(TARGET, -D, D, time_constants=x).weights,
    ),
    "times of weights": (
        VECTOR,
        lambda x: kernel(sz.LinearNetwork.from_weights(WEIGHTS, time_constants=x)),
    ),
}


def shuffled(value):
    """Rotate the labels, since a swap is its own inverse and would hide an inverted order."""
    order = list("bca")
    return value[order] if value is ROWS or value.ndim == 1 else value.loc[order, order]


@pytest.mark.parametrize("use", USES)
def test_the_order_of_labels_does_not_matter(use):
    value, result = USES[use]
    np.testing.assert_array_equal(result(shuffled(value)), result(value.to_numpy()))


@pytest.mark.parametrize("odd", ["A", "d", "b"])
@pytest.mark.parametrize("use", USES)
def test_labels_that_half_agree_are_refused(use, odd):
    value, result = USES[use]
    with pytest.raises(sz.SamplerZooError, match=f"it has '{odd}' in place of 'a'"):
        result(shuffled(value).rename({"a": odd}, axis=value.ndim - 1))


@pytest.mark.parametrize(
    ("names", "labels"), [(NAMES, None), (NAMES, SEEN), (NAMES, list("ABC")), ([1, 2, 3], None)]
)
def test_labels_that_say_nothing_leave_the_values_in_place(names, labels):
    assert sz.Gaussian(D, pd.Series([3, 1, 2], labels), names=names).mean.tolist() == [3, 1, 2]


def test_labels_in_another_case_and_another_order_are_refused():
    with pytest.raises(sz.InvalidTargetError, match="partly match"):
        TARGET.with_mean(pd.Series([3, 2, 1], list("CBA")))


def test_hidden_units_must_follow_the_variables():
    target = sz.Gaussian(np.eye(2), names=["b", "a"])
    network = sz.LinearNetwork(target, WEIGHTS, COVARIANCE)
    np.testing.assert_array_equal(network.weights, WEIGHTS.loc[list("bac"), list("bac")])
    with pytest.raises(sz.InvalidArgumentError, match="'c' in place of 'a'"):
        sz.LinearNetwork(target, shuffled(WEIGHTS), COVARIANCE)


def test_the_rows_of_a_matrix_are_not_taken_in_another_order_than_its_columns():
    np.testing.assert_array_equal(sz.LinearNetwork.from_weights(WEIGHTS.iloc[::-1]).weights, W)
    with pytest.raises(sz.InvalidTargetError, match="different orders"):
        sz.Gaussian(pd.DataFrame(np.eye(3), list("baC"), NAMES))
    for rows, columns in [([1, 2, 3], [0, 1, 2]), (["a", "a", "b[1]"], ["a", "a.1", "b.1."])]:
        sz.Gaussian(pd.DataFrame(D, rows, columns))


def test_a_mass_in_another_order_is_refused():
    sz.build("ula", TARGET, mass=VECTOR)
    with pytest.raises(sz.InvalidArgumentError, match="another order"):
        sz.build("ula", TARGET, mass=shuffled(VECTOR))
