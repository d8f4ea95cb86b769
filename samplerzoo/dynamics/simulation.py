"""Exact simulation of x ← Gx + noise, a block of draws at a time.

Each block has a random stream of its own, so worker threads can prepare the noise of the blocks
ahead while this one is summed, and the draws do not depend on how many threads there are.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.powers import Powers, accumulate, distinct
from samplerzoo.linalg.symmetric import square_root, unit_diagonal
from samplerzoo.linalg.threads import single_threaded

_BLOCK_VALUES = 2**17
_MIN_BLOCK_ROWS = 1024
_WORKERS = 2


class Stepper(Protocol):
    """How the state moves from one draw to the next."""

    @property
    def powers(self) -> Powers:
        """The powers of the transition matrix G of one step."""

    def gaps(self, begin: int, end: int) -> int | IntArray:
        """Return the steps taken just before each of these draws: one number, or (draw, chain)."""

    def noise_root(self, gap: int) -> Array:
        """Return a square root of the covariance of the noise that `gap` steps add."""


def start_states(start: ArrayLike | None, n_chains: int, dim: int, n_units: int) -> Array:
    """Return the units that `start` fixes, as a row for each chain. No start fixes none."""
    if start is None:
        return np.empty((n_chains, 0))
    states = np.atleast_2d(validation.real_array("start", start))
    if states.shape not in set(itertools.product((1, n_chains), (dim, n_units))):
        sizes = f"{dim}" if dim == n_units else f"{dim} or {n_units}"
        raise InvalidArgumentError(
            f"start must have {sizes} entries, or one such row for each of the {n_chains} "
            f"chain(s), but its shape is {np.shape(start)}."
        )
    return np.broadcast_to(states, (n_chains, states.shape[1]))


def initial_states(covariance: Array, given: Array, generator: np.random.Generator) -> Array:
    """Draw from N(0, covariance), conditioned on the values `given` for the leading units."""
    n_chains, known = given.shape
    states = generator.standard_normal((n_chains, len(covariance))) @ square_root(covariance).T
    if 0 < known < len(covariance):
        states[:, known:] += (given - states[:, :known]) @ regression(covariance, known).T
    states[:, :known] = given
    return states


def regression(covariance: Array, known: int) -> Array:
    """Return the matrix that predicts the other units from the first `known`."""
    correlation, scale = unit_diagonal(covariance[:known, :known])
    inverse = np.linalg.pinv(correlation, hermitian=True) / scale / scale[:, None]
    return covariance[known:, :known] @ inverse


class _Block(NamedTuple):
    """The noise for some draws, after one spare row for the state before them."""

    noise: Array
    gaps: int | IntArray
    rows: IntArray | None = None  # the row that each draw shows, if not every row in turn

    def draws_after(self, state: Array, powers: Powers) -> Array:
        self.noise[0] = state
        accumulate(self.noise, powers, self.gaps)
        if self.rows is None:
            return self.noise[1:]
        return self.noise[self.rows, np.arange(len(state))]


def run(stepper: Stepper, first: Array, n_draws: int, seed: int) -> Iterator[Array]:
    """Yield consecutive blocks of shape (draw, chain, M), beginning with the states `first`."""
    n_chains, n_units = first.shape
    length = max(1, max(_BLOCK_VALUES // n_units, _MIN_BLOCK_ROWS) // n_chains)

    def prepare(begin: int) -> _Block:
        end = min(begin + length, n_draws)
        generator = np.random.Generator(np.random.SFC64([seed, begin]))

        def noise(gap: int, rows: int) -> Array:
            return generator.standard_normal((rows, n_units)) @ stepper.noise_root(gap).T

        def even_noise(gap: int, steps: int) -> Array:
            return noise(gap, (steps + 1) * n_chains).reshape(-1, n_chains, n_units)

        gaps = stepper.gaps(begin - 1, end)
        if isinstance(gaps, int):
            return _Block(even_noise(gaps, end - begin), gaps)
        if gaps.max() <= 1:  # states are held over several draws
            rows = np.cumsum(gaps[1:], axis=0)
            return _Block(even_noise(1, int(rows.max())), 1, rows)
        uneven = np.empty((*gaps.shape, n_units))
        for gap in distinct(gaps):
            uneven[gaps == gap] = noise(gap, int(np.count_nonzero(gaps == gap)))
        return _Block(uneven, gaps)

    draws = first[None]
    yield draws
    for block in _ahead(prepare, range(1, n_draws, length)):
        draws = block.draws_after(draws[-1], stepper.powers)
        yield draws


def _ahead(prepare: Callable[[int], _Block], begins: range) -> Iterator[_Block]:
    """Map in order, with worker threads a bounded number of items ahead."""
    if len(begins) < 2:
        yield from map(prepare, begins)
        return
    with ThreadPoolExecutor(_WORKERS) as pool:
        pending = deque(pool.submit(prepare, begin) for begin in begins[: _WORKERS + 1])
        for begin in begins[_WORKERS + 1 :]:
            ready = pending.popleft().result()
            pending.append(pool.submit(prepare, begin))
            yield ready
        while pending:
            yield pending.popleft().result()


def rechunk(
    blocks: Iterator[Array], mean: Array, n_chains: int, n_draws: int, chunk_draws: int
) -> Iterator[tuple[int, Array]]:
    """Add the mean to the leading units of the blocks, and regroup them as (chain, draw, unit)."""
    block: Array = np.empty(0)
    for offset in range(0, n_draws, chunk_draws):
        chunk = np.empty((n_chains, min(chunk_draws, n_draws - offset), len(mean)))
        rest = chunk.transpose(1, 0, 2)
        with single_threaded():
            while len(rest):
                if not len(block):
                    block = next(blocks)
                size = min(len(block), len(rest))
                np.add(block[:size, :, : len(mean)], mean, out=rest[:size])
                block, rest = block[size:], rest[size:]
        yield offset, chunk
