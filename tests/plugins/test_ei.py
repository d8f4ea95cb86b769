import re

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import samplerzoo as sz
from samplerzoo_plugins.ei._dale import Penalties
from samplerzoo_plugins.ei._exact_family import Chart, Member
from samplerzoo_plugins.ei._penalty import PenaltyCost
from samplerzoo_plugins.ei._problem import Problem
from samplerzoo_plugins.ei._search import Search
from samplerzoo_plugins.ei._synaptic_chart import SynapticChart
from samplerzoo_plugins.ei._weight_space import WeightChart
from tests.support import assert_close, rates_and_currents, slow_for

TARGETS = {
    "one variable": sz.Gaussian([[2.0]]),
    "white": sz.Gaussian(np.eye(4)),
    "correlated pair": sz.targets.equicorrelated(2, 0.8),
    "anticorrelated pair": sz.targets.equicorrelated(2, -0.8),
    "all anticorrelated": sz.targets.equicorrelated(5, -0.24),
    "wishart": sz.targets.wishart(11, rng=0),
    "ill-conditioned": sz.targets.wishart(8, 4, regularizer=1e-4, rng=0),
}


def assert_obeys_dale(network):
    W, D, dim = network.weights, network.diffusion, network.target.dim
    assert np.all(W[:, :dim] >= 0)
    assert np.all(W[:, dim:] <= 0)
    assert not np.diag(W).any()
    assert np.linalg.eigvals(network.drift).real.max() < 0
    levels = np.repeat([D[0, 0], D[-1, -1]], [dim, network.n_inhibitory])
    np.testing.assert_array_equal(D, np.diag(levels))


def true_mismatch(network):
    drift, diffusion = rates_and_currents(network)
    wanted = network.target.covariance
    full = scipy.linalg.solve_continuous_lyapunov(drift, -2 * diffusion)
    return np.linalg.norm(full[: len(wanted), : len(wanted)] - wanted) / np.linalg.norm(wanted)


def assert_valid(network):
    assert_obeys_dale(network)
    assert true_mismatch(network) < 1e-9
    assert network.convergence.converged


@pytest.mark.slow
def test_the_papers_target(toy_comparison):
    network = toy_comparison.samplers["ei"]
    assert_valid(network)
    assert network.n_inhibitory == 50
    cost = sz.slowing_cost(network)
    loss = cost + 0.1 * np.sum(network.weights**2) / (2 * 150**2)
    assert cost <= 0.045
    assert loss <= 0.05
    assert network.convergence.loss == pytest.approx(loss)


@pytest.mark.parametrize(
    "kind", slow_for(TARGETS, "all anticorrelated", "wishart", "ill-conditioned")
)
def test_exact_lawful_and_faster_than_feedforward(kind):
    network = sz.build("ei", TARGETS[kind], rng=0)
    assert_valid(network)
    assert sz.slowing_cost(network) < sz.slowing_cost(sz.build("cholesky", TARGETS[kind]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_every_seed_converges(small, seed):
    assert_valid(sz.build("ei", small, rng=seed))


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "correlation", "seed"), [(5, 0.999, 0), (10, 0.99999, 1)])
def test_all_the_damping_reaches_a_dominant_direction(dim, correlation, seed):
    # Without autapses the decay rates add up to M. One direction that has them all has this ψ.
    target = sz.targets.equicorrelated(dim, correlation)
    network = sz.build("ei", target, rng=seed)
    assert_valid(network)
    limit = target.eigenvalues[-1] ** 2 / (4 * dim**2 * network.n_units)
    assert sz.slowing_cost(network) == pytest.approx(limit, rel=0.01)


@pytest.mark.slow
def test_seeds_agree_where_there_are_two_basins():
    target = sz.targets.equicorrelated(2, 99 / 101)  # most single descents end 15% too high
    losses = [sz.build("ei", target, rng=seed).convergence.loss for seed in (0, 1)]
    assert max(losses) < 1.01 * 138.1  # the best of several hundred descents


def test_restarts_on_a_short_budget_end_on_an_exact_network():
    target = sz.targets.equicorrelated(2, 0.92)  # just ill-conditioned enough for restarts
    network = sz.build("ei", target, rng=0, max_iterations=1000)
    assert_valid(network)
    assert sz.slowing_cost(network) < sz.slowing_cost(sz.build("cholesky", target))


def test_the_mean_is_right_for_any_observation(small):
    rng = np.random.default_rng(0)
    model = sz.LinearGaussianModel(rng.normal(size=(5, 3)), small.covariance, 2)
    network = sz.build("ei", model.posterior(), rng=0, n_inhibitory=4)
    for h in rng.normal(size=(3, 5)):
        rest = np.linalg.solve(np.eye(7) - network.weights, network.feedforward_weights(model) @ h)
        assert_close(rest, np.pad(model.posterior(h).mean, (0, 4)))


@pytest.mark.slow
def test_units_do_not_matter(small):
    units = 2.0**-80
    plain = sz.build("ei", small, rng=0)
    scaled = sz.build("ei", sz.Gaussian(units * small.covariance), rng=0)
    assert_close(scaled.weights, plain.weights, rtol=1e-6)
    assert_close(scaled.diffusion / units, plain.diffusion, rtol=1e-6)


@pytest.mark.slow
def test_the_noise_budget_binds_and_costs_speed():
    target = sz.targets.equicorrelated(10, 0.3)
    free, capped = (sz.build("ei", target, rng=0, noise_budget=cap) for cap in (None, 6))
    assert_valid(capped)
    assert 5.5 < np.trace(capped.diffusion) <= 6 < np.trace(free.diffusion)
    assert capped.convergence.loss > free.convergence.loss


@pytest.mark.slow
def test_dearer_weights_are_smaller(small):
    cheap = sz.build("ei", small, rng=0, l2=0.1)
    dear = sz.build("ei", small, rng=0, l2=1, warm_start=cheap)
    assert_valid(dear)
    assert np.linalg.norm(dear.weights) < np.linalg.norm(cheap.weights)


@pytest.mark.parametrize(
    "options", [{"max_iterations": 3}, pytest.param({"tolerance": 1e-30}, marks=pytest.mark.slow)]
)
def test_a_miss_is_an_error_that_carries_the_best_network(small, options):
    with pytest.raises(sz.ConvergenceError, match="mismatch of .*(n_inhibitory|tolerance)") as info:
        sz.build("ei", small, rng=0, **options)
    assert_obeys_dale(info.value.best)
    assert not info.value.best.convergence.converged
    assert info.value.mismatch == pytest.approx(true_mismatch(info.value.best), abs=1e-12)


def test_a_miss_is_a_failed_row(small):
    row = sz.compare(small, ["ei"], options={"ei": {"max_iterations": 3}})["ei"]
    assert (row.status, row.slowing_cost) == ("failed", None)
    assert row.covariance_mismatch > 1e-6


def test_the_papers_penalty_reports_its_true_mismatch(small):
    with pytest.warns(sz.SamplerZooWarning, match="does not sample the target exactly") as caught:
        network = sz.build("ei", small, rng=0, method="penalty")
    assert_obeys_dale(network)
    assert f"{true_mismatch(network):.2g}" in str(caught[0].message)
    assert true_mismatch(network) > 1e-4
    assert network.convergence.history[-1] < network.convergence.history[0]


def test_fast_inhibition(small):
    network = sz.build("ei", small, rng=0, inhibitory_time_constant=0.5)
    assert_valid(network)
    assert network.time_constants.tolist() == [1, 1, 1, 0.5, 0.5, 0.5]


def test_random_wiring_is_exact_and_is_saved(sparse_circuit, tmp_path):
    assert_valid(sparse_circuit)
    allowed = sparse_circuit.options["connections"]
    assert not sparse_circuit.weights[~allowed].any()
    for part, chance in ((allowed[:12, :12], 0.1), (allowed[12:], 0.6), (allowed[:12, 12:], 0.6)):
        assert abs(part.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / part.size)
    assert sz.slowing_cost(sparse_circuit) < sz.slowing_cost(
        sz.build("cholesky", sparse_circuit.target)
    )
    sz.save(sparse_circuit, tmp_path / "circuit.npz")
    loaded = sz.load(tmp_path / "circuit.npz")
    np.testing.assert_array_equal(loaded.options["connections"], allowed)
    np.testing.assert_array_equal(loaded.drift, sparse_circuit.drift)


@pytest.mark.parametrize(
    "wiring",
    [
        {},
        pytest.param({"connections": 0.7, "inhibitory_time_constant": 0.5}, marks=pytest.mark.slow),
    ],
)
def test_a_balanced_circuit_with_a_synapse(wiring):
    target = sz.targets.equicorrelated(6, 0.3)
    network = sz.build("ei", target, rng=0, synaptic_time_constant=0.1, balance=0.7, **wiring)
    assert_valid(network)
    assert 0.7 <= sz.analysis.ei_balance(network).cancellation[:6].mean() < 0.75
    assert network.slowest_time_constant() < 10


def test_balance_that_cannot_be_had(small):
    with pytest.raises(sz.InvalidArgumentError, match="below 1"):
        sz.build("ei", small, balance=1)
    with pytest.raises(sz.InvalidArgumentError, match="both kinds of input"):
        sz.build("ei", small, balance=0.5, connections=(0, 1))
    with pytest.warns(
        sz.SamplerZooWarning, match="mean cancellation is .*, where balance is 0.999"
    ):
        network = sz.build("ei", small, rng=0, balance=0.999, max_iterations=400)
    assert true_mismatch(network) < 1e-9


@pytest.mark.parametrize("kind", TARGETS)
def test_the_hamiltonian_network_is_exact_and_obeys_dales_law(kind):
    network, dim = sz.build("hamiltonian-ei", TARGETS[kind]), TARGETS[kind].dim
    assert network.weights[:, :dim].min() >= 0 >= network.weights[:, dim:].max()
    assert true_mismatch(network) < 1e-8


def test_the_hamiltonian_network_is_balanced_on_the_papers_target(toy):
    network = sz.build("hamiltonian-ei", toy)
    assert 2.3175 / sz.slowing_cost(network) == pytest.approx(16, rel=0.05)
    assert sz.analysis.ei_balance(network).correlation[:100].mean() < -0.85


@pytest.mark.slow
def test_a_mask_is_read_as_to_and_from(small):
    allowed = np.ones((8, 8), dtype=bool)
    allowed[:3, :3] = allowed[0, 3:5] = False
    network = sz.build(
        "ei", small, rng=0, connections=scipy.sparse.csr_array(allowed), noise_budget=12
    )
    assert_valid(network)
    assert not network.weights[~allowed].any()
    assert network.weights[3:5, 0].any()
    assert np.trace(network.diffusion) <= 12


@pytest.mark.slow
def test_wiring_that_cannot_carry_the_target_says_what_can():
    target, options = sz.targets.spiked(8, rng=0), {"rng": 0, "connections": "0.1,0.6"}
    with pytest.raises(sz.ConvergenceError, match="wiring cannot carry") as info:
        sz.build("ei", target, n_inhibitory=2, **options)
    assert_obeys_dale(info.value.best)
    advised = int(re.search(r"Try (\d+) inhibitory", str(info.value))[1])
    assert_valid(sz.build("ei", target, n_inhibitory=advised, **options))


def test_a_short_budget_is_not_blamed_on_the_wiring(small):
    with pytest.raises(sz.ConvergenceError, match="larger max_iterations"):
        sz.build("ei", small, rng=0, connections=0.7, max_iterations=5)


@pytest.mark.parametrize(
    "connections",
    [1.5, "dense", (0.1, 0.2, 0.3), np.full((5, 5), 0.5), np.ones((3, 3)), np.ones((6, 6))],
)
def test_bad_connections(small, connections):
    with pytest.raises(sz.InvalidArgumentError, match="connections must"):
        sz.build("ei", small, connections=connections, n_inhibitory=2)


def assert_gradient(function, position, directions):
    gradient = function(position)[1]
    for direction in directions:
        ahead, behind = (function(position + step * direction)[0] for step in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-8)


def blockwise_directions(size, first_block, rng):
    """One direction for each kind of variable, so that none can hide behind another."""
    kinds = np.searchsorted([first_block, size - 2, size - 1], np.arange(size), "right")
    return [rng.normal(size=size) * (kinds == kind) for kind in range(4)]


DEMANDS = [(None, 0, None), (2, 0, None), (None, 0.2, None), (None, 0, 0.8), (2, 0.2, 0.8)]


@pytest.mark.parametrize(("budget", "synapse", "balance"), DEMANDS)
@pytest.mark.parametrize("lag", [0.6, 1])
def test_the_gradients_of_the_exact_method(small, budget, synapse, balance, lag):
    rng = np.random.default_rng(0)
    problem = Problem(small, 2, 0.1, None, budget, None, lag, synapse, balance)
    chart = (SynapticChart if synapse else Chart)(problem, Member.random(problem, rng))
    penalties = Penalties(0.3, rng.normal(size=(5, 5)), 0.2, balance_aim=0.8)
    directions = blockwise_directions(len(chart.origin), 10, rng)
    position = 0.2 * rng.normal(size=len(chart.origin))
    assert_gradient(lambda x: chart.lagrangian(x, penalties), position, directions)
    assert_gradient(lambda x: chart.infeasibility(x, 0.7), position, directions)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [None, 2])
def test_the_gradient_of_the_penalty_method(small, budget):
    rng, problem = np.random.default_rng(0), Problem(small, 3, 0.1, None, budget, None, 0.6)
    search = Search(problem, 2000)
    cost = PenaltyCost(problem, search.finish(search.settle(search.approach(rng))))
    position = cost.start + 0.01 * rng.normal(size=cost.start.shape)
    assert_gradient(cost, position, blockwise_directions(len(position), 36, rng))


@pytest.mark.parametrize(("budget", "synapse", "balance"), DEMANDS)
def test_the_derivatives_in_the_weights(small, budget, synapse, balance):
    rng = np.random.default_rng(0)
    synapses = WeightChart(
        Problem(small, 3, 0.1, None, budget, rng.random((6, 6)) < 0.7, 0.6, synapse, balance)
    )
    position = rng.uniform(0.3, 0.6, np.count_nonzero(synapses.problem.signs) + 2)
    shift = np.cov(rng.normal(size=(3, 5)))
    steps = 1e-6 * np.eye(len(position))[[0, 5, -3, -2, -1]]
    assert_gradient(
        lambda x: synapses.lagrangian(x, shift, 0.3, np.float64, 0.8), position, 1e6 * steps
    )
    for step in steps:
        ahead, behind = synapses.circuit(position + step), synapses.circuit(position - step)
        changes = ahead.weights - behind.weights, ahead.log_noise - behind.log_noise
        assert_close(
            synapses.circuit(position).error_change(*changes), ahead.error - behind.error, 1e-5
        )
