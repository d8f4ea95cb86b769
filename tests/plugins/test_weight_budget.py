"""A budget on the weights is met, spent, and as good as the price that leads to those weights."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import samplerzoo as sz
from samplerzoo_plugins._shared.weight_budget import penalty_beyond
from tests.support import assert_close, rates_and_currents

TARGET = sz.targets.conditioned(4, 12)
PLANE = sz.Gaussian(np.diag([6.0, 1]))


def norm(network):
    return np.linalg.norm(network.weights)


def assert_is_exact(network):
    drift, diffusion = rates_and_currents(network)
    covariance = scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)
    dim = network.target.dim
    assert_close(covariance[:dim, :dim], network.target.covariance, rtol=1e-6)


@pytest.mark.parametrize(("least", "most"), [(0, 2), (9, 12)])
def test_the_gradient_of_the_penalty(least, most):
    weights = np.random.default_rng(0).standard_normal(16)
    numeric = scipy.optimize.approx_fprime(weights, lambda w: penalty_beyond(w, least, most)[0])
    assert_close(penalty_beyond(weights, least, most)[1], numeric, rtol=1e-5)
    assert numeric.any()


@pytest.mark.slow
@pytest.mark.parametrize("l2", [0.02, 3])
@pytest.mark.parametrize(("name", "synapse"), [("ei", 0), ("ei", 0.1), ("optimal-skew", 0.1)])
def test_it_is_as_fast_as_the_network_whose_price_gives_those_weights(name, synapse, l2):
    priced = sz.build(name, TARGET, rng=0, l2=l2, synaptic_time_constant=synapse)
    budget = 1.04 * norm(priced)
    capped = sz.build(name, TARGET, rng=1, weight_budget=budget, synaptic_time_constant=synapse)
    assert (0.9 if synapse else 0.95) * budget <= norm(capped) <= budget
    assert sz.slowing_cost(capped) < (1.1 if synapse else 1.02) * sz.slowing_cost(priced)
    assert (capped.options["weight_budget"], capped.options["l2"]) == (budget, None)
    assert_is_exact(capped)


def test_in_the_plane_it_is_the_only_rotation_with_those_weights():
    def rotated(turn):
        skew = [[0, turn], [-turn, 0]]
        return sz.LinearNetwork.from_skew(PLANE, skew, synaptic_time_constant=0.1)

    turn = scipy.optimize.brentq(lambda turn: norm(rotated(turn)) - 3, 0, 10)
    capped = sz.build("optimal-skew", PLANE, rng=0, weight_budget=3, synaptic_time_constant=0.1)
    assert 2.999 < norm(capped) <= 3
    assert sz.slowing_cost(capped) == pytest.approx(sz.slowing_cost(rotated(turn)), rel=1e-4)


def test_weights_that_would_slow_it_down_are_not_spent():
    with pytest.warns(sz.SamplerZooWarning, match="would make it slower"):
        capped = sz.build(
            "optimal-skew", PLANE, rng=0, weight_budget=200, synaptic_time_constant=0.1
        )
    cheap = sz.build("optimal-skew", PLANE, rng=0, l2=1e-6, synaptic_time_constant=0.1)
    assert sz.slowing_cost(capped) == pytest.approx(sz.slowing_cost(cheap), rel=1e-3)


@pytest.mark.parametrize("budget", [5, pytest.param(5000, marks=pytest.mark.slow)])
def test_ei_keeps_to_dales_law_and_to_its_budget(budget):
    network = sz.build("ei", PLANE, rng=0, weight_budget=budget)
    assert 0.95 * budget <= norm(network) <= budget
    assert network.weights[:, :2].min() == network.weights[:, 2:].max() == 0
    assert not network.weights.diagonal().any()
    assert ("only lowers the inhibitory rates" in network.convergence.message) == (budget > 5)
    assert_is_exact(network)


@pytest.mark.slow
def test_a_budget_that_ei_cannot_meet_names_the_lightest_network():
    with pytest.raises(sz.ConvergenceError, match="within a weight_budget of 0.01") as caught:
        sz.build("ei", sz.targets.conditioned(8, 12), rng=0, weight_budget=0.01)
    assert f"weights of norm {norm(caught.value.best):.3g}. Raise" in str(caught.value)
    assert_is_exact(caught.value.best)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("optimal-skew", {"synaptic_time_constant": 0.1}, "must be at least 0.853"),
        ("ei", {"l2": 1}, "not both"),
        ("ei", {"method": "penalty"}, "no weight_budget"),
        ("ei", {"weight_budget": -1}, "positive"),
    ],
)
def test_a_budget_that_cannot_apply_is_refused(name, options, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        sz.build(name, PLANE, **{"weight_budget": 0.5} | options)


def test_a_frontier_has_one_point_for_a_budget():
    (point,) = sz.frontier(PLANE, ["optimal-skew"], options={"optimal-skew": {"weight_budget": 3}})
    assert point.weight_norm == pytest.approx(3)
