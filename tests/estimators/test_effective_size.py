"""The effective sample size, against closed forms and against ArviZ."""

import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import samplerzoo as sz
from samplerzoo.estimators.spectrum import average
from tests.autoregressions import autoregression


def correlation_time(keep, length=1000):
    lags = np.arange(1, length)
    return 1 + 2 * np.sum((1 - lags / length) * np.real(keep**lags))


def sizes_of(chains):
    return average(list(chains)).effective_size(sum(map(len, chains)))


@pytest.mark.slow
@pytest.mark.parametrize("keep", [0, 0.5, -0.3, -0.9, 0.9 * np.exp(0.5j)])
def test_no_variable_among_hundreds_is_far_from_the_truth(keep):
    ratios = sizes_of(autoregression(keep, (4, 1000, 384))) * correlation_time(keep) / 4000
    assert ratios.min() > 0.5
    assert ratios.max() < 1.5


def test_bulk_and_tail_sizes_are_those_of_arviz_on_a_reversible_chain():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    draws = np.exp(autoregression(0.7, (4, 500, 10)))
    data = arviz.convert_to_dataset(draws)
    ranks = scipy.stats.rankdata(draws.reshape(2000, 10), axis=0).reshape(draws.shape)
    bulk = sizes_of(scipy.stats.norm.ppf((ranks - 3 / 8) / (2000 + 1 / 4)))
    tails = [sizes_of(draws <= quantile) for quantile in np.quantile(draws, [0.05, 0.95], (0, 1))]
    np.testing.assert_allclose(bulk, arviz.ess(data, method="bulk")["x"], rtol=0.01)
    theirs = arviz.ess(data, method="tail", prob=0.05)  # ArviZ 1 has other tails by default
    np.testing.assert_allclose(np.minimum(*tails), theirs["x"], rtol=0.01)


def test_easy_chains_need_no_autoregression(monkeypatch):
    monkeypatch.delattr("samplerzoo.estimators.spectrum.spectrum_at_zero")
    assert sizes_of(autoregression(0.5, (4, 1000, 50))).shape == (50,)


@pytest.mark.parametrize("lengths", [[4000], [2500, 1000, 470, 30]])
def test_chains_of_any_lengths(lengths):
    draws = autoregression(0.5, (len(lengths), max(lengths), 100))
    ratios = sizes_of([chain[:n] for chain, n in zip(draws, lengths, strict=True)]) * 3 / 4000
    assert np.all((ratios > 0.5) & (ratios < 1.5))
    assert np.median(ratios) == pytest.approx(1, abs=0.05)


def test_a_slow_direction_is_found_though_it_is_faint_in_every_variable():
    draws = autoregression(0, (4, 1000, 64))
    draws[..., 0] = autoregression(0.98, (4, 1000), seed=1)
    mixed = draws @ scipy.linalg.hadamard(64) / 8
    exact = 4000 / (63 / 64 + correlation_time(0.98) / 64)
    # Geyer's rule alone gives about twice the truth.
    assert 1 / 1.5 < np.median(sizes_of(mixed)) / exact < 1.5


def test_a_weak_rotation_is_found_from_a_strong_one_beside_it():
    network = sz.build("random-skew", sz.targets.wishart(8, 10, rng=0), rng=0)
    exact = 4 * sz.effective_sample_size(network, 500, 0.1)
    runs = (network.simulate(500, dt=0.1, n_chains=4, rng=seed).draws for seed in range(6))
    ratios = np.array([sizes_of(draws) / exact for draws in runs])
    assert np.all((ratios > 1 / 1.5) & (ratios < 1.5))


@pytest.mark.parametrize("offset", [0.04, 3])
def test_chains_that_sit_apart_are_worth_what_their_means_say(offset):
    """The smaller offset is lost in the noise of any one lag, and so Geyer's rule misses it."""
    draws = autoregression(0, (4, 20_000, 10)) + offset * np.array([-1, -1, 1, 1])[:, None, None]
    from_means = draws.var(axis=(0, 1)) / (draws.mean(axis=1).var(axis=0, ddof=1) / 4)
    assert 1 / 2 < np.median(sizes_of(draws) / from_means) < 2


@pytest.mark.parametrize("length", [2, 3, 20])
def test_short_constant_and_repeated_series_get_finite_errors(length):
    draws = autoregression(0, (2, length, 40))
    draws[..., 0] = 7
    draws[..., 1] = draws[..., 2]
    draws[..., 3] = (-1) ** np.arange(length)
    draws[..., 4] = [[0], [1]]
    errors = average(list(draws)).error_variance
    assert errors[0] == 0
    assert np.all(np.isfinite(errors[1:]) & (errors[1:] > 0))
