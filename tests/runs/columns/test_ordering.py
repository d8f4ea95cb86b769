"""Rows that carry the numbers of their chain and draw are put in that order."""

import numpy as np
import pandas as pd
import pytest

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.runs.layouts import dataset, table

pytestmark = pytest.mark.filterwarnings("ignore:These columns")

DRAWS = autoregression(0.9, (4, 200, 2), 0)
ROW = np.arange(800)
RUN = table(np.vstack(DRAWS)).assign(chain=ROW // 200, draw=ROW % 200)
RNG = np.random.default_rng(1)
ORDERS = {
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "reversed": lambda frame: frame.iloc[::-1],
    "interleaved": lambda frame: frame.iloc[np.argsort(ROW[: len(frame)] % 200, kind="stable")],
    "halves swapped": lambda frame: pd.concat([frame.iloc[100:], frame.iloc[:100]]),
    "by value": lambda frame: frame.sort_values("v0"),
}


@pytest.fixture(params=ORDERS)
def disorder(request):
    return ORDERS[request.param]


def saved(path, write):
    write(path)
    return path


HOLDERS = {
    "frame": lambda frame, folder: frame,
    "index": lambda frame, folder: frame.set_index(["chain", "draw"]),
    "index without names": lambda frame, folder: frame.set_index(["chain", "draw"]).rename_axis(
        [None, None]
    ),
    "index of concat": lambda frame, folder: frame.set_index(["chain", "draw"]).rename_axis(
        ["chain", None]
    ),
    "index and column": lambda frame, folder: frame.set_index(["chain", "draw"]).assign(
        chain=frame.chain.to_numpy()
    ),
    "old row numbers": lambda frame, folder: frame.reset_index(),
    "new row numbers": lambda frame, folder: frame.assign(row=ROW),
    "dictionary": lambda frame, folder: {name: frame[name].to_numpy() for name in frame},
    "long": lambda frame, folder: frame.melt(["chain", "draw"]),
    "csv": lambda frame, folder: saved(folder / "run.csv", frame.to_csv),
    "parquet": lambda frame, folder: saved(folder / "run.parquet", frame.to_parquet),
    "a file for each chain": lambda frame, folder: [
        saved(folder / f"{at}.csv", one.drop(columns="chain").set_index("draw").to_csv)
        for at, one in frame.groupby("chain")
    ],
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_order_gives_the_same_run(disorder, holder, tmp_path):
    trace = sz.load_trace(HOLDERS[holder](disorder(RUN), tmp_path))
    np.testing.assert_allclose(trace.draws, DRAWS)
    assert (trace.names, trace.origin.thinning, trace.origin.remarks) == (("v0", "v1"), 1, ())


@pytest.mark.parametrize("name", ["Iteration", ".iteration", "iter__", "step", "state", "sample"])
@pytest.mark.parametrize("thinning", [1, 4, 50])
def test_a_counter_has_many_names_and_shows_the_thinning(disorder, name, thinning):
    run = RUN.assign(draw=1000 + thinning * RUN.draw).rename(columns={"draw": name})
    trace = sz.load_trace(disorder(run), burn_in=30)
    np.testing.assert_array_equal(trace.draws, DRAWS[:, 30:])
    assert trace.origin.thinning == thinning


def test_a_number_that_runs_across_the_chains_is_no_thinning(disorder):
    trace = sz.load_trace(disorder(RUN.assign(draw=4 * RUN.draw + RUN.chain)))
    np.testing.assert_array_equal(trace.draws, DRAWS)
    assert trace.origin.thinning == 1


def test_what_belongs_to_a_draw_moves_with_it(disorder):
    weights, gradients, diverged = RNG.integers(1, 4, 800), RNG.integers(1, 32, 800), ROW % 7 == 0
    run = RUN.assign(weight=weights, n_leapfrog=gradients, diverging=diverged)
    trace = sz.load_trace(disorder(run))
    np.testing.assert_array_equal(trace.weights.ravel(), weights)
    np.testing.assert_array_equal(trace.gradients.ravel(), gradients)
    np.testing.assert_array_equal(trace.statistics["diverging"].ravel(), diverged)


@pytest.mark.parametrize(
    "counters",
    [
        {"chain": "chain", "draw": "iteration"},
        {"chain": ".chain", "draw": ".iteration"},
        {"chain": "chain__", "draw": "iter__"},
    ],
)
def test_the_files_of_turing_and_of_stans_interfaces(disorder, counters, tmp_path):
    run = RUN.assign(lp=RNG.normal(size=800))
    if counters["chain"] == "chain":
        run = run[["draw", "chain", "v0", "v1", "lp"]]
    else:
        run = run[["lp", "v0", "v1", "chain", "draw"]].rename(columns={"lp": "lp__"})
    disorder(run).rename(columns=counters).to_csv(tmp_path / "run.csv", index=False)
    np.testing.assert_allclose(sz.load_trace(tmp_path / "run.csv").draws, DRAWS)


@pytest.mark.parametrize("name", ["iteration", "state", "steps"])
@pytest.mark.parametrize(
    "values", [RNG.poisson(300, 800), RNG.integers(0, 200, 800), RNG.integers(0, 10**7, 800)]
)
def test_a_variable_with_a_counters_name_orders_nothing(name, values):
    trace = sz.load_trace(RUN.drop(columns="draw").assign(**{name: values}))
    np.testing.assert_array_equal(trace.draws, np.dstack([DRAWS, values.reshape(4, 200)]))


def test_a_variable_that_only_climbs_is_not_taken_for_a_counter_that_repeats():
    state = np.cumsum(RNG.random(800) < 0.1)
    trace = sz.load_trace(ORDERS["interleaved"](RUN.drop(columns="draw").assign(state=state)))
    np.testing.assert_array_equal(trace.draws[..., 2].ravel(), state)


@pytest.mark.parametrize("order", ["shuffled", "reversed", "interleaved"])
def test_an_index_without_a_name_is_not_obeyed_but_is_remarked_on(order, tmp_path):
    frame = ORDERS[order](RUN.drop(columns="draw"))
    for given in (frame, saved(tmp_path / "run.csv", frame.to_csv)):
        trace = sz.load_trace(given)
        np.testing.assert_allclose(trace.draws[0, :, 0], frame.v0[frame.chain == 0])
        assert ("name it draw" in "".join(trace.origin.remarks)) == (order != "interleaved")


def test_a_column_that_is_selected_by_name_orders_nothing():
    run = RUN.drop(columns="draw").assign(step=RNG.permutation(800))
    np.testing.assert_array_equal(sz.load_trace(run, select="v*,step").draws[..., :2], DRAWS)


def test_a_counter_that_is_excluded_still_orders_the_rows(disorder):
    np.testing.assert_array_equal(sz.load_trace(disorder(RUN), exclude="draw").draws, DRAWS)


@pytest.mark.filterwarnings("ignore:.*are repeats")
@pytest.mark.parametrize("n_warm_up", [10, 100])
@pytest.mark.parametrize("step", [1, -1])
def test_a_warm_up_that_is_counted_apart_stays_in_front(n_warm_up, step):
    run = pd.concat([RUN[RUN.draw < n_warm_up].assign(v0=9.0), RUN]).iloc[::step]
    np.testing.assert_array_equal(sz.load_trace(run, burn_in=n_warm_up).draws, DRAWS)


def test_reversed_chains_are_found_by_where_their_counter_begins_again():
    np.testing.assert_array_equal(sz.load_trace(RUN.drop(columns="chain")[::-1]).draws, DRAWS)


@pytest.mark.parametrize("name", ["draw", "iteration"])
def test_shuffled_runs_that_share_their_numbers_are_refused(name):
    joined = pd.concat([RUN, RUN.assign(v0=RUN.v0 + 5)]).rename(columns={"draw": name})
    with pytest.raises(sz.InvalidTargetError, match="cannot be put back in order"):
        sz.load_trace(ORDERS["shuffled"](joined))


def test_a_few_repeats_do_not_stop_the_sorting():
    rows = np.sort(np.r_[:200, 50:53])
    with pytest.warns(sz.SamplerZooWarning, match="In 3 of 203 rows"):
        trace = sz.load_trace(ORDERS["shuffled"](RUN.iloc[rows]))
    np.testing.assert_array_equal(trace.draws[0], DRAWS[0, rows])


@pytest.mark.parametrize(("n_repeats", "n_chains"), [(22, 1), (23, 2), (100, 2)])
def test_repeats_in_over_a_tenth_of_the_rows_are_another_run(n_repeats, n_chains):
    joined = pd.concat([RUN[:200], RUN[200 : 200 + n_repeats].assign(chain=0)])
    with pytest.warns(sz.SamplerZooWarning) as caught:
        assert len(sz.load_trace(joined).draws) == n_chains
    assert f"In {n_repeats} of {200 + n_repeats} rows" in str(caught[0].message)


@pytest.mark.parametrize(
    ("kept", "n_wide"), [(np.r_[:50, 90:200], 4), (np.flatnonzero(np.arange(200) % 5), 156)]
)
def test_uneven_gaps_are_told_with_what_they_do(disorder, kept, n_wide):
    told = f"uneven gaps: {n_wide} of 636 steps.*effective sample sizes.*biased"
    with pytest.warns(sz.SamplerZooWarning, match=told) as caught:
        trace = sz.load_trace(disorder(RUN[RUN.draw.isin(kept)]))
    np.testing.assert_array_equal(trace.draws, DRAWS[:, kept])
    labelled = dataset(DRAWS, {"v": (2,)}).assign_coords(draw=range(200)).isel(draw=kept)
    remarks = (str(caught[0].message),)
    assert trace.origin.remarks == sz.load_trace(labelled).origin.remarks == remarks


def test_a_first_iteration_that_is_out_of_step_is_no_gap(disorder):
    trace = sz.load_trace(disorder(RUN.assign(draw=np.maximum(500 * RUN.draw, 1))))
    assert (trace.origin.thinning, trace.origin.remarks) == (500, ())
