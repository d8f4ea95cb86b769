"""Exact simulation of x ← Gx + noise, a block of draws at a time.

Each block has a random stream of its own, and needs the end of the block before only for the last
part of its work. So threads share the blocks, and the draws do not depend on how many there are.

A dense drift takes three matrix products a draw: one to shape the noise, and two to step in
batches. Stepping along eigenvectors would save one, but a fast network may have none to trust.
"""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.powers import Powers, accumulate, add, distinct, transform
from samplerzoo.linalg.threads import single_threaded, submit
from samplerzoo.targets.model import LinearGaussianModel

_BLOCK_VALUES = 2**17
_MIN_BLOCK_ROWS = 1024
_WORKERS = 2


class Stepper(Protocol):
    """How the state moves from one draw to the next."""

    @property
    def powers(self) -> Powers:
        """The powers of the transition matrix G of one step."""

    @property
    def basis(self) -> Array | None:
        """Orthonormal axes along which G and the noise are given, if not the units' own."""

    def gaps(self, begin: int, end: int) -> int | IntArray:
        """Return the steps taken just before each of these draws: one number, or (draw, chain)."""

    def noise_root(self, gap: int) -> BlockDiagonal:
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


def held_means(
    means: ArrayLike | None,
    observations: ArrayLike | None,
    model: LinearGaussianModel | None,
    shape: tuple[int, int],
) -> Array:
    """Return the mean that the input holds after each draw, from either way of giving it."""
    if means is not None and observations is None and model is None:
        name, values, wanted = "means", means, shape
    elif means is None and observations is not None and isinstance(model, LinearGaussianModel):
        name, values = "observations", model.in_order(observations)
        wanted = (shape[0], len(model.features))
        if len(model.gain) != shape[1]:
            raise InvalidArgumentError(f"The model must have {shape[1]} latent variables.")
    else:
        raise InvalidArgumentError("Give either means, or observations and a LinearGaussianModel.")
    rows = validation.real_array(name, values)
    if rows.shape != wanted:
        raise InvalidArgumentError(
            f"{name} must have a row for each draw, in the shape {wanted}, not {rows.shape}."
        )
    return rows if model is None else rows @ model.gain.T


def run(
    stepper: Stepper, first: Array, n_draws: int, seed: int, means: Array | None = None
) -> Iterator[Array]:
    """Yield consecutive blocks of shape (draw, chain, M), beginning with the states `first`.

    The states are deviations from the `means` of the leading units. When a mean moves, the
    deviation therefore gets an equal and opposite kick. That needs one step before every draw.
    """
    n_chains, n_units = first.shape
    rows_per_block = max(_BLOCK_VALUES // n_units, _MIN_BLOCK_ROWS)
    length = max(1, rows_per_block // n_chains)  # in draws
    begins, basis = range(1, n_draws, length), stepper.basis

    def block(begin: int, previous: Future[tuple[Array, Array]]) -> tuple[Array, Array]:
        """Return some draws, and the last of them in the stepper's own coordinates."""
        generator = np.random.Generator(np.random.SFC64([seed, begin]))
        shape = (min(length, n_draws - begin), n_chains, n_units)
        kicks = None
        if means is not None:
            moves = np.diff(means[begin - 1 : begin + shape[0]], axis=0)
            kicks = np.pad(-moves, ((0, 0), (0, n_units - means.shape[1])))[:, None]
            kicks = kicks if basis is None else transform(kicks, basis.T)
        states = _advance(stepper, begin, shape, generator, lambda: previous.result()[1], kicks)
        return states if basis is None else transform(states, basis), states[-1].copy()

    start: Future[tuple[Array, Array]] = Future()
    start.set_result((first[None], first if basis is None else transform(first, basis.T)))
    if len(begins) < 2:  # not worth a thread
        yield from [first[None], *(block(begin, start)[0] for begin in begins)]
        return
    with ThreadPoolExecutor(_WORKERS) as pool:
        pending = deque([start])
        for begin in begins:
            pending.append(submit(pool, functools.partial(block, begin, pending[-1])))
            if len(pending) > _WORKERS + 1:
                yield pending.popleft().result()[0]
        while pending:
            yield pending.popleft().result()[0]


def _advance(
    stepper: Stepper,
    begin: int,
    shape: tuple[int, int, int],
    generator: np.random.Generator,
    before: Callable[[], Array],
    kicks: Array | None,
) -> Array:
    """Return the states at the draws from `begin` on, given a way to get the one before."""

    def noise(gap: int, *counts: int) -> Array:
        return stepper.noise_root(gap).apply(generator.standard_normal((*counts, shape[2])))

    gaps = stepper.gaps(begin, begin + shape[0])
    if isinstance(gaps, int):
        states = noise(gaps, *shape[:2])
        if kicks is not None:
            states += kicks
    elif gaps.max() <= 1:  # each state is held over several draws
        taken = np.cumsum(gaps, axis=0)
        steps = noise(1, int(taken.max()), shape[1])
        accumulate(steps, stepper.powers, 1, before)
        return np.concatenate([before()[None], steps])[taken, np.arange(shape[1])]
    else:
        states = np.empty(shape)
        for gap in distinct(gaps):
            states[gaps == gap] = noise(gap, int(np.count_nonzero(gaps == gap)))
    accumulate(states, stepper.powers, gaps, before)
    return states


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
                add(block[:size, :, : len(mean)], mean[None, None], out=rest[:size])
                block, rest = block[size:], rest[size:]
        yield offset, chunk
