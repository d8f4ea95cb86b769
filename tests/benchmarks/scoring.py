"""Scoring a long run."""

import warnings

import samplerzoo as sz
from tests.benchmarks.harness import Row, assert_agree, peak_bytes, timed, timed_peer


def score():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    sampler = sz.build("cholesky", sz.targets.wishart(50, rng=0))
    trace = sampler.simulate(50_000, dt=0.5, n_chains=4, rng=0)
    data = trace.to_arviz()

    def peer():
        sizes = [arviz.ess(data, method=method) for method in ("mean", "sd", "bulk", "tail")]
        return sizes[0], arviz.rhat(data)

    ours, result = timed(lambda: sz.score(trace), 2)
    theirs, (sizes, r_hat) = timed_peer(peer, 1)
    assert_agree(result.effective_sample_size, sizes["r"], 0.05)
    assert_agree(result.r_hat, r_hat["r"], 1e-10)
    memory = peak_bytes(lambda: sz.score(trace))
    yield Row("score 4 × 100,000 × 50", "ArviZ's same five", ours, theirs, memory, goal=1)
    yield Row("", "its bulk ESS alone", ours, timed_peer(lambda: arviz.ess(data), 1)[0], memory)
