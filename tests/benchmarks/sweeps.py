"""A sweep of built-in samplers, beside the same cells in the pool that joblib's users share."""

import os
import time

import joblib
from joblib.externals.loky import get_reusable_executor

import samplerzoo as sz
from samplerzoo.comparison.result import Yardstick
from samplerzoo.registry import sampler_class
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.pool import _resting
from samplerzoo.sweeps.recipe import Recipe
from tests.benchmarks.harness import Row, assert_agree, peak_bytes, timed

SAMPLERS = ["langevin", "gibbs", "cholesky", "random-skew"]
N_JOBS = 2
LEVEL = 0.9  # no slower, within the scatter between runs


def _stop_all_workers():
    get_reusable_executor(reuse=True).shutdown()
    if pool := _resting.pop(os.getpid(), None):
        pool.end()


def _with_new_workers(function):
    _stop_all_workers()
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def _beside_joblib(dim, seeds):
    target = sz.targets.wishart(dim, rng=0)

    def ours():
        return [
            row["slowing_cost"] for row in sz.sweep(target, SAMPLERS, seeds=seeds, n_jobs=N_JOBS)
        ]

    def peer():
        recipes = {name: Recipe.of(sampler_class(name), {}, ()) for name in SAMPLERS}
        cells = [
            Cell(name, recipe, target, seed, Yardstick(10.0, 0.1))
            for name, recipe in recipes.items()
            for seed in seeds
        ]
        rows = joblib.Parallel(N_JOBS, batch_size=1)(joblib.delayed(cell.run)({}) for cell in cells)
        return [row.slowing_cost for row in rows]

    work = f"{len(SAMPLERS) * len(seeds)} cells, N = {dim}"
    assert_agree(ours(), peer(), 1e-12)
    memory = peak_bytes(ours)
    repeated = timed(ours, 3)[0], timed(peer, 3)[0]
    turns = [(_with_new_workers(ours), _with_new_workers(peer)) for _ in range(3)]
    first = map(min, zip(*turns, strict=True))
    yield Row(f"first, {work}", "joblib's shared pool", *first, memory, goal=LEVEL)
    yield Row(f"repeated, {work}", "joblib's shared pool", *repeated, memory, goal=LEVEL)


def sweep():
    yield from _beside_joblib(50, range(10))
    yield from _beside_joblib(400, range(1))  # where joblib maps the target's matrices into memory
