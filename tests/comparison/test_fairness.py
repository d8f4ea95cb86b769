import numpy as np
import pytest

import samplerzoo as sz
from tests.support import three_methods

TARGET = sz.targets.spiked(10, rng=0)


def test_a_biased_sampler_never_wins(small):
    cheat = sz.LinearNetwork(small, -9 * np.eye(3), small.covariance)
    comparison = sz.compare(small, {"cheat": cheat, "langevin": "langevin"})
    assert comparison["cheat"].slowing_cost < comparison["langevin"].slowing_cost
    assert [(row.sampler, row.biased) for row in comparison] == [
        ("langevin", False),
        ("cheat", True),
    ]
    assert "cheat*" in str(comparison)
    assert sz.compare(small, [cheat]).best is None


def test_a_bias_along_a_narrow_direction_is_seen():
    chain = sz.build("ula", sz.Gaussian(np.diag([1, 1e7])))
    assert sz.covariance_mismatch(chain) < 1e-7
    assert sz.is_biased(chain)


@pytest.mark.slow
def test_the_frontier_trades_weights_for_speed():
    points = list(sz.frontier(TARGET, l2=[1, 0.01, 0.1]))
    assert {point.status for point in points} == {"ok"}
    curves = {}
    for point in points:
        curves.setdefault(point.sampler, []).append(point)
    assert {name: len(curve) for name, curve in curves.items()} == {
        **dict.fromkeys(["optimal-skew", "random-skew", "ei"], 3),
        **dict.fromkeys(["langevin", "cholesky", "optimal-rate", "underdamped"], 1),
        "hamiltonian-ei": 1,
    }
    for curve in curves.values():
        assert np.all(np.diff([point.weight_norm for point in curve]) < 0)
        assert np.all(np.diff([point.slowing_cost for point in curve]) > 0)


def test_the_frontier_varies_any_option_and_reports_failures():
    found = sz.frontier(TARGET, ["random-skew"], vary={"random-skew": ("scale", [0, -1])})
    still, negative = found.to_records()
    assert still["slowing_cost"] == pytest.approx(sz.slowing_cost(sz.build("langevin", TARGET)))
    assert negative["status"] == "failed"
    assert "scale=-1" in str(found)


def test_a_warm_start_reaches_the_same_optimum_sooner():
    near = sz.build("optimal-skew", TARGET, rng=0, l2=0.11)
    cold, warm = (sz.build("optimal-skew", TARGET, rng=1, warm_start=s) for s in (None, near))
    assert warm.convergence.loss == pytest.approx(cold.convergence.loss, rel=1e-4)
    assert warm.convergence.n_evaluations < cold.convergence.n_evaluations


def test_a_weight_budget_finds_the_network_of_the_matching_price():
    priced = sz.build("optimal-skew", TARGET, rng=0, l2=0.5)
    budget = np.linalg.norm(priced.weights)
    capped = sz.build("optimal-skew", TARGET, rng=1, weight_budget=budget)
    assert budget * (1 - 1e-9) < np.linalg.norm(capped.weights) <= budget
    assert sz.slowing_cost(capped) == pytest.approx(sz.slowing_cost(priced), rel=1e-3)


def test_the_normalized_cost_ignores_each_variables_units(small):
    gibbs, plain = sz.build("gibbs", small), sz.build("gibbs", small.standardized())
    for form in (gibbs, three_methods(gibbs)):
        assert sz.slowing_cost(form, normalized=True) == pytest.approx(sz.slowing_cost(plain))
