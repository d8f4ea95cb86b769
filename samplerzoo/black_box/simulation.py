"""The run on which a black box settled, and the further chains that can be started from it."""

from collections.abc import Iterator

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._typing import Array, IntArray, Seed
from samplerzoo.black_box.held_steps import HeldSteps, held_traces
from samplerzoo.black_box.run_sources import ContinuedRuns, FreshRuns
from samplerzoo.estimators.lag_estimates import LagCurve, Recording
from samplerzoo.trace import Trace, count_draws


@attrs.frozen(eq=False)
class Simulation:
    """A run that has passed every test of `settling`.

    Attributes
    ----------
    source : ContinuedRuns or FreshRuns
        Where it came from.
    mean : (N,) ndarray
    recording : Recording
        The draws less that mean.
    curve : LagCurve
    dt : float
        The time between the draws of its finest part.
    step_duration : float or None
        The time that one step counts as, or None if the sampler simulates for itself.
    """

    source: ContinuedRuns | FreshRuns
    mean: Array
    recording: Recording
    curve: LagCurve
    dt: float
    step_duration: float | None

    @property
    def n_chains(self) -> int:
        """The number of independent chains."""
        return len(self.recording.centred)

    def trials(self, numbers: IntArray, duration: float, dt: float, rng: Seed) -> Iterator[Trace]:
        """Stream a stationary chain for each trial number.

        Trials whose numbers differ by a multiple of `n_chains` begin on the same chain of the run.
        """
        n_draws = count_draws(duration, dt)
        if isinstance(self.source, FreshRuns):
            draws = self.source.warmed(n_draws, dt, len(numbers), rng)
            return iter([Trace(dt * np.arange(n_draws), draws)])
        assert self.step_duration is not None
        chains = self.source.restarted(numbers, validation.generator(rng))
        return held_traces(chains, n_draws, dt, self.step_duration)

    def counted_chains(self, rng: Seed) -> HeldSteps | None:
        """Continue each chain afresh, if it takes steps that can be counted."""
        if not isinstance(self.source, ContinuedRuns):
            return None
        return self.source.restarted(np.arange(self.n_chains), validation.generator(rng))

    @property
    def n_steps(self) -> float:
        """The length of each chain, in steps."""
        return self.recording.span * self.dt / (self.step_duration or 1)
