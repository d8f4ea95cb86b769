"""The checks that a chain is unaffected by the chains that are run beside it."""

import math

import numpy as np

from samplerzoo._authorship import method_line
from samplerzoo._typing import Array
from samplerzoo.black_box.held_steps import HeldSteps
from samplerzoo.black_box.sampler import SimulatedSampler
from samplerzoo.capabilities import IsEstimated
from samplerzoo.testing import moments
from samplerzoo.testing.subject import Subject, is_stepped

_FIRST_LOOK, _CLOSER_LOOK = 500, 2000  # chains, of which most samplers need only the first
_N_DRAWS = 24
_MOST_AXES = 16  # that are watched one by one, to save memory on a large target
_SHARE_OF_THE_RUN = 1 / 16  # a settled run spans 40 decay times, so this is over two
# A smaller correlation between chains takes under 8% from a standard error over 32 of them. That
# between the walkers of an ensemble falls as one over their number, and so is far below this.
_LEAST_CORRELATION, _USUAL_CHAINS = 0.005, 32
_GROUP, _N_STEPS = 16, 31
_MOST_GROWTH = 4  # of a cost, with 16 times the chains. The longest of their paths grows by less.


def chains_are_independent(subject: Subject) -> None:
    """Averages over the chains of two runs differ by no more than their standard errors allow.

    Chains may interact, or share a choice of move, if they stay independent at each time.
    """
    sampler = subject.sampler
    if isinstance(sampler, IsEstimated):
        spacings = [sampler.recorded_run().times[-1] * _SHARE_OF_THE_RUN / _N_DRAWS]
    else:
        spacings = [run.dt for run in subject.runs]
    least = _LEAST_CORRELATION
    if is_stepped(sampler):
        # Both runs begin at states of its recorded chains, and few of those make few distinct ones.
        least *= max(1, _USUAL_CHAINS / sampler.run_chains)
    for dt in spacings:
        if _correlation(_gaps(subject, dt, _FIRST_LOOK)) < least:
            continue
        gaps = _gaps(subject, dt, _CLOSER_LOOK)
        if _correlation(gaps) > least and moments.standard_errors_off(gaps, 0):
            raise AssertionError(
                "The chains rise and fall together, so they are not independent, and every "
                "standard error would be too small. That can make other checks fail too. Draw "
                "each random number afresh for every chain, in the first draw as well: accept by "
                "rng.random(n_chains), and not by one rng.random() for all."
                + method_line(subject.cls, "step", "simulate")
            )


def cost_is_that_of_one_chain(subject: Subject) -> None:
    """The gradients that `step` reports for a chain do not grow with the number of chains."""
    sampler, rng = subject.build(), np.random.default_rng(subject.seed)
    if not is_stepped(sampler):
        return
    # The same number of chains on each side, so that a rare cost is as likely in either.
    together = _costs(sampler, _GROUP**2, rng)
    in_groups = np.mean([_costs(sampler, _GROUP, rng) for _ in range(_GROUP)], axis=0)
    if np.median(together - _MOST_GROWTH * in_groups) > 0:
        raise AssertionError(
            f"The cost of a chain grows with their number: a step takes {in_groups.mean():.3g} "
            f"gradients among {_GROUP} chains, and {together.mean():.3g} among {_GROUP**2}. "
            "Return what each chain took, as an array or as one number that holds for each, and "
            f"not the sum over all of them.{method_line(subject.cls, 'step')}"
        )


def _gaps(subject: Subject, dt: float, n_chains: int) -> Array:
    """Return the differences between two stationary runs, in which any bias cancels."""
    sampler = subject.sampler

    def features(stream: int) -> Array:
        if isinstance(sampler, SimulatedSampler):  # whose simulate() may begin out of equilibrium
            rng = np.random.default_rng([subject.seed, stream])
            chunks = sampler.settled_run().trials(np.arange(n_chains), _N_DRAWS * dt, dt, rng)
            draws = np.hstack([chunk.draws for chunk in chunks])
        else:
            draws = subject.draws(_N_DRAWS, dt, n_chains, stream)
        white = (draws - sampler.target.mean) @ sampler.target.whitening
        some = white[..., :: math.ceil(sampler.target.dim / _MOST_AXES)]
        parts = [some, some**2, np.sum(white**2, axis=2)]
        if not isinstance(sampler, IsEstimated) and subject.disagreement_with_k:
            # Chains that share their times of moving can be why their products differ from K.
            parts.append(np.sum(np.diff(white, axis=1, prepend=white[:, :1]) ** 2, axis=2))
        return np.dstack(parts)

    return features(n_chains) - features(n_chains + 1)


def _correlation(gaps: Array) -> float:
    """Return that between two chains at equal times, in the feature for which it is greatest."""
    shared = np.mean(gaps.mean(axis=0) ** 2, axis=0)
    whole = np.mean(gaps**2, axis=(0, 1))
    return float(np.max(shared / np.maximum(whole, 1e-20)) - 1 / len(gaps))


def _costs(sampler: SimulatedSampler, n_chains: int, rng: np.random.Generator) -> Array:
    """Return what each step reports, on average over the chains."""
    states = np.array(sampler.initial_state(n_chains, rng), dtype=np.float64)
    chains, totals = HeldSteps(sampler.step, states, sampler.target.dim, rng), []
    for step in range(_N_STEPS + 1):
        chains.advance_to(step)
        totals.append(chains.gradients.mean())
    return np.diff(totals)
