"""Estimation errors measured by simulation, with their spread over trials."""

from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, Seed
from samplerzoo.capabilities import Streams
from samplerzoo.evaluation import contract
from samplerzoo.evaluation.estimation import EstimationError, draw_counts
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.progress import progress_bar
from samplerzoo.sampler import Sampler

_BATCH_VALUES = 2**20


@attrs.frozen(eq=False)
class SimulatedError(EstimationError):
    """Estimates of the errors in :class:`EstimationError`, from independent trials.

    Attributes
    ----------
    mean_spread, covariance_spread : (L,) ndarray
        The standard deviation over trials of one trial's error: the paper's error bars.
    mean_standard_error, covariance_standard_error : (L,) ndarray
        The standard errors of `mean_rmse` and `covariance_rmse`.
    n_trials : int
    """

    mean_spread: Array = attrs.field(converter=validation.read_only)
    covariance_spread: Array = attrs.field(converter=validation.read_only)
    mean_standard_error: Array = attrs.field(converter=validation.read_only)
    covariance_standard_error: Array = attrs.field(converter=validation.read_only)
    n_trials: int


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
    times, counts = draw_counts(durations, dt)
    n_trials = validation.count("n_trials", n_trials, minimum=2)
    if centre not in ("true", "sample"):
        raise validation.unknown("centre", centre, ["true", "sample"])
    contract.check_range(sampler.target)
    generator, dim = validation.generator(rng), sampler.target.dim
    held = dim * (max(dim, 64) if isinstance(sampler, Streams) else max(dim, *counts))
    starts = range(0, n_trials, max(1, _BATCH_VALUES // held))

    squares = np.empty((2, n_trials, len(counts)))
    with blas_threads(dim), progress_bar("simulating", len(starts)) as advance:
        for start in starts:
            batch = squares[:, start : start + starts.step]
            chunks = contract.draws(sampler, float(times.max()), dt, batch.shape[1], generator)
            for n, mean, second in _running_moments(chunks, sampler.target.mean, counts):
                error = second - sampler.target.covariance
                if centre == "sample":
                    error -= mean[:, :, None] * mean[:, None, :]
                columns = np.equal(counts, n)
                batch[0][:, columns] = np.mean(mean**2, axis=1)[:, None]
                batch[1][:, columns] = np.mean(error**2, axis=(1, 2))[:, None]
            advance()

    rmse = np.sqrt(squares.mean(axis=1))
    spread = np.sqrt(squares).std(axis=1, ddof=1)
    relative = squares / np.where(rmse > 0, rmse, 1)[:, None]
    standard = relative.std(axis=1, ddof=1) / (2 * np.sqrt(n_trials))
    return SimulatedError(
        times, rmse[0], rmse[1], spread[0], spread[1], standard[0], standard[1], n_trials
    )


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
