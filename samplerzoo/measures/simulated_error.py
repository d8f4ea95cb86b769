"""Estimation errors measured by simulation, with their spread over trials."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array, Seed
from samplerzoo.capabilities import ContinuesItsRun, Streams
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.error_curves import SimulatedError, draw_counts
from samplerzoo.sampler import Sampler, require_sampler

_BATCH_VALUES = 2**20


def simulated_error(
    sampler: Sampler,
    durations: ArrayLike,
    dt: float = 0.1,
    *,
    n_trials: int = 100,
    centre: Literal["true", "sample"] = "true",
    rng: Seed = None,
) -> SimulatedError:
    """Measure by simulation what :func:`estimation_error` computes.

    Each trial is one stationary chain, which serves all the durations. If the sampler can stream,
    the memory used does not grow with the duration.

    Parameters
    ----------
    sampler, durations, dt
        As for :func:`estimation_error`.
    n_trials : int
        At least 2.
    centre : {"true", "sample"}
        The mean about which the covariance is taken. Either way the divisor is n.
    rng : seed or Generator, optional
    """
    require_sampler(sampler)
    times, counts = draw_counts(durations, dt)
    n_trials = validation.count("n_trials", n_trials, minimum=2)
    if centre not in ("true", "sample"):
        raise validation.unknown("centre", centre, ["true", "sample"])

    squares = np.empty((2, n_trials, len(counts)))
    for trials, n, mean, second in _trials(sampler, counts, dt, n_trials, rng):
        error = second - sampler.target.covariance
        if centre == "sample":
            error -= mean[:, :, None] * mean[:, None, :]
        columns = np.equal(counts, n)
        squares[0, trials][:, columns] = np.mean(mean**2, axis=1)[:, None]
        squares[1, trials][:, columns] = np.mean(error**2, axis=(1, 2))[:, None]

    rmse = np.sqrt(squares.mean(axis=1))
    spread = np.sqrt(squares).std(axis=1, ddof=1)
    relative = squares / np.where(rmse > 0, rmse, 1)[:, None]
    # Trials that began on one chain of a recorded run are not quite independent.
    groups = min(n_trials, sampler.run_chains) if isinstance(sampler, ContinuesItsRun) else n_trials
    relative -= relative.mean(axis=1, keepdims=True)
    sums = np.array([relative[:, group::groups].sum(axis=1) for group in range(groups)])
    standard = sums.std(axis=0, ddof=1) * np.sqrt(groups) / (2 * n_trials)
    return SimulatedError(
        times, rmse[0], rmse[1], spread[0], spread[1], standard[0], standard[1], n_trials
    )


def variance_of_means(
    sampler: Sampler, duration: float, dt: float, n_trials: int, rng: Seed
) -> Array:
    """Return the variance over trials of each variable's time average."""
    moments = _trials(sampler, draw_counts(duration, dt)[1], dt, n_trials, rng)
    return np.asarray(np.vstack([mean for _, _, mean, _ in moments]).var(axis=0, ddof=1))


def _trials(
    sampler: Sampler, counts: list[int], dt: float, n_trials: int, rng: Seed
) -> Iterator[tuple[slice, int, Array, Array]]:
    """Run the trials in batches of bounded memory, and yield each batch's running moments."""
    target, generator = sampler.target, validation.generator(rng)
    answers.check_range(target)
    held = min(max(counts), 512) if isinstance(sampler, Streams) else max(counts)
    batch = max(1, _BATCH_VALUES // (target.dim * max(target.dim, held)))
    with blas_threads(target.dim), progress_bar("simulating", -(-n_trials // batch)) as advance:
        for begin in range(0, n_trials, batch):
            trials = slice(begin, min(begin + batch, n_trials))
            chunks = answers.draws(sampler, max(counts) * dt, dt, trials, generator)
            for moments in _running_moments(chunks, target.mean, counts):
                yield trials, *moments
            advance()


def _running_moments(
    chunks: Iterator[Array], centre: Array, counts: list[int]
) -> Iterator[tuple[int, Array, Array]]:
    """Yield n, and each chain's first and second moments over its first n draws, for each n."""
    seen = 0
    first: Array = np.zeros(())
    second: Array = np.zeros(())
    for chunk in chunks:
        cuts = sorted({n - seen for n in counts if 0 < n - seen < chunk.shape[1]})
        for piece in np.split(chunk - centre, cuts, axis=1):
            first = first + piece.sum(axis=1)
            second = second + piece.transpose(0, 2, 1) @ piece
            seen += piece.shape[1]
            if seen in counts:
                yield seen, first / seen, second / seen
