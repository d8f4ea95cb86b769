"""The sampler under test, with the runs of it that several checks share."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
import scipy.special

from samplerzoo import registry
from samplerzoo._authorship import method_line
from samplerzoo._typing import Array
from samplerzoo.black_box.deadline import require_time_for
from samplerzoo.black_box.sampler import SimulatedSampler
from samplerzoo.black_box.settling import DEFAULT_DRAWS
from samplerzoo.errors import PluginError, RunTooShortError
from samplerzoo.measures import answers
from samplerzoo.measures.bias import is_biased
from samplerzoo.measures.choice import is_estimated
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.testing import causes, decay, moments
from samplerzoo.trace import require_trace

_N_CHAINS = 4000  # enough to show an error of 0.02 in a correlation
_FEWER_CHAINS, _FEWER_FROM_DIM = 1000, 50  # for a large target, to save memory
_FAR_AWAY = 20  # standard deviations, which no chain that samples the target ever reaches
_SHORT_BUDGET = 9  # times the default run, which takes seconds where the whole budget takes minutes
_N_STARTS = 1000  # which give the spread of the initial states to a few percent
_BY_CHANCE = 1e-6


class Subject:
    """A class, with the target and the options for which it is checked."""

    def __init__(
        self, cls: type[Sampler], target: Gaussian, options: Mapping[str, Any], seed: int = 0
    ) -> None:
        self.cls, self.target, self.options, self.seed = cls, target, options, seed

    def on(self, target: Gaussian) -> "Subject":
        """Return the same for another target."""
        return Subject(self.cls, target, self.options, self.seed)

    def build(self) -> Sampler:
        """Build the sampler afresh, from the same seed each time."""
        sampler = registry.build(self.cls, self.target, rng=self.seed, **self.options)
        if isinstance(sampler, SimulatedSampler) and not is_stepped(sampler):
            has_the_default_run = sampler.run_dt is None and sampler.run_duration is None
            if has_the_default_run and time_unit(sampler) < (sampler.step_duration or 0):
                # Its draws would be 1/8 apart, and so would hardly see its long steps.
                object.__setattr__(sampler, "run_dt", sampler.step_duration / 8)
        return sampler

    @cached_property
    def sampler(self) -> Sampler:
        """The sampler whose figures are checked, so that a black box is run only once."""
        sampler = self.build()
        if is_estimated(sampler) and sampler.exact:
            _require_no_escape(sampler)
            if isinstance(sampler, SimulatedSampler) and sampler.run_budget is None:
                return _after_a_short_run(sampler)
        return sampler

    @cached_property
    def runs(self) -> list[moments.Run]:
        """Short stationary runs, at each of the time scales that its K has."""
        sampler = self.sampler
        n_chains = _N_CHAINS if sampler.target.dim < _FEWER_FROM_DIM else _FEWER_CHAINS
        spacings = decay.spacings(decay.whitened(sampler))
        n_draws, mean = moments.STEPS[-1] + 1, answers.mean(sampler)
        return [
            moments.Run(dt, self.draws(n_draws, dt, n_chains, stream) - mean)
            for stream, dt in enumerate(spacings)
        ]

    @cached_property
    def disagreement_with_k(self) -> str:
        """How the runs differ from K, or nothing. If they do, no more can be learnt from them."""
        faults = (moments.wrong_products(self.sampler, run) for run in self.runs)
        return next(filter(None, faults), "")

    def draws(
        self, n_draws: int, dt: float, n_chains: int, stream: int, start: Array | None = None
    ) -> Array:
        """Simulate with one of several independent streams of random numbers."""
        rng = np.random.default_rng([self.seed, stream])
        draws = _simulated(self.sampler, n_draws, dt, n_chains, start=start, rng=rng)
        call = f"simulate({n_draws * dt:g}, dt={dt:g}, n_chains={n_chains})"
        return answers.checked(call, draws, (n_chains, n_draws, self.sampler.target.dim))


def time_unit(sampler: Sampler) -> float:
    """Return a time in which it moves, and which is cheap to simulate. For most it is a step."""
    step = getattr(sampler, "step_duration", None) or 1.0
    if isinstance(sampler, SimulatedSampler) and not is_stepped(sampler):
        return min(step, 8 * sampler.samplerzoo_dt)  # by default, its draws are 1/8 of a unit apart
    return step


def is_stepped(sampler: Sampler) -> TypeGuard[SimulatedSampler]:
    """Tell whether it is a black box whose `step` we drive."""
    return isinstance(sampler, SimulatedSampler) and sampler.samplerzoo_is_stepped


def _simulated(sampler: Sampler, n_draws: int, dt: float, n_chains: int, **settings: Any) -> Array:
    if not is_stepped(sampler):  # steps that we drive look at the clock themselves
        require_time_for(sampler.simulate, n_draws, dt, n_chains)
    return require_trace(sampler.simulate(n_draws * dt, dt=dt, n_chains=n_chains, **settings)).draws


def _require_no_escape(sampler: Sampler) -> None:
    """Catch chains that run away, before the whole budget is spent on waiting for them."""
    target, step = sampler.target, time_unit(sampler)
    with np.errstate(all="ignore"):
        draws = _simulated(sampler, 200, step, 4, start=target.mean, rng=0)
        distances = np.abs((draws - target.mean) / target.std)
    if not np.all(distances < _FAR_AWAY):
        raise PluginError(
            f"The chains run away: within 200 steps from the mean, they are over {_FAR_AWAY} "
            "standard deviations from it. Check the sign of the gradient or of the acceptance "
            "rule, and that the step is not too large."
            + method_line(type(sampler), "step", "simulate")
        )


def _after_a_short_run(sampler: SimulatedSampler) -> SimulatedSampler:
    """Try a small part of the budget first, and go on only with chains that may yet be right.

    Under a wrong acceptance rule, chains can stick in the tails, and then no run is long enough.
    """
    hasty, budget = copy.copy(sampler), _SHORT_BUDGET * DEFAULT_DRAWS * sampler.samplerzoo_dt
    object.__setattr__(hasty, "run_budget", budget)
    try:
        hasty.settled_run()
    except RunTooShortError:
        _require_no_straying(sampler, hasty.recorded_run().draws)
        return sampler
    # The last run that a budget allows is accepted though it is rough, and could hide a bias.
    was_cut_short = hasty.recorded_run().times[-1] > budget / 2
    return sampler if was_cut_short and not is_biased(hasty) else hasty


def _require_no_straying(sampler: SimulatedSampler, draws: Array) -> None:
    """Along each direction, slow chains have a spread between the target's and their first."""
    target, rng = sampler.target, np.random.default_rng(0)

    def whitened(states: Array) -> Array:
        return (np.asarray(states)[..., : target.dim] - target.mean) @ target.whitening

    if sampler.samplerzoo_is_stepped:
        starts = whitened(sampler.initial_state(_N_STARTS, rng))
    else:
        starts = whitened(_simulated(sampler, 1, time_unit(sampler), _N_STARTS, rng=rng)[:, 0])
    at_first = np.linalg.eigvalsh(starts.T @ starts / len(starts))
    # The spread is least certain if the chains have not moved at all, and it is then chi-squared.
    degrees = len(draws) * target.dim
    high, low = scipy.special.chdtri(degrees, [_BY_CHANCE, 1 - _BY_CHANCE]) / degrees
    spread = np.mean(whitened(draws) ** 2)
    if not low * np.minimum(at_first, 1).mean() < spread < high * np.maximum(at_first, 1).mean():
        raise PluginError(
            f"It does not sample the target: the chains move away from it, to {spread:.2g} times "
            f"its variance, and do not settle. {causes.ACCEPTANCE}"
            + method_line(type(sampler), "step", "simulate")
        )
