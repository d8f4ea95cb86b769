"""Networks that are searched for, or tuned, behind a synapse."""

import itertools
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import example, given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from samplerzoo_plugins._shared.line_search import minimum_near
from samplerzoo_plugins._shared.second_order import SecondOrder
from samplerzoo_plugins._shared.whitened import WhitenedSynapticNetwork
from tests.support import BUILT_IN


def lag_integral(drift, skew, synapse, metric):
    """Write τK″ + (1 + τ)K′ = AK in first order, and let SciPy integrate it."""
    size, identity = len(drift), np.eye(len(drift))
    state = np.block([[0 * identity, identity], [drift / synapse, -(1 + 1 / synapse) * identity]])
    start = np.vstack([identity, skew])
    integral = scipy.linalg.solve_continuous_lyapunov(state, -start @ metric @ start.T)
    return np.vdot(metric, integral[:size, :size])


@pytest.mark.parametrize("synapse", [0.01, 0.1, 2.0])
@pytest.mark.parametrize("rotation", [0, 0.05, 3])  # real, mixed and complex eigenvalues
def test_one_eigendecomposition_gives_the_integral_and_its_gradients(synapse, rotation):
    rng = np.random.default_rng(0)
    S, root, along_A, along_S = rng.normal(size=(4, 7, 7))
    S, metric = rotation * (S - S.T), root @ root.T
    A = WhitenedSynapticNetwork(S, np.diag(rng.uniform(0.01, 3, 7)), synapse).drift
    found = SecondOrder.if_accurate(A, S, synapse).lag_integral(metric)
    assert found.value == pytest.approx(lag_integral(A, S, synapse, metric), rel=1e-9)
    for dA, dS in ((along_A, 0 * S), (0 * A, along_S)):
        ahead, behind = (
            lag_integral(A + h * dA, S + h * dS, synapse, metric) for h in (1e-6, -1e-6)
        )
        slope = np.vdot(found.by_drift, dA) + np.vdot(found.by_skew, dS)
        assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-4)


def test_a_double_pole_of_one_mode_is_no_special_case():
    critical = np.array([[-(1.1**2) / 0.4]])  # at which τs² + (1 + τ)s = μ has a double root
    found = SecondOrder.if_accurate(critical, np.zeros((1, 1)), 0.1).lag_integral(np.eye(1))
    assert found.value == pytest.approx(lag_integral(critical, np.zeros((1, 1)), 0.1, np.eye(1)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("distance", [0, 1e-14, 1e-9, 1e-5, 1e-2])
def test_a_drift_that_nearly_lacks_an_eigenvector_is_still_right(distance, dtype):
    noise, turn = np.diag([1.0, 3.0]), np.array([[0, 1.0], [-1, 0]])

    def discriminant(size):
        (a, b), (c, d) = WhitenedSynapticNetwork(size * turn, noise, 0.1).drift
        return (a - d) ** 2 + 4 * b * c

    S = (scipy.optimize.brentq(discriminant, 0, 3, xtol=1e-16) + distance) * turn
    network = WhitenedSynapticNetwork(S.astype(dtype), noise.astype(dtype), 0.1)
    expected = lag_integral(network.drift.astype(float), S, 0.1, noise)
    found = network.lag_integral(noise.astype(dtype)).value
    assert found == pytest.approx(expected, rel=float(np.finfo(dtype).eps) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_inhibition_cannot_hide_wrong_signs_by_growing(seed):
    target = sz.targets.equicorrelated(3, -0.45)
    options = {"rng": seed, "synaptic_time_constant": 0.1}
    free = sz.build("ei", target, **options)
    # Rounding decides whether a descent goes on into a better basin, at a loss near 16. So the work
    # that is bounded is that of reaching the goal, and not that of a search which is still gaining.
    with warnings.catch_warnings(action="ignore", category=sz.SamplerZooWarning):
        hurried = sz.build("ei", target, max_iterations=1000, **options)
    assert free.convergence.converged
    assert hurried.convergence.n_evaluations < 1500
    for network in (free, hurried):
        assert network.convergence.loss < 17.8
        assert sz.worst_direction_error(network) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_ei_reaches_variables_that_are_far_narrower_than_the_rest(seed):
    stds = np.r_[1, 6, 40, np.geomspace(100, 500, 9)]
    target = sz.Gaussian(sz.targets.equicorrelated(12, 0.4).covariance * np.outer(stds, stds))
    network = sz.build("ei", target, rng=seed, synaptic_time_constant=0.1)
    feedforward = sz.build("cholesky", target, synaptic_time_constant=0.1)
    assert network.weights[:, :12].min() >= 0 >= network.weights[:, 12:].max()
    assert sz.worst_direction_error(network) < 1e-6
    assert sz.slowing_cost(network) < 0.7 * sz.slowing_cost(feedforward)


@st.composite
def hard_targets(draw):
    """A few shapes of spectrum, up to a condition number of 10⁶, along random axes."""
    dim, condition = draw(st.integers(2, 8)), 10 ** draw(st.floats(0, 6))
    spectra = [np.geomspace(1, condition, dim), np.r_[1, [condition] * (dim - 1)]]
    variances = draw(st.sampled_from([*spectra, np.r_[[1] * (dim - 1), condition]]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    covariance = axes * variances @ axes.T
    return sz.Gaussian((covariance + covariance.T) / 2)


@pytest.mark.parametrize(
    "n_examples", [pytest.param(4, id="few"), pytest.param(80, marks=pytest.mark.slow, id="many")]
)
def test_each_sampler_builds_or_skips_for_a_true_reason(n_examples):
    @settings(max_examples=n_examples)
    @given(hard_targets(), st.just(0) | st.floats(1e-4, 0.5), st.integers(0, 99))
    @example(sz.targets.conditioned(10, 1e5, rng=0), 0.1, 0)
    @example(sz.targets.conditioned(3, 1e6, rng=0), 1e-4, 0)
    def check(target, synapse, seed):
        names = [name for name in BUILT_IN if name != "ei"]
        comparison = sz.compare(target, names, rng=seed, synaptic_time_constant=synapse)
        designed = {"langevin", "cholesky", "random-skew", "optimal-skew"}
        for row in comparison:
            if synapse and row.sampler not in designed:
                assert (row.status, "synapse" in row.message) == ("skipped", True)
            else:
                assert row.status == "ok", row
                assert not (row.biased and comparison.samplers[row.sampler].exact)
        assert comparison["random-skew"].speedup >= 0.99 * comparison["langevin"].speedup

    check()


@pytest.mark.parametrize("guess", [-3, 2.5, 9])
def test_a_line_search_finds_its_way_back_from_infinite_losses(guess):
    def loss(place):
        return (place - 1) ** 2 if place < 2 else np.inf

    assert minimum_near(loss, guess, 0.7, (-10, 10))[0] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dim"), [("random-skew", 6), ("optimal-skew", 6), ("optimal-skew", 251), ("ei", 3)]
)
def test_no_tuner_dies_when_some_of_its_trials_cannot_be_solved(name, dim, monkeypatch):
    solver, calls = sz.linalg.lyapunov_solver, itertools.count()

    failing = (0,) if dim > 250 else (2, 3)  # a ring has few trials, and a descent needs its start

    def sometimes_too_stiff(drift):
        if next(calls) in failing:
            raise sz.PrecisionError("Too stiff.")
        return solver(drift)

    target = sz.Gaussian(np.diag(np.r_[1, np.linspace(300, 1000, dim - 1)]))
    expected = sz.slowing_cost(sz.build(name, target, rng=0))
    monkeypatch.setattr(sz.linalg, "lyapunov_solver", sometimes_too_stiff)
    assert sz.slowing_cost(sz.build(name, target, rng=0)) < 1.2 * expected
    assert next(calls) > 2
