"""Particular layouts that nobody has stated, and what is made of each."""

import warnings

import numpy as np
import pandas as pd
import pytest
import rdata

import samplerzoo as sz
from samplerzoo.runs.columns.layout import in_usual_order
from samplerzoo.runs.columns.turns import chains_in_turn
from tests.autoregressions import autoregression
from tests.runs.layouts import in_turns, side_by_side, table

pytestmark = pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")


def agree(score, right):
    if (score.n_chains, len(score.names)) != (right.n_chains, len(right.names)):
        return False
    figures = ("mean", "r_hat", "effective_sample_size")
    return all(np.allclose(getattr(score, key), getattr(right, key), 1e-4) for key in figures)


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
    with pytest.raises(sz.RunTooShortError, match="--axes chain,draw "):
        sz.score(sz.load_trace(tmp_path / "flat.npz"))
    assert sz.score(sz.load_trace(tmp_path / "flat.npz", axes="chain,draw")).n_chains == 8


def test_nimbles_list_of_matrices_is_a_list_of_chains(tmp_path):
    draws = autoregression(0.3, (2, 200, 3), 0)
    rdata.write_rds(tmp_path / "run.rds", {"chain1": draws[0], "chain2": draws[1]})
    np.testing.assert_array_equal(sz.load_trace(tmp_path / "run.rds").draws, draws)


def test_chains_that_could_pass_for_variables_are_warned_of_with_a_remedy_that_works():
    draws = autoregression(0.3, (4, 500, 3), 0) + np.array([0, 0, 1, 1.5])[:, None, None]
    with pytest.warns(sz.SamplerZooWarning, match="have not mixed.*--axes draw,chain,variable "):
        sz.load_trace(draws.swapaxes(0, 1))
    assert not sz.score(sz.load_trace(draws.swapaxes(0, 1), axes="draw,chain,variable")).mixed


@pytest.mark.parametrize("shape", [(4, 200, 365), (2, 100, 365)])
def test_a_path_of_more_days_than_draws_keeps_the_documented_order(shape):
    draws = np.cumsum(np.random.default_rng(0).standard_normal(shape), axis=2)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(in_usual_order(draws)[0], draws)


def test_more_correlated_variables_than_draws_could_be_the_draws_and_are_warned_of():
    draws = autoregression(0.8, (4, 300, 150), 0).swapaxes(1, 2)
    with pytest.warns(sz.SamplerZooWarning, match="--axes chain,variable,draw "):
        np.testing.assert_array_equal(in_usual_order(draws)[0], draws)


def test_one_array_that_holds_a_path_is_one_chain():
    path = np.cumsum(np.random.default_rng(0).standard_normal((200, 100)), axis=1)
    np.testing.assert_array_equal(sz.load_trace({"path": path}).draws[0], path)


@pytest.mark.parametrize("n_walkers", [24, 32, 50])
def test_walkers_that_move_in_groups_are_not_taken_for_those_groups(n_walkers):
    for seed in range(5):
        draws = autoregression(0.9, (n_walkers, 1000, 3), seed)
        shared = autoregression(0.9, (n_walkers // 2, 1000, 3), seed + 9)
        draws += 0.5 * np.vstack([shared, shared])
        assert chains_in_turn(in_turns(draws), 20) == n_walkers


@pytest.mark.parametrize("seed", range(3))
def test_two_short_slow_chains_in_turns(seed):
    assert chains_in_turn(in_turns(autoregression(0.8, (2, 30, 5), seed)), 20) == 2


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
