import importlib
import os
import signal
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import samplerzoo as sz
from samplerzoo.comparison import compare as comparing

TARGETS = {"pair": sz.targets.equicorrelated(2, 0.8), "wishart": sz.targets.wishart(5, rng=0)}
GRID = {
    "samplers": ["gibbs", "optimal-skew"],
    "options": {"optimal-skew": {"l2": np.array([0.1, 1]), "tolerance": 1e-5}},
    "seeds": range(2),
}


class Witness(sz.LinearNetwork):
    """Leaves a file for each build, and can die or be interrupted at one of them."""

    name = "witness"

    @classmethod
    def build(cls, target, *, rng=None, folder, rate, fate=None):
        earlier = len(list(Path(folder).glob(f"{rate}-*")))
        (Path(folder) / f"{rate}-{earlier}").write_text(str(os.getpid()))
        if rate == 3 and not earlier:
            if fate == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            if fate is not None:
                raise {"interrupted": KeyboardInterrupt, "failed": MemoryError}[fate]
        time.sleep(0.05 * (fate == "killed"))
        rate *= 1 + rng.random()
        return cls(target, (1 - rate) * np.eye(target.dim), rate * target.covariance)


def figures(records):
    return [{k: v for k, v in row.items() if k not in ("build_seconds", "fate")} for row in records]


@pytest.fixture
def witness(tmp_path):
    builds = tmp_path / "builds"
    builds.mkdir()

    def run(rates, fate=None, target=TARGETS["pair"], **settings):
        options = {"witness": {"folder": builds, "rate": rates, "fate": fate}}
        settings = {"n_jobs": 1, "cache": tmp_path / "cache"} | settings
        return sz.sweep(target, [Witness], options=options, **settings)

    run.builds = lambda: sorted(path.name for path in builds.iterdir())
    run.processes = lambda: {int(path.read_text()) for path in builds.iterdir()}
    return run


def test_records_are_tidy_and_agree_with_compare():
    frame = pd.DataFrame(sz.sweep(TARGETS, **GRID, n_jobs=1))
    assert len(frame) == 2 * (1 + 2) * 2
    assert set(frame.status) == {"ok"}
    row = frame.query("target == 'wishart' and l2 == 1 and seed == 1").squeeze()
    options = {"optimal-skew": {"l2": 1, "tolerance": 1e-5}}
    alone = sz.compare(TARGETS["wishart"], "optimal-skew", rng=1, options=options)
    assert (row.dim, row.slowing_cost) == (5, alone["optimal-skew"].slowing_cost)


def test_the_cache_keeps_the_two_clocks_apart(tmp_path):
    def record(**settings):
        return sz.sweep(TARGETS["pair"], ["ula"], cache=tmp_path, n_jobs=1, **settings)[0]

    assert record()["gradients_to_precision"] is None
    alone = sz.compare(TARGETS["pair"], "ula", per="gradient")["ula"]
    assert record(per="gradient")["gradients_to_precision"] == alone.gradients_to_precision
    assert (record()["biased"], record(bias_tolerance=0.9)["biased"]) == (True, False)


@pytest.mark.slow
def test_local_processes_give_the_same_figures():
    parallel = sz.sweep(TARGETS, **GRID, n_jobs=2)
    assert figures(parallel) == figures(sz.sweep(TARGETS, **GRID, n_jobs=1))


def test_an_interrupted_sweep_resumes(witness):
    with pytest.raises(KeyboardInterrupt):
        witness([1, 2, 3, 4], "interrupted")
    resumed = witness([1, 2, 3, 4], "interrupted")
    assert witness.builds() == ["1-0", "2-0", "3-0", "3-1", "4-0"]
    assert figures(resumed) == figures(witness([1, 2, 3, 4], cache=None))


def test_failed_and_damaged_cells_are_computed_again(witness, tmp_path):
    assert [row["status"] for row in witness([2, 3], "failed")] == ["ok", "failed"]
    next((tmp_path / "cache").iterdir()).write_text('{"sampler": "wit')
    assert [row["status"] for row in witness([2, 3], "failed")] == ["ok", "ok"]


def test_nothing_stale_is_reused(witness, monkeypatch):
    assert witness([1]) == witness([1])
    assert len(witness.builds()) == 1
    witness([2])
    witness([1], seeds=[1])
    witness([1], duration=20)
    witness([1], bias_tolerance=0.1)
    witness([1], target=TARGETS["wishart"])
    monkeypatch.setattr(comparing, "__version__", "99")
    witness([1])
    assert len(witness.builds()) == 7


def test_a_class_edited_in_a_notebook_is_computed_again(tmp_path):
    source = """
import numpy as np, samplerzoo as sz
def speed():
    return RATE * {factor}
class Mine(sz.LinearNetwork):
    name = "mine"
    @classmethod
    def build(cls, target, *, rng=None):
        return cls(target, (1 - speed()) * np.eye(2), speed() * target.covariance)
"""

    def row(rate, factor):
        notebook = {"__name__": "__main__", "RATE": rate}
        exec(source.format(factor=factor), notebook)
        return sz.sweep(TARGETS["pair"], [notebook["Mine"]], cache=tmp_path, n_jobs=1)[0]

    assert row(1, 1) == row(1, 1)  # down to the build time, so it came from the cache
    times = [row(*edit)["slowest_time_constant"] for edit in [(1, 1), (2, 1), (2, 2)]]
    assert times == [1, 0.5, 0.25]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # a dying worker leaves sockets and messages behind
def test_a_dask_cluster_that_loses_a_worker(witness):
    from distributed import Client, LocalCluster

    rates = list(range(1, 13))
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        workers = set(client.run(os.getpid).values())
        built_ins = sz.sweep(TARGETS, **GRID)
        counted = sz.sweep(TARGETS["pair"], ["gibbs"], per="gradient")
        survived = witness(rates, "killed", n_jobs=-1)
    exact = sz.gradients_to_precision(sz.build("gibbs", TARGETS["pair"]))
    assert counted[0]["gradients_to_precision"] == exact
    assert {"3-0", "3-1"} <= set(witness.builds())
    assert workers <= witness.processes()
    assert os.getpid() not in witness.processes()
    assert figures(survived) == figures(witness(rates, cache=None))
    assert figures(built_ins) == figures(sz.sweep(TARGETS, **GRID, n_jobs=1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 3}, "range"),
        ({"seeds": [-1]}, "seed"),
        ({"options": {"ula": {"step_size": []}}}, "no values"),
        ({"options": {"ula": {"stepsize": [1]}}}, "step_size"),
        ({"samplers": [sz.build("gibbs", TARGETS["pair"])]}, "names or classes"),
    ],
)
def test_a_slip_is_refused_before_any_work(arguments, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        sz.sweep(TARGETS, **arguments)


class Crashing(sz.LinearNetwork):
    name = "crashing"

    @classmethod
    def build(cls, target, *, rng=None):
        os._exit(9)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_a_cell_that_kills_its_worker_is_a_failed_row(tmp_path, backend):
    with joblib.parallel_config(backend=backend):
        rows = sz.sweep(TARGETS["pair"], ["gibbs", Crashing, "hmc"], n_jobs=2, cache=tmp_path)
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"]
    assert "worker died" in rows[1]["message"]


NOTEBOOK = """
import argparse, dataclasses, functools, numpy as np, samplerzoo as sz
{helper}
class Mine(sz.LinearNetwork):
    name = "mine"
    @classmethod
    def build(cls, target, *, rng=None, given=None):
        rate = {rate}
        return cls(target, (1 - rate) * np.eye(2), rate * target.covariance)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("helper", "rate"),
    [
        ("class Helper:\n    def rate(self): return RATE", "Helper().rate()"),
        ("class Settings:\n    rate = RATE", "Settings.rate"),
        ("@dataclasses.dataclass\nclass C:\n    rate: float\nc = C(RATE)", "c.rate"),
        ("settings = argparse.Namespace(rate=RATE)", "settings.rate"),
        ("GIVEN = lambda: RATE", "given()"),
    ],
)
def test_an_edit_anywhere_in_reach_is_seen(tmp_path, helper, rate):
    def row(value):
        notebook = {"__name__": "__main__"}
        source = NOTEBOOK.format(helper=helper.replace("RATE", value), rate=rate)
        exec(compile(source, f"cell-{time.time()}", "exec"), notebook)
        options = {"mine": {"given": notebook.get("GIVEN")}}
        return sz.sweep(
            TARGETS["pair"], notebook["Mine"], options=options, cache=tmp_path, n_jobs=1
        )[0]

    assert row("1")["build_seconds"] == row("1")["build_seconds"]
    assert row("2")["slowest_time_constant"] == 0.5


@pytest.mark.parametrize(
    ("helper", "rate"),
    [
        ("@functools.cache\ndef cached(): return 2", "cached()"),
        ("def late():\n    import tests.support\n    return 2", "late()"),
        ("import threading\nlock = threading.Lock()", "2 + lock.locked()"),
    ],
)
def test_what_cannot_be_keyed_is_not_cached(tmp_path, helper, rate):
    notebook = {"__name__": "__main__"}
    exec(NOTEBOOK.format(helper=helper, rate=rate), notebook)
    with pytest.warns(sz.SamplerZooWarning, match="not cached"):
        (row,) = sz.sweep(TARGETS["pair"], notebook["Mine"], cache=tmp_path, n_jobs=1)
    assert (row["slowest_time_constant"], list(tmp_path.iterdir())) == (0.5, [])


@pytest.mark.slow
def test_workers_run_a_module_as_it_was_last_loaded(tmp_path, monkeypatch):
    def time_constants():
        rows = sz.sweep(
            TARGETS["pair"], module.Mine, seeds=range(3), cache=tmp_path / "c", n_jobs=2
        )
        return {row["slowest_time_constant"] for row in rows}

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited.py").write_text(NOTEBOOK.format(helper="", rate="1"))
    module = importlib.import_module("edited")
    (tmp_path / "edited.py").write_text(NOTEBOOK.format(helper="", rate="2.0"))
    assert time_constants() == {1}
    importlib.reload(module)
    assert time_constants() == {0.5}


def test_a_package_that_changed_under_this_process_is_not_cached(tmp_path, monkeypatch):
    monkeypatch.setattr("samplerzoo.sweeps.environment.IMPORTED_AT", 0)
    with pytest.warns(sz.SamplerZooWarning, match="changed since"):
        sz.sweep(TARGETS["pair"], "gibbs", cache=tmp_path, n_jobs=1)
    assert not list(tmp_path.iterdir())


def test_joblibs_settings_are_followed_and_the_callers_are_kept(witness):
    before = list(warnings.filters), threadpool_info()
    with joblib.parallel_config(n_jobs=1):
        witness([1], n_jobs=None)
    with joblib.parallel_config(backend="threading"):
        sz.sweep(TARGETS, **GRID)
    assert witness.processes() == {os.getpid()}
    assert (list(warnings.filters), threadpool_info()) == before
