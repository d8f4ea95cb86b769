"""Every way to give the matrices, with every kind of time constant, with and without a synapse.

Each option has shortcuts of its own, which are wrong beside some of the others. So all are checked
together, against dense equations that SciPy solves.
"""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_average_is, assert_close, outer, rates_and_currents

AXES = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
MODES, PAIR = np.array([0.6, -0.5, -2]), np.array([[0.4, -1.5], [1, -0.8]])
LAYERED = np.array([PAIR, PAIR.T / 2, -PAIR.T / 3])
LAYERED_NOISE = np.array([[[1, 0.3], [0.3, 2]], [[0, 0], [0, 1]], [[3, -1], [-1, 1]]])


def along(axes, values):
    return sz.Blocks(axes, values), axes * values @ axes.T


def grouped(*blocks):
    return sz.Blocks(AXES, blocks), AXES @ scipy.linalg.block_diag(*blocks) @ AXES.T


def layered(stack):
    rows = [[AXES * stack[:, i, j] @ AXES.T for j in range(2)] for i in range(2)]
    return sz.Blocks(AXES, stack), np.block(rows)


def dense(matrix):
    return matrix[1], matrix[1]


NOISE = along(AXES, np.array([1, 2, 0.5]))
# The weights and the diffusion, each as it is given and as it is written out.
FORMS = {
    "dense": (dense(layered(LAYERED)), dense(layered(LAYERED_NOISE))),
    "modes": (along(AXES, MODES), NOISE),
    "modes with hidden units": (layered(LAYERED), layered(LAYERED_NOISE)),
    "groups": (grouped(PAIR, [[0.3]]), grouped(LAYERED_NOISE[0], [[0.5]])),
    "modes with dense noise": (along(AXES, MODES), dense(NOISE)),
    "modes with noise on other axes": (along(AXES.T, MODES), NOISE),
}
TIMES = {"unit": None, "slow": np.full(6, 2.5), "unequal": np.array([1, 0.5, 2, 0.7, 1.4, 3])}
MEAN = np.array([1, -2, 0.5])


@pytest.fixture(
    scope="module",
    params=itertools.product(FORMS, TIMES, [None, 0.3]),
    ids=lambda options: "-".join(map(str, options)),
)
def case(request):
    """Return a network, beside what SciPy makes of the same numbers without it."""
    form, kind, synapse = request.param
    (weights, W), (diffusion, D) = FORMS[form]
    times = None if TIMES[kind] is None else TIMES[kind][: len(W)]
    fields = {"time_constants": times, "synaptic_time_constant": synapse}
    case = SimpleNamespace(weights=W, diffusion=D, n_units=len(W), fields=fields, **fields)
    case.drift, case.noise = rates_and_currents(case)
    case.whole = scipy.linalg.solve_continuous_lyapunov(case.drift, -2 * case.noise)
    case.target = sz.Gaussian(case.whole[:3, :3], MEAN)
    case.network = sz.LinearNetwork(case.target, weights, diffusion, **fields)
    return case


def lagged(case, lag):
    return (scipy.linalg.expm(lag * case.drift) @ case.whole)[:3, :3]


def test_the_matrices_and_the_covariances_are_those_of_the_equations(case):
    network, cells = case.network, slice(case.n_units)
    assert_close(network.weights, case.weights)
    assert_close(network.diffusion, case.diffusion)
    assert_close(network.drift, case.drift)
    assert_close(network.full_covariance(), case.whole[cells, cells])
    expected = [lagged(case, 1.7).T, lagged(case, 0), lagged(case, 0.4)]
    assert_close(network.lagged_covariance([-1.7, 0, 0.4]), expected)
    assert not sz.is_biased(network)


def test_a_displacement_decays_as_the_equations_say(case):
    network, size = case.network, case.n_units
    with_currents = np.tile(np.eye(size), (len(case.drift) // size, 1))
    expected = (scipy.linalg.expm(0.8 * case.drift) @ with_currents)[:size]
    assert_close(network.propagator(0.8), expected)
    assert_close(network.response(0.8)[0][1], expected[:3, :3])
    gain = sz.analysis.transient_amplification(network, 0.8)
    assert gain == pytest.approx(np.linalg.norm(expected, 2))
    slowest = -1 / np.linalg.eigvals(case.drift).real.max()
    assert network.slowest_time_constant() == pytest.approx(slowest)


def test_the_slowing_cost_and_the_decorrelation_time_follow_from_the_lagged_covariance(case):
    columns = case.whole[:, :3]
    integral = scipy.linalg.solve_continuous_lyapunov(case.drift, -columns @ columns.T)
    assert sz.slowing_cost(case.network) == pytest.approx(np.trace(integral[:3, :3]) / (2 * 3**2))
    left = np.linalg.norm(lagged(case, sz.decorrelation_time(case.network)))
    assert left == pytest.approx(np.linalg.norm(lagged(case, 0)) / np.e, rel=1e-5)


def test_the_estimation_errors_are_sums_over_all_pairs_of_draws(case):
    K = np.array([lagged(case, 0.5 * k) for k in range(8)])
    gaps = np.abs(np.subtract.outer(range(8), range(8)))
    of_means = np.diagonal(K, axis1=1, axis2=2)[gaps].mean(axis=(0, 1))
    of_products = (np.trace(K, axis1=1, axis2=2) ** 2 + np.einsum("kij,kji->k", K, K))[gaps].mean()
    errors = sz.estimation_error(case.network, [4], dt=0.5)
    assert_close(errors.mean_rmse, [np.sqrt(of_means.mean())])
    assert_close(errors.covariance_rmse, [np.sqrt(of_products) / 3])
    assert_close(sz.effective_sample_size(case.network, 4, dt=0.5), np.diag(K[0]) / of_means)


def test_the_spectra_are_those_of_the_resolvent(case):
    gains = np.linalg.inv(2j * np.pi * 0.2 * np.eye(len(case.drift)) - case.drift)[:3]
    density = (gains @ (2 * case.noise) @ gains.conj().T).real
    assert_close(sz.analysis.power_spectrum(case.network, [0.2]), [np.diag(density)])
    assert_close(sz.analysis.population_spectrum(case.network, [0.2]), [density.mean()])


def test_the_rotation_is_the_covariance_of_the_rates_with_their_velocities(case):
    cells = slice(case.n_units)
    times = np.ones(case.n_units) if case.time_constants is None else case.time_constants
    gains, flow = 1 + (case.synaptic_time_constant or 0) / times, case.drift @ case.whole
    expected = np.add.outer(gains, gains) / 2 * (flow - flow.T)[cells, cells] / 2
    np.testing.assert_allclose(sz.analysis.skew_matrix(case.network), expected, atol=1e-10)


def test_the_constant_input_holds_the_cells_at_the_mean(case):
    rest = np.linalg.solve(np.eye(case.n_units) - case.weights, case.network.constant_input(4))
    assert_close(rest, 4 + np.pad(MEAN, (0, case.n_units - 3)))


def test_a_simulation_has_the_mean_and_the_lagged_covariance_of_every_cell(case):
    cells = slice(case.n_units)
    trace = case.network.simulate(1.2, dt=0.6, n_chains=3000, record_hidden=True, rng=0)
    first, second = np.dstack([trace.draws - MEAN, trace.hidden]).transpose(1, 0, 2)
    assert_average_is(second, 0)
    assert_average_is(outer(second, second), case.whole[cells, cells])
    later = scipy.linalg.expm(0.6 * case.drift) @ case.whole
    assert_average_is(outer(second, first), later[cells, cells])


def test_every_other_route_to_the_network_keeps_its_options(case, tmp_path):
    times = 1 if case.time_constants is None else case.time_constants[:, None]
    drift = (case.weights - np.eye(case.n_units)) / times
    sz.save(case.network, tmp_path / "network.npz")
    for network in (
        sz.load(tmp_path / "network.npz"),
        sz.LinearNetwork.from_drift(case.target, drift, case.diffusion, **case.fields),
    ):
        assert_close(network.lagged_covariance(0.4), lagged(case, 0.4))
    copy = sz.analysis.robustness(case.network, jitter=0, n_trials=1)
    assert copy.covariance_mismatch[0] < 1e-10


@pytest.mark.parametrize("synapse", [None, 0.3])
@pytest.mark.parametrize("times", [None, [2.5, 2.5], [0.5, 2]])
def test_bare_weights_get_the_target_that_they_sample(times, synapse):
    fields = {"time_constants": times and np.array(times), "synaptic_time_constant": synapse}
    given = SimpleNamespace(weights=PAIR, diffusion=9 * np.eye(2), n_units=2, **fields)
    drift, noise = rates_and_currents(given)
    expected = scipy.linalg.solve_continuous_lyapunov(drift, -2 * noise)[:2, :2]
    network = sz.LinearNetwork.from_weights(PAIR, noise_std=3, **fields)
    assert_close(network.target.covariance, expected)
    assert_close(network.stationary_covariance(), expected)
