"""Independent stationary chains of a sampler, and the errors of their averages."""

import math
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array, IntArray, Seed
from samplerzoo.capabilities import Streams
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.error_curves import SimulatedError, draw_counts
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, count_draws, require_trace

MOST_SIMULATED_DRAWS = 2**17  # in each trial, beyond which the trials would take many minutes
_BATCH_VALUES = 2**20  # numbers held at once, which is 8 MiB
_DRAWS_IN_A_CHUNK = 512  # roughly, of a sampler that streams


@attrs.frozen(eq=False)
class Trials:
    """A source of trials.

    Attributes
    ----------
    run : callable
        Takes the trials' numbers, a duration, dt and a generator, and returns consecutive chunks.
    streams : bool
        Whether those chunks are small, however long the duration.
    n_families : int, optional
        Trials whose numbers differ by a multiple of this start from the same recorded chain, and
        so are not quite independent. None means that all trials are independent.
    step_duration : float, optional
        The time for which each state is held, if the chains are known to take steps.
    """

    target: Gaussian
    run: Callable[[IntArray, float, float, Seed], Iterable[Trace]]
    streams: bool
    n_families: int | None = None
    step_duration: float | None = None

    @classmethod
    def of(cls, sampler: Sampler) -> "Trials":
        """Take trials from the sampler's own simulation."""

        def run(numbers: IntArray, duration: float, dt: float, rng: Seed) -> Iterable[Trace]:
            if isinstance(sampler, Streams):
                return sampler.stream(duration, dt=dt, n_chains=len(numbers), rng=rng)
            trace = sampler.simulate(duration, dt=dt, n_chains=len(numbers), rng=rng)
            shape = len(numbers), count_draws(duration, dt), sampler.target.dim
            answers.checked("simulate()", require_trace(trace).draws, shape)
            return [trace]

        return cls(sampler.target, run, streams=isinstance(sampler, Streams))

    @property
    def usual_count(self) -> int:
        """The trials behind a figure. In few dimensions, a squared error has a heavier tail."""
        return max(200, min(2000, 20_000 // self.target.dim))

    def errors(
        self,
        durations: ArrayLike,
        dt: float,
        n_trials: int,
        rng: Seed,
        about_sample_mean: bool = False,
    ) -> SimulatedError:
        """Return the root-mean-square errors of the mean and the covariance over the trials."""
        times, counts = draw_counts(durations, dt)
        squares = np.empty((2, n_trials, len(counts)))
        for trials, n, mean, second in self._moments(counts, dt, n_trials, rng):
            error = second - self.target.covariance
            if about_sample_mean:
                error -= mean[:, :, None] * mean[:, None, :]
            columns = np.equal(counts, n)
            squares[0, trials][:, columns] = np.mean(mean**2, axis=1)[:, None]
            squares[1, trials][:, columns] = np.mean(error**2, axis=(1, 2))[:, None]

        rmse = np.sqrt(squares.mean(axis=1))
        spread = np.sqrt(squares).std(axis=1, ddof=1)
        # By the delta method, the standard error of √m is that of m over 2√m. Trials of one
        # family may be correlated, so the variance is taken over the families' sums.
        relative = squares / np.where(rmse > 0, rmse, 1)[:, None]
        relative -= relative.mean(axis=1, keepdims=True)
        n_groups = min(n_trials, self.n_families or n_trials)
        sums = np.array([relative[:, group::n_groups].sum(axis=1) for group in range(n_groups)])
        standard_error = sums.std(axis=0, ddof=1) * np.sqrt(n_groups) / (2 * n_trials)
        return SimulatedError(
            times,
            rmse[0],
            rmse[1],
            spread[0],
            spread[1],
            standard_error[0],
            standard_error[1],
            n_trials,
        )

    def variances_of_means(self, duration: float, dt: float, n_trials: int, rng: Seed) -> Array:
        """Return the variance over trials of each variable's time average."""
        moments = self._moments([count_draws(duration, dt)], dt, n_trials, rng)
        return np.asarray(np.vstack([mean for _, _, mean, _ in moments]).var(axis=0, ddof=1))

    def errors_of_variances(self, n_draws: int, dt: float, rng: Seed) -> Array:
        """Return each trial's mean_i (v̄_i − σ_i²)² / (2σ_i⁴), where v̄ averages (x − μ)²."""
        moments = self._moments([n_draws], dt, self.usual_count, rng)
        variances = np.vstack([np.einsum("kii->ki", second) for *_, second in moments])
        return np.asarray(np.mean((variances / self.target.std**2 - 1) ** 2, axis=1) / 2)

    def _moments(
        self, counts: list[int], dt: float, n_trials: int, rng: Seed
    ) -> Iterator[tuple[slice, int, Array, Array]]:
        """Run the trials in batches of bounded memory, and yield each batch's running moments."""
        dim, generator = self.target.dim, validation.generator(rng)
        answers.check_range(self.target)
        draws_held = min(max(counts), _DRAWS_IN_A_CHUNK) if self.streams else max(counts)
        batch = max(1, _BATCH_VALUES // (dim * max(dim, draws_held)))
        with blas_threads(dim), progress_bar("simulating", math.ceil(n_trials / batch)) as advance:
            for begin in range(0, n_trials, batch):
                trials = slice(begin, min(begin + batch, n_trials))
                chunks = self.checked_chunks(np.r_[trials], max(counts) * dt, dt, generator)
                for moments in _running_moments(chunks, self.target.mean, counts):
                    yield trials, *moments
                advance()

    def checked_chunks(
        self, numbers: IntArray, duration: float, dt: float, rng: Seed
    ) -> Iterator[Array]:
        """Yield the draws of these trials, in consecutive chunks."""
        for trace in self.run(numbers, duration, dt, rng):
            shape = len(numbers), len(require_trace(trace).times), self.target.dim
            yield answers.checked("stream()", trace.draws, shape)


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
