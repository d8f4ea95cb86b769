"""A comparison on the Gaussian that was fitted to a user's run, and how far it can be trusted."""

from collections.abc import Iterable
from typing import Any

import attrs

from samplerzoo.columns.objects import is_a_result
from samplerzoo.columns.traces import trace_of
from samplerzoo.errors import InvalidArgumentError, RunTooShortError
from samplerzoo.sampler import require_gaussian
from samplerzoo.scoring import verdict
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.dense_metric import MOST_EXPLAINED_COST
from samplerzoo.scoring.gaussian_fit import ROWS_ARE_FOR_A_FIT, far_from_gaussian, is_the_fit
from samplerzoo.scoring.score import score_chains, with_advice
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace


@attrs.frozen(eq=False)
class FittedRun:
    """A run, and the target that was made of it, which may be in other units or repaired."""

    target: Gaussian
    trace: Trace


@attrs.frozen
class Advice:
    """What a comparison says about the run that its target was fitted to.

    Attributes
    ----------
    paragraphs : tuple of str
        The verdict of the run's score, and then how well a Gaussian describes it.
    trusts_the_fit : bool
        Whether a sampler that wins on the fit is worth trying on the real posterior.
    """

    paragraphs: tuple[str, ...]
    trusts_the_fit: bool


def target_and_run(target: Any) -> tuple[Gaussian, Trace | None]:
    """Return the Gaussian to compare on, and the run if it was fitted to one."""
    if isinstance(target, FittedRun):
        return target.target, target.trace
    # A bare table could as well be a covariance, which must be given as a Gaussian.
    if isinstance(target, Trace) or is_a_result(target) or getattr(target, "ndim", 0) == 3:
        run = trace_of(target)
        return Gaussian.from_samples(run), run
    return require_gaussian(target), None


def run_behind(target: Gaussian, entries: Iterable[Any]) -> Trace | None:
    """Return the entry to which the target was fitted, if there is one."""
    runs = (entry for entry in entries if isinstance(entry, Trace))
    return next((run for run in runs if is_the_fit(target, run)), None)


def advise(run: Trace) -> Advice:
    """Score the run, and judge whether a Gaussian can stand in for its posterior."""
    try:
        chains = Chains.of(run)
    except (InvalidArgumentError, RunTooShortError):  # its row says why it has no score
        return _advice_without_a_score(run)
    score = with_advice(score_chains(chains), chains)
    oddity = far_from_gaussian(run, score)
    is_explained = (score.cost_over_gaussian or 1) <= MOST_EXPLAINED_COST
    return Advice(
        (*verdict.paragraphs(score), f"{ROWS_ARE_FOR_A_FIT} {oddity}".strip()),
        trusts_the_fit=verdict.is_sound(score) and is_explained and not oddity,
    )


def _advice_without_a_score(run: Trace) -> Advice:
    oddity = far_from_gaussian(run, None)
    return Advice((f"{ROWS_ARE_FOR_A_FIT} {oddity}".strip(),), trusts_the_fit=not oddity)
