"""The usual waits: a comparison, its report, and what equal terms add to it."""

import functools
import itertools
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


def equal_damping():
    """Time the whole zoo at equal damping, beside the default comparison."""
    targets = {"the paper's": sz.targets.spiked(100, rng=0), "diabetes": diabetes()}
    for (name, target), (synapse, most) in itertools.product(targets.items(), [(0, 1.5), (0.1, 3)]):
        run = functools.partial(sz.compare, target, BUILT_IN, synaptic_time_constant=synapse)
        seconds, found = timed(functools.partial(run, equal_damping=True), repeats=2)
        assert abs(found["optimal-skew"].damping - 1) < 0.05
        work = f"{name}, synapse of {synapse}"
        yield Row(work, "default damping", seconds, timed(run, repeats=2)[0], 0, goal=1 / most)


def weight_budget():
    """Time a search within half of the default weights and within twice them, beside one search."""
    targets = {"the paper's": sz.targets.spiked(100, rng=0), "diabetes": diabetes()}
    searches = [("ei", 0), ("ei", 0.1), ("optimal-skew", 0.1)]
    for (name, target), (sampler, synapse) in itertools.product(targets.items(), searches):
        build = functools.partial(sz.build, sampler, target, rng=0, synaptic_time_constant=synapse)
        one_search, network = timed(build, repeats=1)
        for share in (0.5, 2):
            budget = share * sz.evaluate(network).weight_norm
            seconds = timed(functools.partial(build, weight_budget=budget), repeats=1)[0]
            work = f"{name} {sampler[:7]} {synapse} x{share}"
            yield Row(work, "one search", seconds, one_search, 0, goal=1 / 6)


def diabetes():
    from sklearn.datasets import load_diabetes

    predictors = load_diabetes().data
    return sz.Gaussian.from_precision(predictors.T @ predictors)
