"""Whole comparisons, in units of one matrix product of the target's size."""

import functools
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.sparse

import samplerzoo as sz
from tests.benchmarks.harness import Row, peak_bytes, timed

BY_MODES = ["langevin", "cholesky", "hmc", "ula", "underdamped", "leapfrog", "baoab"]
NINE = [*BY_MODES[:5], "gibbs", "overrelaxed-gibbs", "random-skew", "optimal-rate"]


def uneven_grid(side=24, condition=3e5):
    difference, identity = np.diff(np.eye(side), axis=0), np.eye(side)
    edges = scipy.sparse.csr_array(
        np.vstack([np.kron(difference, identity), np.kron(identity, difference)])
    )
    couplings = np.exp(np.random.default_rng(0).standard_normal(edges.shape[0]))
    laplacian = (edges.T * couplings @ edges).toarray()
    leak = np.linalg.eigvalsh(laplacian)[-1] / condition
    return sz.Gaussian.from_precision(laplacian + leak * np.eye(side**2))


def in_products(work, target, samplers, goal=None):
    matrix = np.array(target.covariance)
    product = timed(lambda: matrix @ target.covariance, 2 if target.dim > 2000 else 10)[0]
    tracemalloc.start()  # which does not slow down work on large matrices
    seconds, comparison = timed(lambda: sz.compare(target, samplers, rng=0), 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(row.status == "ok" for row in comparison), comparison
    if goal is None:
        return Row(work, f"{seconds / product:,.0f} products", seconds, seconds, peak)
    return Row(work, f"{goal:,} products", seconds, goal * product, peak, goal=1)


def structure():
    spiked = functools.partial(sz.targets.spiked, rng=0)
    yield in_products("nine samplers, 24 × 24 grid", uneven_grid(), NINE, 5000)
    yield in_products("optimal-skew, N = 2,000", spiked(2000), ["optimal-skew"], 300)
    yield in_products("seven by modes, N = 5,000", spiked(5000), BY_MODES, 100)


def largest():
    """Each sampler that `structure` leaves out, at its max_dim."""
    for name, dim in (dict.fromkeys(NINE[5:], 3000) | {"optimal-skew": 5000}).items():
        yield in_products(f"{name}, N = {dim:,}", sz.targets.spiked(dim, rng=0), [name])


def report():
    seconds, comparison = timed(lambda: sz.compare(sz.targets.spiked(500, rng=0), rng=0), 1)
    with tempfile.TemporaryDirectory() as folder:
        page = timed(lambda: sz.write_report(comparison, Path(folder, "report.html")), 1)[0]
    yield Row("compare and report, N = 500", "compare alone", seconds + page, seconds, 0, goal=0.5)


def asymptotic_variance():
    """Time a dense quadratic observable, which couples every pair of modes or blocks."""
    target = sz.targets.wishart(1000, rng=0)
    quadratic = np.random.default_rng(0).standard_normal((1000, 1000))
    for name in ("gibbs", "random-skew", "optimal-skew", "underdamped", "langevin"):
        sampler = sz.build(name, target, rng=0)
        sampler.stationary_covariance()
        peer_seconds = timed(functools.partial(sz.slowing_cost, sampler), 2)[0]
        for work, coefficients in (("each variable", None), ("a quadratic", quadratic)):
            ours = functools.partial(sz.asymptotic_variance, sampler, quadratic=coefficients)
            seconds = timed(ours, 2)[0]
            yield Row(f"{name}, {work}", "slowing cost", seconds, peer_seconds, peak_bytes(ours))
