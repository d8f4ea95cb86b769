"""However a run is laid out, it gets the same score, or a refusal, or a remark in its verdict."""

import os

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.runs.columns.turns import chains_in_turn
from tests.autoregressions import autoregression
from tests.runs.layouts import STATED, UNSTATED, in_turns, random_run, side_by_side, table

pytestmark = pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")
EXAMPLES = int(os.environ.get("LAYOUT_EXAMPLES", "25"))  # of each kind; raise it for a long trial


def scores(layout, seed, folder):
    draws, shapes = random_run(seed)
    return sz.score(layout(draws, shapes, folder)), sz.score(sz.Trace(range(len(draws[0])), draws))


def agree(score, right):
    if (score.n_chains, len(score.names)) != (right.n_chains, len(right.names)):
        return False
    figures = ("mean", "r_hat", "effective_sample_size")
    return all(np.allclose(getattr(score, key), getattr(right, key), 1e-4) for key in figures)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@pytest.mark.slow
@settings(max_examples=EXAMPLES)
@given(st.sampled_from(list(STATED)), st.integers(0, 2**32))
def test_a_stated_layout_is_never_second_guessed(folder, name, seed):
    score, right = scores(STATED[name], seed, folder)
    assert agree(score, right)
    assert "taken to be" not in score.verdict


@settings(max_examples=EXAMPLES)
@given(st.sampled_from(list(UNSTATED)), st.integers(0, 2**32))
def test_no_other_layout_is_silently_different(folder, name, seed):
    try:
        score, right = scores(UNSTATED[name], seed, folder)
    except (sz.InvalidTargetError, sz.RunTooShortError) as error:
        assert "To say so" in str(error) or "--variable" in str(error)  # noqa: PT017
    else:
        assert agree(score, right) or "taken to be" in score.verdict


def test_a_flat_dictionary_of_long_vectors_is_one_chain():
    (draws,) = autoregression(0.95, (1, 4000, 50), 0)
    score = sz.score({"alpha": draws[:, :25], "beta": draws[:, 25:]})
    assert (score.n_chains, len(score.names)) == (1, 50)
    assert np.median(score.effective_sample_size) == pytest.approx(4000 * 0.05 / 1.95, rel=0.2)
    assert "(draw, entry)" in score.verdict


@pytest.mark.parametrize("keep", [-0.8, -0.36, 0, 0.8, 0.99])
def test_one_chain_is_not_taken_for_several_in_turns(keep):
    for seed in range(10):
        (rows,) = autoregression(keep, (1, 1200, 2), seed)
        trace = sz.load_trace(rows)
        assert len(trace.draws) == 1
        assert "taken to be one chain" in trace.origin.remarks[0]


@pytest.mark.parametrize(("keep", "offset"), [(0, 0.8), (-0.36, 0), (0.5, 0), (0.9, 0.8)])
def test_pystans_frame_is_four_unthinned_chains_in_turns(keep, offset, tmp_path):
    draws = autoregression(keep, (4, 300, 2), 0)
    draws[3] += offset
    rows = in_turns(draws)
    frame = pd.DataFrame({"lp__": -np.sum(rows**2, 1) / 2, "n_leapfrog__": 7}).join(table(rows))
    frame.to_csv(tmp_path / "run.csv", index=False)
    for run in (frame.rename_axis("draws"), tmp_path / "run.csv"):
        trace = sz.load_trace(run)
        np.testing.assert_allclose(trace.draws, draws)
        assert (trace.origin.thinning, trace.gradients.sum()) == (1, 8400)


def test_a_chain_column_with_one_value_settles_the_matter():
    rows = in_turns(autoregression(0.9, (4, 300, 2), 0))
    assert [sz.score(run).n_chains for run in (table(rows), table(rows).assign(chain=1))] == [4, 1]


@pytest.mark.parametrize("prefix", ["X", "", "chain", "chain:", "samples.chain"])
def test_chains_side_by_side_are_not_variables(prefix):
    draws = autoregression(0.3, (3, 200, 2), 0) + np.arange(3)[:, None, None]
    score = sz.score(side_by_side(draws, prefix))
    assert (score.n_chains, score.names, score.mixed) == (3, ("v0", "v1"), False)
    assert "3 chains of the same variables" in score.verdict


def test_a_dictionary_of_named_chains_and_one_of_numbered_variables():
    draws = autoregression(0.3, (2, 200, 3), 0)
    np.testing.assert_array_equal(
        sz.load_trace({"chain1": draws[0], "chain2": draws[1]}).draws, draws
    )
    assert sz.load_trace({"X1": draws[0], "X2": draws[1]}).draws.shape == (1, 200, 6)


def test_one_variable_with_a_chain_in_each_row_is_refused_with_a_remedy_that_works(tmp_path):
    draws = autoregression(0.3, (8, 250, 1), 0)
    np.savez(tmp_path / "flat.npz", a=draws[..., 0])
    with pytest.raises(sz.RunTooShortError, match="add a last axis"):
        sz.score(sz.load_trace(tmp_path / "flat.npz"))
    np.savez(tmp_path / "run.npz", a=draws)
    assert sz.score(sz.load_trace(tmp_path / "run.npz")).n_chains == 8


def test_nimbles_list_of_matrices_is_a_list_of_chains(tmp_path):
    draws = autoregression(0.3, (2, 200, 3), 0)
    rdata.write_rds(tmp_path / "run.rds", {"chain1": draws[0], "chain2": draws[1]})
    np.testing.assert_array_equal(sz.load_trace(tmp_path / "run.rds").draws, draws)


def test_chains_that_could_pass_for_variables_are_refused_with_a_remedy_that_works():
    draws = autoregression(0.3, (4, 500, 3), 0) + np.array([0, 0, 1, 1.5])[:, None, None]
    with pytest.raises(sz.InvalidTargetError, match="do not show which.*give a list"):
        sz.score(draws.swapaxes(0, 1))
    assert not sz.score(list(draws)).mixed


@pytest.mark.parametrize("seed", range(3))
def test_copies_of_a_chain_are_named_and_count_once(seed):
    one, other = autoregression(0.5, (2, 300, 2), seed)
    merged = one + 0.5 ** np.arange(300)[:, None]  # the same seed, from another start
    score = sz.score([one, other, merged, one[:250]], gradients=np.ones(1150))
    right = sz.score([one, other], gradients=np.ones(600))
    assert agree(score, right)
    assert score.gradients == 600
    assert "chain 3 repeats 1 and 4 repeats 1" in score.verdict


def test_chains_that_barely_move_are_not_taken_for_copies():
    draws = np.zeros((4, 200, 1))
    draws[np.arange(4), [3, 20, 50, 70]] = 1
    assert sz.score(draws).n_chains == 4


def test_a_dictionarys_statistics_may_have_an_axis_for_steps():
    diverging = np.zeros((4, 300, 2), dtype=bool)
    diverging[0, :7, 0] = diverging[0, 5:10, 1] = True
    run = {"x": autoregression(0.5, (4, 300, 3), 0), "diverging": diverging}
    run["num_steps"] = np.full((4, 300, 2), 7)
    assert sz.score(run).divergences == 10
    trace = sz.load_trace(run)
    assert (trace.names, trace.gradients.sum()) == (("x[0]", "x[1]", "x[2]"), 14 * 1200)


@pytest.mark.parametrize("keep", [0, 0.8, 0.99])
def test_many_walkers_that_sit_apart_are_not_taken_in_pairs(keep):
    for seed in range(10):
        offsets = np.random.default_rng(seed).standard_normal((32, 1, 3))
        assert (
            chains_in_turn(in_turns(autoregression(keep, (32, 300, 3), seed) + offsets), 20) == 32
        )
