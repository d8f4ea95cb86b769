import re

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo.testing.strategies import gaussians, skew_matrices
from samplerzoo_plugins._shared.line_search import minimum_near
from samplerzoo_plugins._shared.skew import SkewLoss, random_skew
from tests.support import assert_close


def loss_of(network, l2=0.1):
    penalty = l2 * np.sum(network.weights**2) / (2 * network.n_units**2)
    return sz.slowing_cost(network) / network.diffusion[0, 0] ** 2 + penalty


@given(gaussians(min_dim=2, max_condition=100), st.data())
def test_the_gradient_matches_finite_differences(target, data):
    skew, direction = data.draw(skew_matrices(target.dim)), random_skew(target.dim, 0)
    loss = SkewLoss.of(target, None, 0.1)
    value, gradient = loss.value_and_gradient(skew)

    def along(step):
        moved = sz.noise_variance(target) * loss.to_target(skew + step * direction)
        return loss_of(sz.LinearNetwork.from_skew(target, moved))

    assert value == pytest.approx(along(0), rel=1e-9)
    difference = (along(1e-5) - along(-1e-5)) / 2e-5
    assert np.vdot(gradient, direction) == pytest.approx(difference, rel=1e-5, abs=1e-7 * value)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "one_draw"), [(0.1, 1.5), (1, 0.31), (3, 0.20)])
def test_reference_random_rotations(toy, scale, one_draw):
    networks = [sz.build("random-skew", toy, rng=seed, scale=scale) for seed in range(1, 21)]
    costs = [sz.slowing_cost(network) for network in networks]
    assert abs(one_draw - np.mean(costs)) < 3 * np.std(costs, ddof=1)
    skew = networks[0].drift @ toy.covariance + np.eye(100)
    assert skew[np.tril_indices(100, -1)].std() == pytest.approx(scale, rel=0.04)


@pytest.mark.parametrize("correlation", [0.3, 0.9, 0.999])
def test_the_default_scale_is_the_best_along_its_direction(correlation):
    target = sz.targets.equicorrelated(6, correlation)
    best = sz.build("random-skew", target, rng=0)
    for factor in (0, 0.01, 0.5, 0.97, 1.03, 2, 100):
        other = sz.build("random-skew", target, rng=0, scale=factor * best.options["scale"])
        assert loss_of(best) < loss_of(other)


@pytest.mark.parametrize("name", ["random-skew", "optimal-skew"])
def test_a_white_target_needs_no_rotation(name):
    network = sz.build(name, sz.Gaussian(np.eye(4)), rng=0)
    assert np.abs(network.weights).max() < 1e-3


def test_the_reference_optimum(toy_optimal):
    assert loss_of(toy_optimal) <= 0.08097
    assert sz.slowing_cost(toy_optimal) == pytest.approx(0.05953, rel=2e-3)


def best_chain_of_rotations(dim, ratio):
    """With one wide axis, any S can be turned into a chain that starts there (Lanczos)."""
    variances = np.array([ratio, *[1.0] * (dim - 1)])

    def log_loss(log_links):
        links = np.diag(np.exp(log_links) * np.sqrt(variances[:-1] * variances[1:]), 1)
        drift = (links - links.T - np.eye(dim)) / variances
        area = np.trace(scipy.linalg.solve_continuous_lyapunov(drift, -np.diag(variances**2)))
        return np.log((area + 0.1 * np.sum((drift + np.eye(dim)) ** 2)) / (2 * dim**2))

    return np.exp(scipy.optimize.minimize(log_loss, np.full(dim - 1, np.log(ratio) / 4)).fun)


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1e2, 1e4, 1e6])
@pytest.mark.parametrize(("dim", "copies"), [(5, 1), (20, 1), (10, 3), (2, 5)])
def test_no_seed_rests_on_a_plateau(dim, copies, ratio):
    target = sz.Gaussian(np.diag(np.tile([ratio, *[1.0] * (dim - 1)], copies)))
    reference = best_chain_of_rotations(dim, ratio) / copies
    for seed in range(3):
        record = sz.build("optimal-skew", target, rng=seed).convergence
        assert record.converged
        assert record.loss < 1.01 * reference


def test_nor_does_a_search_within_a_budget():
    target = sz.targets.equicorrelated(5, 0.9999)
    free = sz.build("optimal-skew", target, rng=0)
    capped = sz.build("optimal-skew", target, rng=1, weight_budget=np.linalg.norm(free.weights))
    assert sz.slowing_cost(capped) < 1.01 * sz.slowing_cost(free) < 1.01 * 0.0636


def test_the_reference_spectrum(toy):
    network = sz.build("optimal-skew", toy, rng=0, tolerance=1e-10)
    assert loss_of(network) == pytest.approx(0.0809557, abs=1e-7)
    eigenvalues = np.linalg.eigvals(network.weights)
    share = np.sum(np.abs(eigenvalues) ** 2) / np.sum(network.weights**2)
    assert share == pytest.approx(0.237, abs=0.001)
    rest = eigenvalues[np.abs(eigenvalues) > 0.01]
    assert len(rest) == 70
    assert np.all(np.count_nonzero(np.abs(rest - rest[:, None]) < 0.01, axis=1) == 10)


def test_the_record_of_convergence(toy_optimal):
    record = toy_optimal.convergence
    assert record.converged
    assert record.loss == pytest.approx(loss_of(toy_optimal), rel=1e-10)
    assert len(record.history) == record.n_iterations + 1 <= record.n_evaluations
    assert np.all(np.diff(record.history) < 0)


def test_running_out_of_iterations_is_said(small):
    with pytest.warns(sz.SamplerZooWarning, match="max_iterations"):
        comparison = sz.compare(
            small, "optimal-skew", options={"optimal-skew": {"max_iterations": 2}}
        )
    assert "still falling" in comparison["optimal-skew"].message
    assert comparison["optimal-skew"].covariance_mismatch < 1e-12


@pytest.mark.parametrize("name", ["random-skew", "optimal-skew"])
def test_units_do_not_change_the_weights_when_eigenvalues_repeat(name):
    target = sz.targets.spiked(20, rng=0)
    tiny = sz.Gaussian(1e-24 * target.covariance)
    assert_close(sz.build(name, tiny, rng=1).weights, sz.build(name, target, rng=1).weights, 1e-6)


def test_a_rough_search_in_blocks_is_exact_and_knows_its_loss():
    target = sz.targets.spiked(252, rng=0)
    network = sz.build("optimal-skew", target, rng=0, tolerance=0.1)
    assert "within blocks" in network.remark
    plain = sz.LinearNetwork(target, network.weights, network.diffusion)
    assert sz.covariance_mismatch(plain) < 1e-10
    assert loss_of(plain) == pytest.approx(network.convergence.loss, rel=1e-9)


@pytest.mark.slow
def test_a_large_target_is_optimised_in_blocks_and_says_so():
    target = sz.targets.spiked(300, rng=0)
    comparison = sz.compare(target, ["optimal-skew"], rng=0)
    row, network = comparison["optimal-skew"], comparison.samplers["optimal-skew"]
    assert "dense=True" in row.message
    assert row.covariance_mismatch < 1e-12
    # Three copies of the paper's target, each at its optimum.
    assert network.convergence.loss == pytest.approx(0.0809557 / 3, rel=1e-3)
    plain = sz.LinearNetwork(target, network.weights, network.diffusion)
    assert loss_of(plain) == pytest.approx(network.convergence.loss, rel=1e-9)
    assert not sz.build("optimal-skew", target, rng=0, dense=True, tolerance=1e-2).remark


@pytest.mark.parametrize(
    "variances",
    [
        np.r_[1, np.linspace(300, 1000, 250)],
        pytest.param(np.r_[1, 2, 5, np.geomspace(100, 1000, 249)], marks=pytest.mark.slow),
        pytest.param(np.arange(1.0, 252) ** 2, marks=pytest.mark.slow),
    ],
    ids=["one narrow axis", "a few", "a power law"],
)
def test_a_large_target_shares_the_damping_of_its_narrow_axes(variances):
    target = sz.Gaussian(np.diag(variances))
    network, rival = (sz.build(name, target, rng=0) for name in ("optimal-skew", "optimal-rate"))
    # The decay rates add up to the trace of the precision, so ψ cannot be below this.
    floor = variances.sum() ** 2 / np.sum(1 / variances) / (4 * target.dim**2)
    assert floor < loss_of(network) < 1.01 * floor < loss_of(rival)
    assert np.linalg.norm(network.weights) < 4 * np.linalg.norm(rival.weights)
    claimed = float(re.search(r"at most ([\d.]+)% above", network.remark)[1])
    assert loss_of(network) / floor - 1 == pytest.approx(claimed / 100, abs=1e-3)


@pytest.mark.parametrize("guess", [-9, 0.9, 1, 9])
@pytest.mark.parametrize(
    ("function", "place"),
    [
        (lambda x: np.logaddexp(x - 1, 3 - 3 * x), 1 + np.log(3) / 4),
        (lambda x: np.exp(x / 3), -10),
        (lambda x: np.hypot(x - 1, 0.01) + x / 2, 1 - 0.01 / np.sqrt(3)),
    ],
)
def test_the_line_search_is_not_fooled_by_a_limit_or_a_kink(function, place, guess):
    assert minimum_near(function, guess, 0.7, (-10, 10))[1] < function(place) + 1e-6
