"""Chains that take discrete steps, seen in continuous time."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._authorship import method_line
from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array
from samplerzoo.black_box.deadline import require_time
from samplerzoo.errors import PluginError
from samplerzoo.trace import Trace

Step = Callable[[Array, np.random.Generator], Array | tuple[Array, ArrayLike]]

_CHUNK_VALUES = 2**20
_SINGLE_CHAIN = (
    "step() is written for a single chain, but `states` has a row for each of many. Work along "
    "axis 1, or loop over the rows."
)


class HeldSteps:
    """Repeats a step, and holds each chain's state between steps on a clock of random phase.

    Attributes
    ----------
    states : (chain, width) ndarray
        The whole state after the latest step, of which the first `dim` columns are the sample.
    n_steps, n_counted : int
        The steps taken, and how many of them returned a count of gradients.
    gradients : (chain,) ndarray
        The sum of those counts.
    """

    def __init__(self, step: Step, states: Array, dim: int, generator: np.random.Generator) -> None:
        self.step, self.states, self.dim, self._generator = step, states, dim, generator
        self._phases = generator.random((len(states), 1))
        self.n_steps = self.n_counted = 0
        self.gradients = np.zeros(len(states))
        self._before = states[:, :dim].copy()

    def advance_to(self, n_steps: int) -> None:
        """Take steps until there have been this many."""
        shape = self.states.shape
        while self.n_steps < n_steps:
            require_time()
            if self.n_steps == n_steps - 1:
                self._before = self.states[:, : self.dim].copy()
            try:
                moved: Any = self.step(self.states, self._generator)
            except (ValueError, TypeError, IndexError) as error:
                if self._step_accepts_one_chain():
                    error.add_note(_SINGLE_CHAIN)
                raise
            if isinstance(moved, tuple) and len(moved) == 2 and np.ndim(moved[0]) == 2:
                self._add_gradients(moved[1])
                moved = moved[0]
            if np.shape(moved) != shape:
                raise PluginError(self._describe_wrong_result(moved))
            self.states = np.asarray(moved)
            self.n_steps += 1

    def take(self, count: int) -> Array:
        """Take this many steps, and return the (step, chain, dim) sample after each."""
        samples = np.empty((count, len(self.states), self.dim))
        for sample in samples:
            self.advance_to(self.n_steps + 1)
            sample[:] = self.states[:, : self.dim]
        return samples

    def _step_accepts_one_chain(self) -> bool:
        state = self.states[0].copy()
        with contextlib.suppress(Exception):
            moved: Any = self.step(state, np.random.default_rng(0))
            return bool(np.shape(moved) == state.shape)
        return False

    def _describe_wrong_result(self, moved: Any) -> str:
        if moved is None:
            fault = (
                "step() returned nothing. End it with `return states`, even if it works in place."
            )
        else:
            fault = f"step() must give shape {self.states.shape}, but gave {np.shape(moved)}."
            if self._step_accepts_one_chain():
                fault += f" {_SINGLE_CHAIN}"
        return fault + method_line(type(getattr(self.step, "__self__", None)), "step")

    def _add_gradients(self, gradients: ArrayLike) -> None:
        counts = np.asarray(gradients, dtype=np.float64)
        if (
            counts.shape not in ((), self.gradients.shape)
            or not 0 <= counts.min() <= counts.max() < np.inf
        ):
            raise PluginError(
                "step() returned a count of gradients that cannot be used. After the states it may "
                f"return one count, or one for each of the {len(self.gradients)} chains. Each must "
                "be finite, and none negative."
            )
        self.gradients += counts
        self.n_counted += 1

    def record(self, times: Array) -> Array:
        """Return the (chain, draw, dim) samples at these times.

        The times are in steps, and must not precede those of an earlier call.
        """
        whole, part = np.divmod(times, 1)
        steps, place = np.unique(whole.astype(np.int64), return_inverse=True)
        before, after = np.empty((2, len(self.states), len(steps), self.dim))
        for column, step in enumerate(steps.tolist()):
            self.advance_to(step + 1)
            before[:, column], after[:, column] = self._before, self.states[:, : self.dim]
        is_before_tick = part + self._phases < 1
        return np.where(is_before_tick[..., None], before[:, place], after[:, place])


def held_traces(
    chains: HeldSteps,
    n_draws: int,
    dt: float,
    step_duration: float,
    chunk_draws: int | None = None,
    names: tuple[str, ...] | None = None,
) -> Iterator[Trace]:
    """Yield the chains' further draws, `dt` apart, in chunks."""
    width, first_step = len(chains.states) * chains.dim, chains.n_steps
    chunk_draws = chunk_draws or max(1, _CHUNK_VALUES // width)
    check_trace_bytes(8 * width * min(chunk_draws, n_draws))
    for offset in range(0, n_draws, chunk_draws):
        times = dt * np.arange(offset, min(offset + chunk_draws, n_draws))
        pieces = np.array_split(times, math.ceil(len(times) * width / _CHUNK_VALUES))
        steps = (first_step + piece / step_duration for piece in pieces if len(piece))
        yield Trace(times, np.hstack([chains.record(some) for some in steps]), names=names)
