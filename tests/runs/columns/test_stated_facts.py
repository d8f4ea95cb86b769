"""What a file or a table states about its chains is never passed over."""

import numpy as np
import pandas as pd
import pytest
import rdata

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.runs.layouts import dataset, in_turns, side_by_side, table

DRAWS = autoregression(0.5, (4, 200, 3), 0)
WIDE = table(np.vstack(DRAWS)).assign(chain=np.arange(800) // 200, draw=np.arange(800) % 200)
LONG = dataset(DRAWS, {"mu": (3,)}).to_dataframe().reset_index()


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.sort_values(["mu_entry", "chain", "draw"]),
        LONG.sample(frac=1, random_state=0),
        LONG.assign(mu_entry=LONG.mu_entry.map("entry {}".format)),
        LONG.rename(columns={"chain": ".chain", "draw": ".iteration"}),
        LONG.drop(columns="mu_entry"),
    ],
)
def test_repeated_pairs_of_chain_and_draw_are_refused(frame, tmp_path):
    frame.to_csv(tmp_path / "run.csv", index=False)
    for run in (frame, tmp_path / "run.csv"):
        with pytest.raises(sz.InvalidTargetError, match="are repeats"):
            sz.load_trace(run)


def test_runs_that_were_joined_keep_their_chains_apart():
    joined = pd.concat([WIDE, WIDE.assign(v0=WIDE.v0 + 5)])
    with pytest.warns(sz.SamplerZooWarning, match="join several runs, with 8 chains"):
        trace = sz.load_trace(joined)
    np.testing.assert_allclose(trace.draws[::2], DRAWS)
    np.testing.assert_allclose(trace.draws[1::2], DRAWS + np.array([5, 0, 0]))


def test_a_warm_up_that_is_counted_apart_can_be_cut():
    warm_up = WIDE[WIDE.draw < 100].assign(v0=9.0)
    trace = sz.load_trace(pd.concat([warm_up, WIDE]), burn_in=100)
    np.testing.assert_allclose(trace.draws, DRAWS)


@pytest.mark.filterwarnings("ignore:These columns")
def test_a_discrete_variable_with_the_name_of_a_counter_repeats_nothing():
    assert sz.load_trace(WIDE.assign(state=np.arange(800) // 70 % 2)).draws.shape[:2] == (4, 200)


@pytest.mark.filterwarnings("ignore:These columns")
def test_a_second_column_of_chains_tells_joined_runs_apart():
    joined = pd.concat([WIDE.assign(run=1), WIDE.assign(run=2, v0=WIDE.v0 + 5)])
    assert sz.load_trace(joined).draws.shape == (8, 200, 3)


def test_a_few_repeats_are_kept_and_named():
    resumed = pd.concat([WIDE[:100], WIDE[97:200]])
    with pytest.warns(sz.SamplerZooWarning, match="In 3 of 203 rows"):
        assert "In 3 of 203 rows" in sz.score(resumed).verdict


@pytest.mark.parametrize("numbers", [range(200), [str(row + 1) for row in range(200)]])
def test_row_numbers_do_not_hide_chains_side_by_side(numbers, tmp_path):
    side_by_side(DRAWS, "X").set_axis(numbers).to_csv(tmp_path / "run.csv", quoting=2)
    with pytest.warns(sz.SamplerZooWarning, match="4 chains of the same variables"):
        np.testing.assert_allclose(sz.load_trace(tmp_path / "run.csv").draws, DRAWS)


def test_nor_chains_in_turn(tmp_path):
    table(in_turns(DRAWS)).to_csv(tmp_path / "run.csv")
    with pytest.warns(sz.SamplerZooWarning, match="4 chains that take turns"):
        np.testing.assert_allclose(sz.load_trace(tmp_path / "run.csv").draws, DRAWS)


@pytest.mark.parametrize("draws", [DRAWS[0], DRAWS])
def test_a_data_frame_does_not_hide_an_array_of_draws(draws, tmp_path):
    path = tmp_path / "work.RData"
    rdata.write_rda(path, {"data": table(DRAWS[1]), "draws": draws})
    with pytest.raises(sz.InvalidTargetError, match="data .*draws .*--variable"):
        sz.load_trace(path)
    verdict = sz.score(sz.load_trace(path, variable="draws")).verdict
    assert "read from draws. The file also holds data (200 × 3)" in verdict


def test_the_one_object_that_could_be_the_draws_is_named(tmp_path):
    np.savez(tmp_path / "run.npz", samples=DRAWS, observed=np.arange(50.0))
    assert "read from samples" in sz.score(sz.load_trace(tmp_path / "run.npz")).verdict


@pytest.mark.parametrize(
    ("kept", "thinning"),
    [
        (np.delete(np.arange(200), 70), 1),
        (np.r_[:50, 150:200], 1),
        (np.delete(np.arange(0, 200, 2), 30), 2),
        (np.flatnonzero(np.arange(200) % 3), 2),
    ],
)
def test_draws_that_were_cut_out_are_no_thinning(kept, thinning):
    run = dataset(DRAWS, {"mu": (3,)}).assign_coords(draw=range(200)).isel(draw=kept)
    assert sz.load_trace(run).origin.thinning == thinning
