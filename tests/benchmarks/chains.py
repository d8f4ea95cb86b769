"""One long chain, and the error curves that stand in for many."""

import functools

import numpy as np

import samplerzoo as sz
from tests.benchmarks.harness import Row, assert_agree, peak_bytes, timed, timed_peer

DT = 0.1
DRAWS = {2: 2_000_000, 10: 1_000_000, 100: 200_000, 500: 40_000}


def _increments(draws):
    """The mean squared step, which every simulator must agree on and one chain pins down."""
    return np.mean(np.diff(np.asarray(draws), axis=0) ** 2)


def _thermox(network, n_draws, associative):
    import jax

    jax.config.update("jax_enable_x64", True)
    import thermox

    zeros, times = np.zeros(network.n_units), jax.numpy.arange(n_draws) * DT
    drift, diffusion = thermox.preprocess(-network.drift, 2 * network.diffusion)
    sample = jax.jit(functools.partial(thermox.sample, associative_scan=associative))

    def run():
        return sample(jax.random.key(0), times, zeros, drift, zeros, diffusion).block_until_ready()

    run()  # compiles it
    return timed(run, 2)


def _sdeint(network, n_draws):
    """Time a part of the chain, since its loop takes the same time for every step."""
    import sdeint

    part, drift, root = 10_000, np.array(network.drift), np.sqrt(2 * network.diffusion)
    seconds, draws = timed_peer(
        lambda: sdeint.itoEuler(
            lambda state, time: drift @ state,
            lambda state, time: root,
            np.zeros(len(drift)),
            DT * np.arange(part),
            generator=np.random.default_rng(0),
        ),
        repeats=1,
    )
    return seconds * n_draws / part, draws


def _one_chain(dim, n_draws):
    network = sz.build("langevin", sz.targets.spiked(dim, rng=0))

    def ours():
        return network.simulate(n_draws * DT, dt=DT, rng=0).draws[0]

    seconds, draws = timed(ours)
    peers = {
        "thermox": min(
            (_thermox(network, n_draws, scan) for scan in (False, True)), key=lambda run: run[0]
        ),
        "sdeint": _sdeint(network, n_draws),
    }
    assert_agree(_increments(draws), _increments(peers["thermox"][1]), 0.01)
    # Euler's steps are too long by about the step times the rate.
    assert_agree(_increments(draws), _increments(peers["sdeint"][1]), 1.5 * DT)
    faster = min(peers, key=lambda name: peers[name][0])
    work, peak = f"{n_draws:,} draws, N = {dim}", peak_bytes(ours)
    yield Row(work, faster, seconds, peers[faster][0], peak, goal=5)
    if dim == 100:
        normals = timed(lambda: np.random.default_rng(0).standard_normal((n_draws, dim)))[0]
        yield Row(work, "as many normals", seconds, normals, peak, goal=1 / 1.5)
        rotating = sz.build("optimal-skew", network.target, rng=0)
        run = functools.partial(rotating.simulate, n_draws * DT, dt=DT, rng=0)
        yield Row(
            "the same, rotating",
            "as many normals",
            timed(run)[0],
            normals,
            peak_bytes(run),
            1 / 1.5,
        )


def simulation():
    for dim, n_draws in DRAWS.items():
        yield from _one_chain(dim, n_draws)


def error_curves():
    network = sz.build("random-skew", sz.targets.spiked(100, rng=0), rng=1)
    durations = np.geomspace(1, 5000, 50)

    def exact(stretch=1):
        return sz.estimation_error(network, stretch * durations)

    seconds, truth = timed(exact)
    n_trials = 40
    pilot_seconds, pilot = timed(
        lambda: sz.simulated_error(network, durations, n_trials=n_trials, rng=0), repeats=1
    )
    assert np.all(abs(pilot.mean_rmse - truth.mean_rmse) < 5 * pilot.mean_standard_error)
    # The standard error falls as 1/√trials. Ask for 1% of the median point only.
    relative = np.median(pilot.mean_standard_error / truth.mean_rmse)
    needed = pilot_seconds * (relative / 0.01) ** 2
    yield Row(
        "error curves, T ≤ 5,000", "simulating to 1%", seconds, needed, peak_bytes(exact), 100
    )
    longer = functools.partial(exact, 1e6)
    yield Row(
        "error curves, T ≤ 5e9",
        "ours, T ≤ 5,000",
        timed(longer)[0],
        seconds,
        peak_bytes(longer),
        0.8,
    )
