"""The two ways to get runs from a black box, and to start further chains where those ended."""

import math
from collections.abc import Callable

import numpy as np

from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array, IntArray
from samplerzoo.black_box.deadline import require_time_for
from samplerzoo.black_box.held_steps import HeldSteps
from samplerzoo.errors import PluginError
from samplerzoo.trace import Trace, require_trace

_SNAPSHOTS = 64
_SNAPSHOT_STRIDE = 39  # coprime with _SNAPSHOTS, so that every snapshot is visited


class ContinuedRuns:
    """Runs of the same stepped chains, one after another, so that each warms up for the next."""

    def __init__(self, chains: HeldSteps, steps_per_draw: float) -> None:
        self._chains, self._steps_per_draw = chains, steps_per_draw
        self._snapshots: list[Array] = []
        self._longest = 0

    def record(self, n_draws: int, stride: int) -> Array:
        """Return a further run.

        Snapshots of the whole state are kept from the longest run so far, as starting points for
        later trials. Those from its first fifth are dropped as burn-in.
        """
        times = self._chains.n_steps + self._steps_per_draw * stride * np.arange(n_draws)
        parts, snapshots = [], []
        for piece in np.array_split(times, min(n_draws, _SNAPSHOTS + _SNAPSHOTS // 4)):
            parts.append(_finite(self._chains.record(piece)))
            snapshots.append(self._chains.states.copy())
        if n_draws * stride >= self._longest:
            self._longest, self._snapshots = n_draws * stride, snapshots[-_SNAPSHOTS:]
        return np.hstack(parts)

    def warm_up(self, n_draws: int) -> None:
        """Do nothing: the chains continue, so the run just made serves as the burn-in."""

    def restarted(self, trials: IntArray, generator: np.random.Generator) -> HeldSteps:
        """Begin a new chain for each trial, at a stationary state of each old chain in turn."""
        turn, chain = np.divmod(trials, len(self._chains.states))
        snapshot = turn * _SNAPSHOT_STRIDE % len(self._snapshots)
        states = np.array(self._snapshots)[snapshot, chain]
        return HeldSteps(self._chains.step, states, self._chains.dim, generator)


class FreshRuns:
    """Separate calls of a sampler's own ``simulate``, with any warm-up cut from their front."""

    def __init__(
        self, simulate: Callable[..., Trace], dt: float, shape: tuple[int, int], seed: int
    ) -> None:
        self._simulate, self._dt, self._shape, self._seed = simulate, dt, shape, seed
        self._n_runs, self._warm_up = 0, 0.0

    def record(self, n_draws: int, stride: int) -> Array:
        """Return a further run."""
        seed = [self._seed, 0, self._n_runs] if self._n_runs else self._seed
        self._n_runs += 1
        return self.warmed(n_draws, stride * self._dt, self._shape[0], seed)

    def warm_up(self, n_draws: int) -> None:
        """Discard this much more from each later run."""
        self._warm_up += n_draws * self._dt

    def warmed(self, n_draws: int, dt: float, n_chains: int, rng: object) -> Array:
        """Return new chains, without their warm-up."""
        skipped = int(np.ceil(self._warm_up / dt))
        shape = (n_chains, skipped + n_draws, self._shape[1])
        check_trace_bytes(8 * math.prod(shape))
        require_time_for(self._simulate, shape[1], dt, n_chains)
        trace = self._simulate(shape[1] * dt, dt=dt, n_chains=n_chains, rng=rng)
        draws = require_trace(trace).draws
        if draws.shape != shape:
            raise PluginError(f"simulate() must give shape {shape}, but gave {draws.shape}.")
        return _finite(draws[:, skipped:])


def _finite(draws: Array) -> Array:
    if not np.isfinite(draws).all():
        raise PluginError("simulate() gave draws that are not finite: the sampler diverges.")
    return draws
