"""The pair of Lyapunov equations behind every gradient."""

import numpy as np
import scipy.linalg
import slycot

import samplerzoo as sz
from tests.benchmarks.harness import Row, assert_agree, peak_bytes, timed, timed_peer


def _pair(dim):
    target = sz.targets.spiked(dim, rng=0)
    drift = np.array(sz.build("random-skew", target, rng=1, scale=3 / np.sqrt(dim)).drift)
    source, identity = target.covariance @ target.covariance, np.eye(dim)

    def ours():
        with sz.linalg.blas_threads(dim):
            return sz.linalg.lyapunov_solver(drift).solve_pair(source, identity)

    def with_scipy():
        solve = scipy.linalg.solve_continuous_lyapunov
        return solve(drift, -source), solve(drift.T, -identity)

    def with_slycot():  # its second call reuses the Schur form of its first
        schur, basis, P, *_ = slycot.sb03md57(drift.copy(), C=-source, dico="C", trana="T")
        return P, slycot.sb03md57(schur, basis, C=-identity, dico="C", fact="F")[2]

    peers = {"SciPy": (with_scipy, 4), "Slycot": (with_slycot, 2)}
    repeats, best = 30 if dim <= 100 else 1, {}
    for _ in range(3):  # in turns, so that a busy spell of the machine slows all alike
        seconds, answer = timed(ours, 2 * repeats)
        best["ours"] = min(seconds, best.get("ours", seconds))
        for name, (peer, _) in peers.items():
            seconds, peer_answer = timed_peer(peer, repeats)
            assert_agree(answer, peer_answer, 1e-11)
            best[name] = min(seconds, best.get(name, seconds))
    for name, (_, goal) in peers.items():
        yield Row(f"P and Q, N = {dim}", name, best["ours"], best[name], peak_bytes(ours), goal)


def lyapunov():
    for dim in (100, 500, 1000):
        yield from _pair(dim)
