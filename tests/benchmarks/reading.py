"""Reading a run from plain numeric text."""

import tempfile
from pathlib import Path

import numpy as np

import samplerzoo as sz
from tests.benchmarks.harness import Row, assert_agree, peak_bytes, timed


def _beside_loadtxt(path, work, read, **layout):
    def peer():
        return np.loadtxt(path, **layout)

    (ours, result), (theirs, table) = timed(read, 3), timed(peer, 3)
    mean = result.mean if isinstance(result, sz.Gaussian) else result.draws[0].mean(axis=0)
    assert_agree(mean, table.mean(axis=0), 1e-9)
    memory = peak_bytes(read)
    yield Row(work, f"loadtxt, in {peak_bytes(peer) / 1e6:.0f} MB", ours, theirs, memory, goal=0.5)


def text():
    draws = sz.build("gibbs", sz.targets.wishart(50, rng=0)).simulate(1e5, dt=1, rng=0).draws[0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.csv"
        names = ",".join(f"b{at}" for at in range(50))
        np.savetxt(path, draws, "%.6g", ",", header=names, comments="")
        for work, read in [
            ("load_trace, 100,000 × 50", lambda: sz.load_trace(path)),
            ("load_target, the same", lambda: sz.load_target(path, "samples")),
        ]:
            yield from _beside_loadtxt(path, work, read, delimiter=",", skiprows=1)
