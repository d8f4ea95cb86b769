"""Draws are made in the unconstrained space, constrained as a sampler would, and then recovered."""

import numpy as np
import pytest
from scipy.special import expit

import samplerzoo as sz
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.forecast.unconstrained import CannotPredict, sampled_variables, unconstrained

N_DRAWS = 4000


def free_draws(dim, std=0.8):
    """Return correlated draws, since their correlations are what the forecast needs."""
    noise = np.random.default_rng(0).standard_normal((N_DRAWS, dim + 1))
    return std * (0.8 * noise[:, 1:] + 0.6 * noise[:, :1])


def simplex(free):
    """Break a stick, and leave out the last piece, which the others fix."""
    shares = expit(free)
    return shares * np.cumprod(1 - shares, axis=1) / (1 - shares)


def ordered(free):
    return np.cumsum(np.column_stack([free[:, 0], np.exp(free[:, 1:])]), axis=1)


# The number of free values, and the map from those to what is saved.
ALONE = {
    "none": (1, lambda free: free),
    "none, far from zero": (1, lambda free: free + 50),
    "positive": (1, np.exp),
    "probability": (1, expit),
    "correlation": (1, lambda free: np.tanh(free / 2)),
}
KNOWN = ALONE | {
    "simplex": (3, simplex),
    "ordered": (3, ordered),
    "positive and ordered": (3, lambda free: np.cumsum(np.exp(free), axis=1)),
}
UNKNOWN = {
    "lower": lambda free: -3 + np.exp(free),
    "lower, above zero": lambda free: 3 + np.exp(free),
    "upper": lambda free: 7 - np.exp(-free),
    "negative": lambda free: -np.exp(-free),
    "both": lambda free: -5 + 20 * expit(free),
}


def constrained(*kinds):
    sizes, maps = zip(*(KNOWN[kind] for kind in kinds), strict=True)
    free = free_draws(sum(sizes))
    parts = np.split(free, np.cumsum(sizes)[:-1], axis=1)
    return free, np.hstack([save(part) for save, part in zip(maps, parts, strict=True)])


def assert_equal_but_for_a_shift(found, free):
    np.testing.assert_allclose(found - found.mean(axis=0), free - free.mean(axis=0), atol=1e-8)


@pytest.mark.parametrize("second", KNOWN)
@pytest.mark.parametrize("first", KNOWN)
def test_each_constraint_is_undone_whatever_comes_before_it(first, second):
    free, saved = constrained(first, second)
    assert_equal_but_for_a_shift(unconstrained(saved, free.var(axis=0)), free)


def test_a_third_simplex_starts_from_a_whole_stick():
    free, saved = constrained("simplex", "simplex", "positive", "simplex")
    assert_equal_but_for_a_shift(unconstrained(saved, free.var(axis=0)), free)


def test_a_simplex_that_would_fit_into_what_an_earlier_share_left_is_still_its_own():
    free = free_draws(4, std=0.3) + np.array([-1, -1, -1, 2])
    saved = np.column_stack([expit(free[:, 0]), free[:, 1], simplex(free[:, 2:])])
    assert np.all(saved[:, 2] < 1 - saved[:, 0])
    assert_equal_but_for_a_shift(unconstrained(saved, free.var(axis=0)), free)


@pytest.mark.parametrize("error", [0.8, 1.25])
def test_a_metric_as_noisy_as_a_warm_up_leaves_it_is_enough(error):
    free, saved = constrained(*KNOWN)
    assert_equal_but_for_a_shift(unconstrained(saved, error * free.var(axis=0)), free)


def test_without_a_metric_the_shape_of_a_variable_shows_its_constraint():
    free, saved = constrained(*ALONE)
    assert_equal_but_for_a_shift(unconstrained(saved, None), free)


def test_a_gaussian_that_happens_to_lie_within_bounds_is_left_alone():
    free = 0.5 + free_draws(20, std=0.01)
    np.testing.assert_array_equal(unconstrained(free, None), free)


def test_the_metric_tells_a_narrow_scale_from_a_free_variable_of_the_same_shape():
    free = free_draws(1, std=0.02)
    saved = 5 * np.exp(free)
    assert_equal_but_for_a_shift(unconstrained(saved, free.var(axis=0)), free)
    np.testing.assert_array_equal(unconstrained(saved, saved.var(axis=0)), saved)


def test_a_variance_too_small_for_the_metric_to_resolve_is_kept():
    free = free_draws(1, std=1e-4)
    np.testing.assert_array_equal(unconstrained(free, np.array([2e-6])), free)


@pytest.mark.parametrize("kind", UNKNOWN)
def test_bounds_that_are_not_known_are_undone_by_ranks(kind):
    free = free_draws(1, std=1.5)
    found = unconstrained(UNKNOWN[kind](free), free.var(axis=0))
    # n normal order statistics stray from their places by about √(log log n / n) of a deviation.
    assert np.std(found - free) < 3 * 1.5 * np.sqrt(np.log(np.log(N_DRAWS)) / N_DRAWS)


def run_of(columns, statistics=None, **origin):
    draws = np.column_stack(list(columns.values())).reshape(4, -1, len(columns))
    recorded = {key: values.reshape(4, -1) for key, values in (statistics or {}).items()}
    fields = {"names": tuple(columns), "statistics": recorded, "origin": sz.Origin(**origin)}
    return Chains.of(sz.Trace(np.arange(draws.shape[1]), draws, **fields))


def sampled(chains):
    return [chains.labels[at] for at in sampled_variables(chains)]


def cholesky_factor(size, spelling, by_columns):
    """Name the entries that vary in the factor of a correlation matrix, and those that are free."""
    factor = np.zeros((N_DRAWS, size, size))
    rows, columns = np.tril_indices(size, -1)
    factor[:, rows, columns] = free_draws(len(rows))
    factor += np.eye(size)
    factor /= np.linalg.norm(factor, axis=2, keepdims=True)
    places = [(i, j) for i in range(1, size) for j in range(i + 1)]
    places.sort(key=lambda place: place[::-1] if by_columns else place)
    saved = {spelling.format(i + 1, j + 1): factor[:, i, j].round(6) for i, j in places}
    return saved, [spelling.format(i + 1, j + 1) for i, j in places if i != j]


@pytest.mark.parametrize("by_columns", [False, True])
@pytest.mark.parametrize("spelling", ["L.{}.{}", "L[{},{}]", "L[{}, {}]"])
@pytest.mark.parametrize("size", [2, 4, 11])
def test_the_diagonal_of_a_cholesky_factor_was_not_sampled(size, spelling, by_columns):
    saved, free = cholesky_factor(size, spelling, by_columns)
    assert sampled(run_of(saved)) == free


def test_a_cholesky_factor_is_told_from_the_matrices_around_it():
    first, free_in_first = cholesky_factor(3, "L.{}.{}", by_columns=True)
    second, free_in_second = cholesky_factor(2, "M.{}.{}", by_columns=True)
    plain = dict(zip(["B.2.1", "B.2.2"], 0.7 + free_draws(2, std=0.01).T, strict=True))
    saved = first | plain | second | {"derived": plain["B.2.1"] ** 2}
    free = [*free_in_first, *plain, *free_in_second]
    assert sampled(run_of(saved, program="Stan", inverse_metric=[1] * len(free))) == free


def energies(dim, sign=1, mass=1):
    """Return what a Hamiltonian sampler records in so many dimensions, with lp of either sign."""
    position, momentum = np.random.default_rng(1).standard_normal((2, N_DRAWS, dim))
    potential = 30 + np.sum(position**2, axis=1) / 2
    return {"energy": potential + mass * np.sum(momentum**2, axis=1) / 2, "lp": -sign * potential}


def variables(count):
    return {f"x{at}": values for at, values in enumerate(free_draws(count).T)}


@pytest.mark.parametrize("sign", [1, -1], ids=["log density", "potential energy"])
@pytest.mark.parametrize("dim", [1, 3, 20])
class TestTheKineticEnergyCountsTheDimensions:
    @pytest.mark.parametrize("program", ["Stan", "PyMC", "PyMC with NumPyro", "nutpie"])
    def test_what_follows_the_parameters_is_derived(self, dim, sign, program):
        chains = run_of(variables(dim + 2), energies(dim, sign), program=program)
        assert sampled_variables(chains) == list(range(dim))

    def test_a_program_that_sorts_its_names_must_give_the_parameters_alone(self, dim, sign):
        chains = run_of(variables(dim), energies(dim, sign), program="NumPyro")
        assert sampled_variables(chains) == list(range(dim))
        with pytest.raises(CannotPredict, match=f"about {dim} dimensions.*are derived"):
            sampled_variables(run_of(variables(dim + 1), energies(dim, sign), program="NumPyro"))

    def test_one_missing_parameter_is_noticed(self, dim, sign):
        with pytest.raises(CannotPredict, match=f"about {dim + 1} dimensions, and only {dim} "):
            sampled_variables(run_of(variables(dim), energies(dim + 1, sign)))


@pytest.mark.parametrize("count", [399, 401])
def test_a_count_within_the_error_of_the_energy_is_accepted(count):
    # The mean of χ² has a standard error of √(2 · 400 / 4,000), or 0.45.
    assert len(sampled_variables(run_of(variables(count), energies(400)))) == count


@pytest.mark.parametrize("mass", [0, 0.5, 2])
def test_an_energy_that_is_not_chi_squared_counts_nothing(mass):
    assert len(sampled(run_of(variables(12), energies(4, mass=mass), program="Stan"))) == 12


def test_a_kinetic_energy_that_goes_negative_counts_nothing():
    recorded = energies(4, mass=0)
    recorded["energy"] += np.random.default_rng(2).normal(2, np.sqrt(2), N_DRAWS)  # as χ²₄ / 2
    assert len(sampled(run_of(variables(12), recorded, program="Stan"))) == 12


def test_a_saved_metric_outranks_the_energy():
    chains = run_of(variables(5), energies(4), program="Stan", inverse_metric=(1, 1))
    assert sampled(chains) == ["x0", "x1"]
