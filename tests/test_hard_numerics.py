"""Each figure is right by 80-digit arithmetic, or its row fails and says what to do."""

import numpy as np
import pytest

import samplerzoo as sz
from tests import oracle
from tests.support import BUILT_IN, EXACT, assert_average_is, assert_close, outer, slow_for

CORRELATION = np.array([[1, 0.9, -0.5], [0.9, 1, -0.3], [-0.5, -0.3, 1]])
SCALES = np.array([5e-11, 60, 1e-3])
WELL_POSED = {
    "one variable": [[3.0]],
    "white": np.eye(3),
    "tiny": 1e-24 * CORRELATION,
    "huge": 1e24 * CORRELATION,
    "nearly collinear": [[1, 0.999999], [0.999999, 1]],
}
BADLY_SCALED = {
    "diagonal": np.diag([1e-12, 1e-3, 1e6]),
    "condition 1e25": CORRELATION * np.outer(SCALES, SCALES),
    "condition 1e11": CORRELATION * np.outer([1e-5, 1, 1e-2], [1e-5, 1, 1e-2]),
}
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
DRIFTS = {
    "stiff": np.array([[-1e6, 1e3, 0], [0, -1, 1], [0, 0, -1e-6]]),
    "stiff and dense": TURN @ np.array([[-1e2, 1, 0], [0, -1, 1], [0, 0, -1e-5]]) @ TURN.T,
    "nearly unstable": np.array([[-1e-6, 1, 0], [-1, -1e-6, 0], [0, 1, -1]]),
    "defective": np.array([[-1e-4, 1, 0], [0, -1e-4, 1], [0, 0, -1e-4]]),
    "defective and dense": TURN @ (np.eye(3, k=1) - 0.05 * np.eye(3)) @ TURN.T,
}


def true_cost(sampler):
    dim = sampler.target.dim
    if isinstance(sampler, sz.LinearNetwork):
        return oracle.network_slowing_cost(sampler.drift, sampler.diffusion, dim)
    cost = oracle.chain_slowing_cost(sampler.transition, sampler.noise_covariance, dim)
    return cost * sampler.step_duration


@pytest.mark.filterwarnings("ignore:ei. The loss had not settled")  # its figures must hold anyway
@pytest.mark.parametrize(
    "kind",
    slow_for(
        WELL_POSED | BADLY_SCALED,
        "white",
        "tiny",
        "huge",
        "nearly collinear",
        "condition 1e25",
        "condition 1e11",
    ),
)
def test_every_sampler_is_right_or_says_why_not(kind):
    target = sz.Gaussian((WELL_POSED | BADLY_SCALED)[kind])
    brief = {"ei": {"max_iterations": 2500 if kind in BADLY_SCALED else 6000}}
    comparison = sz.compare(target, BUILT_IN, options=brief)
    for row in comparison:
        if row.status == "ok":
            expected = true_cost(comparison.samplers[row.sampler])
            assert row.slowing_cost == pytest.approx(expected, rel=1e-6, abs=0)
            assert row.biased == (row.sampler in ("ula", "leapfrog"))
            assert row.biased or row.covariance_mismatch < 1e-6
        else:
            assert kind in BADLY_SCALED
            assert row.sampler not in ("langevin", "gibbs", "cholesky")
            assert "--standardize" in row.message
    values = oracle.mp.eigsy(oracle.matrix(target.covariance), eigvals_only=True)
    langevin = float(sum(value**3 for value in values) / min(values) / (4 * target.dim**2))
    assert comparison["langevin"].slowing_cost == pytest.approx(langevin, rel=1e-6, abs=0)
    slowest = float(max(values) / min(values))
    assert comparison["langevin"].slowest_time_constant == pytest.approx(slowest, rel=1e-6)


@pytest.mark.parametrize("kind", BADLY_SCALED)
def test_standardizing_helps(kind):
    comparison = sz.compare(sz.Gaussian(BADLY_SCALED[kind]).standardized(), EXACT)
    assert {row.status for row in comparison} == {"ok"}


@pytest.mark.parametrize("units", [1e-200, 1e200])
def test_figures_that_would_overflow_fail(units):
    for row in sz.compare(sz.Gaussian(units * CORRELATION)):
        assert (row.status, "--standardize" in row.message) == ("failed", True)


@pytest.mark.parametrize("kind", DRIFTS)
def test_hard_drifts(kind):
    network = sz.LinearNetwork.from_drift(sz.Gaussian(np.eye(3)), DRIFTS[kind], np.eye(3))
    assert sz.slowing_cost(network) == pytest.approx(true_cost(network), rel=1e-6)
    start = oracle.lagged_covariance(DRIFTS[kind], np.eye(3), 0)
    scale = np.sqrt(np.outer(np.diag(start), np.diag(start)))
    for lag in (0, 1e-6, 1, 100, 1e4, 1e6):
        error = network.lagged_covariance(lag) - oracle.lagged_covariance(
            DRIFTS[kind], np.eye(3), lag
        )
        assert np.abs(error / scale).max() < 1e-6
    ends = network.simulate(2e6, dt=1e6, n_chains=20_000, rng=0).draws[:, 1]
    assert_close(ends.var(axis=0) / np.diag(start), np.ones(3), rtol=5 * np.sqrt(2 / 20_000))


def test_a_drift_beyond_double_precision_is_refused():
    drift = TURN @ (np.eye(3, k=1) - 1e-4 * np.eye(3)) @ TURN.T
    with pytest.raises((sz.PrecisionError, sz.UnstableError), match="--standardize"):
        sz.slowing_cost(sz.LinearNetwork.from_drift(sz.Gaussian(np.eye(3)), drift, np.eye(3)))


@pytest.mark.parametrize("name", ["optimal-rate", "underdamped", "overrelaxed-gibbs"])
def test_collinear_variables_cost_no_more_than_rounding_must(name):
    """Products of these matrices cancel badly, unless they are taken along the principal axes."""
    target = sz.Gaussian(TURN * [1, 30, 1e8] @ TURN.T)
    sampler = sz.build(name, target)
    assert sz.slowing_cost(sampler) == pytest.approx(true_cost(sampler), rel=1e-7)

    dt = sampler.slowest_time_constant() // 2 + 1
    if isinstance(sampler, sz.LinearNetwork):
        lagged = [oracle.lagged_covariance(sampler.drift, sampler.diffusion, t) for t in (0, dt)]
    else:
        G = oracle.matrix(sampler.transition)
        full = oracle.stein(G, oracle.matrix(sampler.noise_covariance))
        lagged = [oracle.floats(full), oracle.floats(G ** int(dt) * full)]
    start, later = np.array(lagged)[:, :3, :3]
    assert_close(sampler.lagged_covariance(dt), later, rtol=1e-7)
    two_draws = np.diag(target.covariance) / np.diag(start + later) * 2
    assert_close(sz.effective_sample_size(sampler, 2 * dt, dt), two_draws, rtol=1e-7)

    whiten = TURN / np.sqrt([1, 30, 1e8])
    draws = sampler.simulate(9 * dt, dt=dt, n_chains=5000, rng=0).draws @ whiten
    assert_average_is(outer(draws[:, -1], draws[:, -1]), np.eye(3))
    assert_average_is(outer(draws[:, -1], draws[:, -2]), whiten.T @ later @ whiten)
