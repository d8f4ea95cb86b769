"""Estimate asymptotic variances from independent chains, by the means of batches of their draws.

The autocovariance of the batch means is summed over a few lags, which unlike their variance alone
has no bias of order 1 / length. The batches are lengthened until it has gone beyond those lags.
"""

import math

import numpy as np

from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array, Seed
from samplerzoo.errors import RunTooShortError
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.observable import Observables
from samplerzoo.measures.trials import Trials

_N_CHAINS, _N_BATCHES, _LAGS_SUMMED = 256, 64, 8  # which give a standard error of 4.5%
_MOST_CORRELATION = 0.25  # of neighbouring batches, which then span three decay times
# A faint slow mode shows in the sum over later lags. The bar is low, at 2 standard errors, since a
# false alarm costs only a longer run.
_LAGS_WATCHED, _BEYOND_CHANCE = 32, 2
# With no more than this lost between draws, their sum is within 0.7% of the integral.
_MOST_DECORRELATION = 0.25
_GROWTH_FACTOR = 4
_MOST_DRAWS = 2**22  # in each chain, which take minutes
_VALUES_AT_ONCE = 2**24  # of a sampler that cannot stream, which is 128 MiB


def simulated_variances(
    trials: Trials,
    observables: Observables,
    mean: Array,
    dt: float,
    batch_duration: float,
    seed: Seed = 0,
) -> list[Estimate]:
    """Begin with draws `dt` apart and batches this long, and refine both as the draws require."""
    rng = np.random.default_rng(seed)
    with progress_bar("simulating") as advance:
        while (batch_draws := math.ceil(batch_duration / dt)) * _N_BATCHES <= _MOST_DRAWS:
            means, decorrelation = _batch_means(trials, observables, mean, dt, batch_draws, rng)
            means -= means.mean(axis=(0, 1))
            by_lag = np.array(
                [
                    np.mean(means[:, lag:] * means[:, : _N_BATCHES - lag], axis=1)
                    for lag in range(_LAGS_WATCHED + 1)
                ]
            )
            if decorrelation > _MOST_DECORRELATION and dt != trials.step_duration:
                dt /= _GROWTH_FACTOR
            elif _are_too_short(by_lag):
                batch_duration *= _GROWTH_FACTOR
            else:
                sums = by_lag[0] + 2 * by_lag[1 : _LAGS_SUMMED + 1].sum(axis=0)
                values, errors = _with_standard_errors(batch_draws * dt * sums)
                return [Estimate(*one, _N_CHAINS - 1) for one in zip(values, errors, strict=True)]
            advance()
    raise RunTooShortError(
        "The asymptotic variance has to be simulated, and its time scales are too far apart for "
        f"{_MOST_DRAWS:,} draws a chain. It may be infinite, or zero. For the errors after a "
        "finite time, use simulated_error."
    )


def _are_too_short(by_lag: Array) -> bool:
    variances, with_neighbours = by_lag[:2].mean(axis=1)
    left_out, errors = _with_standard_errors(by_lag[_LAGS_SUMMED + 1 :].sum(axis=0))
    # The threshold rises with the number of observables, as the largest of that many errors does.
    by_chance = math.sqrt(_BEYOND_CHANCE**2 + 2 * math.log(len(variances)))
    return bool(
        np.any(np.abs(with_neighbours) > _MOST_CORRELATION * variances)
        or np.any(left_out > by_chance * errors)
    )


def _with_standard_errors(by_chain: Array) -> tuple[Array, Array]:
    return by_chain.mean(axis=0), by_chain.std(axis=0, ddof=1) / math.sqrt(len(by_chain))


def _batch_means(
    trials: Trials,
    observables: Observables,
    mean: Array,
    dt: float,
    batch_draws: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Return the (chain, batch, observable) means, and the most correlation lost in one `dt`."""
    n_draws, count = batch_draws * _N_BATCHES, len(observables.slopes)
    sums = np.zeros((_N_CHAINS, _N_BATCHES, count))
    squared_moves, squares = np.zeros((2, count))
    held_at_once = 1 if trials.step_duration else n_draws * _N_CHAINS * len(mean)
    n_parts = min(_N_CHAINS, math.ceil(held_at_once / _VALUES_AT_ONCE))
    for chains in np.array_split(np.arange(_N_CHAINS), n_parts):
        done = 0
        for draws in trials.checked_chunks(chains, n_draws * dt, dt, rng):
            values = observables.at(draws - mean)
            batch_of_each = (done + np.arange(draws.shape[1])) // batch_draws
            batches, starts = np.unique(batch_of_each, return_index=True)
            sums[np.ix_(chains, batches)] += np.add.reduceat(values, starts, axis=1)
            squared_moves += np.sum(np.diff(values, axis=1) ** 2, axis=(0, 1))
            squares += np.sum(values**2, axis=(0, 1))
            done += draws.shape[1]
    spread = squares - sums.sum(axis=(0, 1)) ** 2 / (n_draws * _N_CHAINS)
    return sums / batch_draws, float(np.max(squared_moves / np.where(spread > 0, 2 * spread, 1)))
