"""A labelled argument is matched to the variables by its labels, by one rule everywhere."""

import attrs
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
    "mass": (VECTOR, lambda x: kernel(sz.build("ula", TARGET, mass=x))),
    "dense mass": (COVARIANCE, lambda x: kernel(sz.build("ula", TARGET, mass=x))),
    "mass to export": (VECTOR, lambda x: sz.build("ula", TARGET, mass=x).in_target_units()["mass"]),
    "linear": (VECTOR, lambda x: sz.asymptotic_variance(NETWORK, linear=x)),
    "evolved": (VECTOR, lambda x: attrs.evolve(MODEL, observation_std=2.0).posterior(x).mean),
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
def test_labels_that_position_would_contradict_are_refused(use, odd):
    value, result = USES[use]
    with pytest.raises(sz.SamplerZooError, match=f"it has '{odd}' in place of 'a'"):
        result(shuffled(value).rename({"a": odd}, axis=value.ndim - 1))


@pytest.mark.parametrize("use", USES)
def test_labels_that_match_in_their_places_go_by_position_with_a_warning(use):
    value, result = USES[use]
    with pytest.warns(sz.SamplerZooWarning, match="it has 'log_c' in place of 'c'.*by position"):
        found = result(value.rename({"c": "log_c"}, axis=value.ndim - 1))
    np.testing.assert_array_equal(found, result(value.to_numpy()))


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
    for rows, columns in [
        ([1, 2, 3], [0, 1, 2]),
        ([1, 2, 3], [2, 4, 8]),
        (["a", "a", "b[1]"], ["a", "a.1", "b.1."]),
    ]:
        sz.Gaussian(pd.DataFrame(D, rows, columns))


@pytest.mark.parametrize(
    ("names", "labels", "moved"),
    [
        (["x1", "x2", "x3"], ["x0", "x1", "x2"], "x1"),
        ([1, 2, 3], [2, 3, 4], "2"),
        (list("EEI"), list("EIE"), "I"),
        (list("EEII"), list("EIEI"), "I"),
    ],
)
def test_a_refusal_names_a_label_that_has_moved(names, labels, moved):
    with pytest.raises(sz.InvalidTargetError, match=f"'{moved}' has moved. Make them match"):
        sz.Gaussian(np.eye(len(names)), names=names).with_mean(pd.Series(1.0, labels))


def test_a_repeated_label_that_pandas_renamed_is_in_its_place():
    with pytest.warns(sz.SamplerZooWarning, match="'E' in place of 'E.1'") as caught:
        network = sz.LinearNetwork.from_weights(pd.DataFrame(W, list("EEI"), ["E", "E.1", "I"]))
    np.testing.assert_array_equal(network.weights, W)
    assert [one.filename for one in caught] == [__file__]


def test_a_matrix_draws_one_warning_for_both_of_its_axes():
    with pytest.warns(sz.SamplerZooWarning, match="'a' in place of 'alpha'") as caught:
        sz.LinearNetwork(sz.Gaussian(COVARIANCE, names=["alpha", "b", "c"]), WEIGHTS, D)
    assert len(caught) == 1


@pytest.mark.parametrize("make", [sz.Gaussian, sz.Gaussian.from_precision])
class TestNames:
    @pytest.mark.parametrize("names", [["alpha", "b", "c"], list("bcd"), SEEN])
    def test_they_rename_a_matrix_and_its_mean_together(self, make, names):
        target = make(COVARIANCE, shuffled(VECTOR), names=names)
        assert (target.names, target.mean.tolist()) == (tuple(names), [1, 2, 3])

    @pytest.mark.parametrize("matrix", [D, pd.DataFrame(D), pd.DataFrame(D, SEEN, SEEN)])
    def test_a_mean_may_use_them(self, make, matrix):
        assert make(matrix, shuffled(VECTOR), names=NAMES).mean.tolist() == [1, 2, 3]

    def test_they_rename_a_mean_beside_a_plain_matrix(self, make):
        assert make(D, VECTOR, names=["alpha", "b", "c"]).mean.tolist() == [1, 2, 3]
        with pytest.warns(sz.SamplerZooWarning, match="by position, although it has 'b' in"):
            assert make(D, VECTOR, names=list("bcd")).mean.tolist() == [1, 2, 3]

    def test_they_may_restore_a_repeated_label(self, make):
        matrix = pd.DataFrame(D, columns=["E", "E.1", "I"])
        mean = pd.Series([1, 2, 3], list("EEI"))
        assert make(matrix, mean, names=mean.index).mean.tolist() == [1, 2, 3]

    def test_in_another_order_they_do_not_part_a_mean_from_its_variance(self, make):
        with pytest.warns(sz.SamplerZooWarning, match="renames the variables and moves none"):
            target = make(COVARIANCE, VECTOR, names=list("bca"))
        assert target.mean.tolist() == [1, 2, 3]
        np.testing.assert_array_equal(target.covariance, make(D).covariance)


def test_names_rename_the_features_and_the_prior_together():
    model = sz.LinearGaussianModel(WEIGHTS, shuffled(COVARIANCE), 1.0, names=["alpha", "b", "c"])
    np.testing.assert_array_equal(model.prior_covariance, D)


@pytest.mark.parametrize(
    ("rows", "index", "aligned"), [([2, 0, 1], None, [3, 1, 2]), (None, [2, 0, 1], [2, 3, 1])]
)
def test_a_default_index_is_aligned_with_the_same_numbers_with_a_warning(rows, index, aligned):
    model = sz.LinearGaussianModel(pd.DataFrame(W, rows), D, 1.0)
    with pytest.warns(sz.SamplerZooWarning, match="aligned as pandas would"):
        posterior = model.posterior(pd.Series([1, 2, 3], index))
    np.testing.assert_array_equal(posterior.mean, model.posterior(aligned).mean)


def test_a_default_index_beside_other_numbers_is_no_labels():
    model = sz.LinearGaussianModel(pd.DataFrame(W, [0, 2, 5]), D, 1.0)
    expected = model.posterior([1, 2, 3]).mean
    np.testing.assert_array_equal(model.posterior(pd.Series([1, 2, 3])).mean, expected)
    numbered = sz.Gaussian(D, names=[1, 2, 3])
    mass = sz.build("ula", numbered, mass=pd.Series([1, 2, 3])).in_target_units()["mass"]
    np.testing.assert_array_equal(mass, np.diag([1, 2, 3]))


def test_an_earlier_target_is_matched_by_its_names():
    def distance(*parts, names=None):
        return sz.transient(NETWORK, sz.Gaussian(*parts, names=names), [1.0])

    expected = distance(2 * D, [1, 2, 3])
    assert distance(shuffled(2 * COVARIANCE), VECTOR) == expected
    with pytest.warns(sz.SamplerZooWarning, match="'z' in place of 'c'"):
        assert distance(2 * D, [1, 2, 3], names=list("abz")) == expected


def test_a_model_evolves_to_other_features():
    fewer = attrs.evolve(MODEL, features=W[:2])
    expected = sz.LinearGaussianModel(W[:2], np.eye(3), 1.0).posterior([1, 2]).mean
    np.testing.assert_array_equal(fewer.posterior(pd.Series([1, 2], ["c", "a"])).mean, expected)
    relabelled = attrs.evolve(MODEL, features=pd.DataFrame(W, list("cab")))
    expected = MODEL.posterior([3, 1, 2]).mean
    np.testing.assert_array_equal(relabelled.posterior(VECTOR).mean, expected)
