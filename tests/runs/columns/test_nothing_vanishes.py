"""Whatever ArviZ's data holds is used, refused or remarked on, in memory and in a file alike."""

import numpy as np
import pytest
import xarray as xr

import samplerzoo as sz

SHAPE, AXES = (2, 400), ("chain", "draw")
NUMBERS = {"chain": np.arange(2), "draw": np.arange(400)}
A, B, C = np.random.default_rng(0).standard_normal((3, *SHAPE))
TEN_FLAGS = np.arange(800).reshape(SHAPE) % 80 == 0
PYMC = {"inference_library": "pymc", "tuning_steps": 1000}


def tree(variables=None, statistics=None, attributes=None, numbers=NUMBERS):
    groups = {"posterior": xr.Dataset({"a": (AXES, A)} | (variables or {}), NUMBERS, attributes)}
    if statistics:
        groups["sample_stats"] = xr.Dataset(statistics, numbers)
    return xr.DataTree.from_dict(groups)


@pytest.fixture(params=["in memory", "in a file"])
def read(request, tmp_path):
    def read(data, **options):
        if request.param == "in a file":
            data.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
            data = tmp_path / "run.nc"
        return sz.load_trace(data, **options)

    return read


@pytest.mark.parametrize("has_an_axis", [True, False])
def test_the_steps_of_one_draw_are_combined(read, has_an_axis):
    steps = {
        "diverging": [TEN_FLAGS, TEN_FLAGS | np.roll(TEN_FLAGS, 1)],
        "n_steps": [np.full(SHAPE, 3), np.full(SHAPE, 7)],
        "tree_depth": [np.full(SHAPE, 2), np.full(SHAPE, 3)],
        "energy": [B, C],
    }
    statistics = {name: ((*AXES, "step"), np.dstack(pair)) for name, pair in steps.items()}
    if not has_an_axis:
        statistics = {
            f"sampler_{at}__{name}": (AXES, steps[name][at]) for name in steps for at in (0, 1)
        }
    trace = read(tree(statistics=statistics, attributes=PYMC))
    score = sz.score(trace)
    assert (score.divergences, score.gradients, score.e_bfmi) == (20, 8000, None)
    assert np.all(trace.statistics["tree_depth"] == 3)
    assert "several values for each draw, and were not used: energy" in score.verdict
    assert "several step methods" in score.why_no_gain


def test_a_gap_loses_no_divergence_and_is_remarked_on(read):
    gaps = np.where(np.roll(TEN_FLAGS, 1), np.nan, 0)
    statistics = {"diverging": (AXES, TEN_FLAGS + gaps), "energy": (AXES, B + gaps)}
    score = sz.score(read(tree(statistics=statistics)))
    assert (score.divergences, score.e_bfmi) == (10, None)
    assert "were not used: energy" in score.verdict
    assert "may be too low: diverging" in score.verdict


@pytest.mark.parametrize(
    ("flags", "draws", "counted", "stray"),
    [
        ((AXES, TEN_FLAGS), np.arange(400) + 1000, None, 10),
        ((AXES, TEN_FLAGS), np.arange(400) + 200, 6, 4),
        (("chain", [3, 4]), np.arange(400), None, 7),
    ],
)
def test_divergences_that_match_no_draw_are_still_reported(read, flags, draws, counted, stray):
    data = tree(statistics={"diverging": flags}, numbers=NUMBERS | {"draw": draws})
    score = sz.score(read(data))
    assert score.divergences == counted
    assert f"none of these draws, {stray} in all" in score.verdict


def test_statistics_without_numbers_are_not_matched_by_position():
    score = sz.score({"posterior": {"a": A[:, 100:]}, "sample_stats": {"diverging": TEN_FLAGS}})
    assert (score.divergences, "10 in all" in score.verdict) == (None, True)


def test_variables_that_are_no_draws_of_numbers_are_named(read):
    data = tree({"word": (AXES, np.full(SHAPE, "up")), "start": ("chain", [1.0, 2.0])})
    verdict = sz.score(read(data)).verdict
    assert "do not hold numbers, and were left out: word" in verdict
    assert "for the draws, and were left out: start" in verdict
    assert read(data, select="a").origin.remarks == ()


@pytest.mark.filterwarnings("ignore:.*invalid.netcdf")
def test_a_complex_variable_is_refused_until_it_is_left_out(read):
    data = tree({"z": (AXES, B + 1j * C)})
    with pytest.raises(sz.InvalidTargetError, match=r"z are complex.*--exclude z"):
        read(data)
    assert read(data, exclude="z").names == ("a",)


@pytest.mark.parametrize(
    "name", ["name", "parent", "children", "sample", "ndim", "dtype", "columns", "get_chain"]
)
def test_no_name_of_a_dimension_or_a_variable_is_special(name):
    pair = xr.Dataset({"b": ((*AXES, name), np.dstack([A, B]))}, {name: ["u", "v"]})
    assert sz.score(pair, target=pair).names == sz.score(pair["b"]).names == ("b[u]", "b[v]")
    single = xr.Dataset({name: (AXES, A)})
    assert sz.score(single).names == (name,)
    assert sz.compare(single, {"run": single})["run"].slowing_cost > 0


def test_draws_from_pymc_without_a_chain_are_not_given_an_algorithm(read):
    score = sz.score(read(tree(attributes={"inference_library": "pymc"})))
    assert (score.origin.algorithm, "from the prior, from SMC or" in score.verdict) == (None, True)
    assert read(tree(attributes=PYMC)).origin.remarks == ()


def test_nutpie_is_known_by_its_statistics(read):
    assert read(tree(statistics={"maxdepth_reached": (AXES, TEN_FLAGS)})).origin.program == "nutpie"
