"""How time and memory grow with N. Each size is set beside N³ times the smallest of its kind."""

import functools

import samplerzoo as sz
from tests.benchmarks.harness import Row, peak_bytes, timed


def _build_and_measure(name, target):
    sampler = sz.build(name, target, rng=1)
    assert sz.covariance_mismatch(sampler) < 1e-9
    return sz.slowing_cost(sampler), sampler.simulate(1, rng=0)


def _growth(name, sizes):
    base = None
    for dim in sizes:
        work = functools.partial(_build_and_measure, name, sz.targets.spiked(dim, rng=0))
        seconds, peak = timed(functools.partial(peak_bytes, work), 1 + 2 * (dim < 500))
        base = base or seconds / dim**3
        matrices = peak / (8 * dim**2)
        yield Row(
            f"{name}, N = {dim}", f"N³ ({matrices:.0f} N² floats)", seconds, base * dim**3, peak
        )


def scale():
    yield from _growth("optimal-skew", (100, 250, 500, 1000))
    for name in ("langevin", "cholesky", "gibbs", "hmc", "optimal-rate", "underdamped"):
        yield from _growth(name, (250, 1000, 2000))
