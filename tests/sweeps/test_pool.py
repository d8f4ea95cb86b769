"""A sweep's workers are its own: they disturb nobody, and none is left behind."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import joblib
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import samplerzoo as sz
from samplerzoo.sweeps.pool import _resting
from samplerzoo.sweeps.store import Store

pytestmark = pytest.mark.slow
TARGET = sz.Gaussian([[1.0]])
PATIENCE = 120  # seconds, after which something is taken to hang


class Asking(sz.LinearNetwork):
    """Its rate is what a function returns in the process that builds it."""

    name = "asking"

    def __init__(self, target, ask=os.getpid):
        rate = ask()
        super().__init__(target, [[1 - rate]], [[rate]])


def answers(ask=os.getpid):
    rows = sz.sweep(TARGET, Asking, options={"asking": {"ask": ask}}, seeds=range(2), n_jobs=2)
    return {round(1 / row["slowest_time_constant"]) for row in rows}


def built_in(n_jobs=2):
    rows = sz.sweep(TARGET, "langevin", seeds=range(4), n_jobs=n_jobs)
    assert [row["slowing_cost"] for row in rows] == pytest.approx([0.25] * 4)


def resting():
    return set(_resting[os.getpid()]._processes)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    return False


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def test_the_workers_for_ones_own_code_end_with_the_sweep():
    workers = answers()
    assert os.getpid() not in workers
    assert not any(map(is_running, workers))


def test_built_in_samplers_keep_their_workers_until_another_number_is_wanted():
    built_in()
    earlier = resting()
    assert not answers() & earlier
    built_in()
    assert resting() == earlier
    built_in(n_jobs=3)
    assert len(resting() - earlier) == 3
    assert not any(map(is_running, earlier))


def test_a_worker_that_dies_between_sweeps_costs_no_row():
    built_in()
    victim = min(resting())
    psutil.Process(victim).kill()
    assert eventually(lambda: not is_running(victim))
    built_in()


def test_a_sweep_leaves_the_work_in_joblibs_pool_alone(tmp_path):
    def wait():
        return eventually((tmp_path / "go").exists) and os.getpid()

    waiting = joblib.Parallel(2, return_as="generator")(joblib.delayed(wait)() for _ in range(6))
    shared = set(joblib.externals.loky.reusable_executor._executor._processes)
    environment = dict(os.environ)
    try:
        assert not answers() & shared
        built_in()
    finally:
        (tmp_path / "go").touch()
    assert set(waiting) <= shared
    assert all(map(is_running, shared))
    assert os.environ == environment


def test_the_callers_blas_keeps_its_threads_while_workers_compute(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(Store, "put", lambda *_: seen.append(threadpool_info()))
    with threadpool_limits(2):
        sz.sweep(TARGET, "langevin", n_jobs=2, cache=tmp_path)
        assert seen == [threadpool_info()]


def test_sweeps_in_several_threads_finish_though_one_loses_a_worker():
    together = threading.Barrier(4)

    def run(work):
        together.wait()
        return work()

    def crash():
        options = {"asking": {"ask": lambda: os._exit(9)}}
        return sz.sweep(TARGET, Asking, options=options, n_jobs=2)[0]["status"]

    with ThreadPoolExecutor(4) as threads:
        outcomes = threads.map(run, [lambda: answers(lambda: 3), crash, built_in, built_in])
        assert list(outcomes) == [{3}, "failed", None, None]


def test_an_interruption_ends_workers_that_are_busy(tmp_path, monkeypatch):
    def busy():
        (tmp_path / f"{os.getpid()}.busy").touch()
        time.sleep(10 * PATIENCE)

    def interrupt(*_):
        assert eventually(lambda: any(tmp_path.glob("*.busy")))
        raise KeyboardInterrupt

    monkeypatch.setattr(Store, "put", interrupt)
    options = {"asking": {"ask": [lambda: 1, busy]}}
    with pytest.warns(UserWarning, match="cancelled"), pytest.raises(KeyboardInterrupt):
        sz.sweep(TARGET, Asking, options=options, n_jobs=2, cache=tmp_path)
    assert not any(is_running(int(file.stem)) for file in tmp_path.glob("*.busy"))


def test_joblibs_limit_on_threads_reaches_the_workers():
    with joblib.parallel_config("loky", inner_max_num_threads=7):
        assert answers(lambda: int(os.environ["OMP_NUM_THREADS"])) == {7}


@pytest.mark.skipif(joblib.__version__.startswith("1.4."), reason="It takes no initializer.")
@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_joblibs_initializer_runs_in_the_workers(backend):
    with joblib.parallel_config(backend, initializer=sys.setrecursionlimit, initargs=(1234,)):
        assert answers(sys.getrecursionlimit) == {1234}


def test_a_backend_that_the_user_derived_from_lokys_is_used():
    calls = []

    class Counting(joblib.parallel.LokyBackend):
        def start_call(self):
            calls.append(self)

    with joblib.parallel_config(Counting()):
        built_in()
    assert len(calls) == 1


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.skipif(sys.platform != "linux", reason="It forks.")
def test_a_forked_child_has_workers_of_its_own_and_does_not_wait_for_them():
    built_in()
    earlier = resting()
    child = multiprocessing.get_context("fork").Process(target=built_in)
    child.start()
    child.join(PATIENCE)
    child.kill()
    assert child.exitcode == 0
    built_in()
    assert resting() == earlier


def test_workers_that_are_replaced_leave_nothing_to_complain_of_at_exit():
    script = """
import samplerzoo as sz
for n_jobs in (2, 3):
    sz.sweep(sz.targets.wishart(3, rng=0), "optimal-skew", seeds=range(3), n_jobs=n_jobs)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stderr == b""


SCRIPT = """
import multiprocessing, os, pathlib, time, samplerzoo as sz
class Busy(sz.LinearNetwork):
    def __init__(self, target):
        pathlib.Path(f"{os.getpid()}.worker").touch()
        time.sleep(1000)
sz.sweep(sz.Gaussian([[1.0]]), "langevin", n_jobs=2)
for idle in multiprocessing.active_children():
    pathlib.Path(f"{idle.pid}.worker").touch()
sz.sweep(sz.Gaussian([[1.0]]), Busy, seeds=range(4), n_jobs=2)
"""


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_busy_and_idle_workers_end_with_a_parent_that_is_killed(tmp_path, name):
    def workers():
        return [int(file.stem) for file in tmp_path.glob("*.worker")]

    parent = subprocess.Popen([sys.executable, "-c", SCRIPT], cwd=tmp_path)
    try:
        assert eventually(lambda: len(workers()) == 4)
        parent.send_signal(getattr(signal, name))
        assert eventually(lambda: not any(map(is_running, workers())))
    finally:
        parent.kill()
        parent.wait()
        for process in filter(is_running, workers()):
            psutil.Process(process).kill()
