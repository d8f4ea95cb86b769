"""Comparing every sampler but `ei` on the paper's target, and writing their report."""

import tempfile
from pathlib import Path

import samplerzoo as sz
from tests.benchmarks.builds import one_solve
from tests.benchmarks.harness import Row, peak_bytes, timed
from tests.support import BUILT_IN

THIRTEEN = [name for name in BUILT_IN if name != "ei"]


def compared():
    return sz.compare(sz.targets.spiked(100, rng=0), THIRTEEN, rng=0)


def in_solves(work, function, most):
    seconds, solve = timed(function)[0], one_solve()
    work = f"{work}: {seconds / solve:.0f} solves"
    return Row(work, f"{most} SciPy solves", seconds, most * solve, peak_bytes(function), goal=1)


def compare():
    assert all(row.status == "ok" for row in compared())
    yield in_solves("compare thirteen", compared, 50)


def write_report():
    comparison = compared()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        yield in_solves("their report", lambda: sz.write_report(comparison, path), 120)
