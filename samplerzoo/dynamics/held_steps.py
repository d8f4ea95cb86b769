"""Chains that take discrete steps, seen in continuous time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.errors import PluginError

Step = Callable[[Array, np.random.Generator], Array | tuple[Array, ArrayLike]]


class HeldSteps:
    """Repeats a step, and holds each chain's state between steps on a clock of random phase.

    Attributes
    ----------
    states : (chain, width) ndarray
        The whole state after the latest step, of which the first `dim` columns are the sample.
    n_steps, n_counted : int
        The steps taken, and how many of them said what they cost.
    gradients : (chain,) ndarray
        The sum of what they said.
    """

    def __init__(self, step: Step, states: Array, dim: int, generator: np.random.Generator) -> None:
        self._step, self.states, self._dim, self._generator = step, states, dim, generator
        self._phases = generator.random((len(states), 1))
        self.n_steps = self.n_counted = 0
        self.gradients = np.zeros(len(states))
        self._before = states[:, :dim].copy()

    def advance_to(self, n_steps: int) -> None:
        """Take steps until there have been this many."""
        shape = self.states.shape
        while self.n_steps < n_steps:
            if self.n_steps == n_steps - 1:
                self._before = self.states[:, : self._dim].copy()
            moved: Any = self._step(self.states, self._generator)
            if isinstance(moved, tuple) and len(moved) == 2 and np.ndim(moved[0]) == 2:
                self._count(moved[1])
                moved = moved[0]
            if np.shape(moved) != shape:
                raise PluginError(f"step() must give shape {shape}, but gave {np.shape(moved)}.")
            self.states = np.asarray(moved)
            self.n_steps += 1

    def _count(self, gradients: ArrayLike) -> None:
        counts = np.asarray(gradients, dtype=np.float64)
        if (
            counts.shape not in ((), self.gradients.shape)
            or not 0 <= counts.min() <= counts.max() < np.inf
        ):
            raise PluginError(
                "Beside the states, step() may return the gradients that it took: one count, or "
                f"one for each of the {len(self.gradients)} chains, and none negative."
            )
        self.gradients += counts
        self.n_counted += 1

    def record(self, times: Array) -> Array:
        """Return the (chain, draw, dim) samples at some times, in steps, after any so far."""
        whole, part = np.divmod(times, 1)
        steps, place = np.unique(whole.astype(np.int64), return_inverse=True)
        before, after = np.empty((2, len(self.states), len(steps), self._dim))
        for column, step in enumerate(steps.tolist()):
            self.advance_to(step + 1)
            before[:, column], after[:, column] = self._before, self.states[:, : self._dim]
        return np.where((part + self._phases < 1)[..., None], before[:, place], after[:, place])
