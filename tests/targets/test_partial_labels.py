"""Labels count on one axis of a square matrix, on a series of weights, and in several levels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import samplerzoo as sz
from tests.support import assert_close

NAMES, ORDER = ["a", "b", "c"], [2, 0, 1]
MOVED = [NAMES[at] for at in ORDER]
WEIGHTS = np.array([[0.1, 0.2, 0.3], [-0.4, 0.5, 0], [0, -0.6, -0.7]])
ON_ONE_AXIS = {
    "columns": lambda matrix: pd.DataFrame(matrix, columns=MOVED),
    "rows": lambda matrix: pd.DataFrame(matrix, index=MOVED),
    "beside row numbers": lambda matrix: pd.DataFrame(matrix, index=[1, 2, 3], columns=MOVED),
    "xarray": lambda matrix: xr.DataArray(matrix, {"to": MOVED}, ("to", "from")),
}


@pytest.mark.parametrize("way", ON_ONE_AXIS)
def test_labels_on_one_axis_move_both(small, way):
    def labelled(matrix):
        return ON_ONE_AXIS[way](matrix[np.ix_(ORDER, ORDER)])

    network = sz.LinearNetwork(small, labelled(WEIGHTS), labelled(small.covariance))
    assert_close(network.weights, WEIGHTS)
    assert_close(network.diffusion, small.covariance)
    expected = sz.asymptotic_variance(network, quadratic=WEIGHTS)
    assert sz.asymptotic_variance(network, quadratic=labelled(WEIGHTS)) == pytest.approx(expected)

    mean, times = (pd.Series(values, NAMES) for values in (small.mean, [1.0, 2, 3]))
    assert_close(sz.Gaussian(labelled(small.covariance), mean).mean, small.mean[ORDER])
    timed = sz.LinearNetwork.from_weights(labelled(WEIGHTS), time_constants=times)
    assert timed.time_constants.tolist() == [3, 1, 2]


def test_a_covariance_takes_its_names_from_its_rows_if_only_they_have_any(small):
    assert sz.Gaussian(pd.DataFrame(small.covariance, index=NAMES)).names == small.names


def test_a_series_of_weights_follows_its_index():
    rng = np.random.default_rng(0)
    draws = pd.DataFrame(rng.standard_normal((200, 2)), [f"d{at}" for at in range(200)], ["a", "b"])
    weights = np.exp(draws["a"])
    expected = np.average(draws, axis=0, weights=weights)
    assert_close(sz.Gaussian.from_samples(draws.sample(frac=1), weights=weights).mean, expected)
    draws, weights = draws.reset_index(drop=True), weights.reset_index(drop=True)
    with pytest.warns(sz.SamplerZooWarning, match="default index") as caught:
        fit = sz.Gaussian.from_samples(draws.sample(frac=1, random_state=0), weights=weights)
    assert len(caught) == 1
    assert_close(fit.mean, expected)


def test_the_truth_for_a_run_follows_the_same_rule():
    draws = pd.DataFrame(np.random.default_rng(0).standard_normal((2000, 3)), columns=NAMES)
    with pytest.warns(sz.SamplerZooWarning, match="taken by position"):
        assert not sz.score(draws, sz.Gaussian(np.eye(3), names=["a", "b", "z"])).biased
    with pytest.raises(sz.InvalidArgumentError, match="different orders"):
        sz.score(draws, sz.Gaussian(np.eye(3), names=["b", "a", "z"]))


LEVELS = {
    "two": [["const", "L1.y"], ["y", "z"]],
    "numbers": [["beta", "gamma"], [0, 1, 2]],
    "only numbers": [[1, 2], [10, 20]],
    "three": [["u", "v"], ["left side", "right, side"], [1, 2]],
    "over a megabyte": [["u", "v"], range(130)],
}


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    ("levels", "suffix"),
    [
        (one, kind)
        for one in LEVELS
        for kind in ("csv", "xlsx")
        if (one[:4], kind) != ("over", "xlsx")
    ],
)
def test_several_levels_are_read_as_they_are_from_memory(levels, suffix, is_named, tmp_path):
    index = pd.MultiIndex.from_product(LEVELS[levels])
    index = index.set_names(["p", "q", "r"][: index.nlevels]) if is_named else index
    frame = pd.DataFrame(sz.targets.wishart(len(index), rng=0).covariance, index, index)
    mean = pd.Series(np.arange(len(index)) + 0.5, index)
    for name, table in {"cov": frame, "mean": mean[::-1]}.items():
        (table.to_csv if suffix == "csv" else table.to_excel)(tmp_path / f"{name}.{suffix}")
    found = sz.load_target(tmp_path / f"cov.{suffix}", mean=tmp_path / f"mean.{suffix}")
    assert found.names == sz.Gaussian(frame).names
    assert_close(found.covariance, frame.to_numpy())
    assert_close(found.mean, mean.to_numpy())
