"""A comparison on the Gaussian that was fitted to a user's run, and how far it can be trusted."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from samplerzoo.columns.objects import is_a_result
from samplerzoo.errors import InvalidArgumentError, RunTooShortError
from samplerzoo.sampler import require_gaussian
from samplerzoo.scoring import verdict
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.dense_metric import MOST_EXPLAINED_COST
from samplerzoo.scoring.score import Score, score_chains, with_advice
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, trace_of

ROWS_ARE_FOR_A_FIT = (
    "The other samplers were measured on a Gaussian fitted to this run, and not on its posterior."
)
# Moments within these bounds, or within a few standard errors of them, count as Gaussian. They are
# the skewness of a gamma distribution of shape 16, and the kurtosis of Student's t with 12 degrees.
_MILD_SKEWNESS, _MILD_KURTOSIS = 0.5, 0.75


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


def is_the_fit(target: Gaussian, run: Trace) -> bool:
    """Real draws never match a target's mean to a millionth, unless it was fitted to them."""
    if run.draws.shape[2] != target.dim or (run.weights is not None and not run.weights.any()):
        return False
    mean = np.average(run.draws, axis=(0, 1), weights=run.weights)
    if run.names and target.names and sorted(run.names) == sorted(target.names):
        mean = mean[[run.names.index(name) for name in target.names]]
    return bool(np.all(np.abs(mean - target.mean) < 1e-6 * target.std))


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


def far_from_gaussian(run: Trace, score: Score | None) -> str:
    """Name the variable whose shape is least Gaussian, if that is more than chance and mild."""
    rows = run.draws.reshape(-1, run.draws.shape[2])
    weights = np.ones(len(rows)) if run.weights is None else run.weights.ravel()
    weights = weights / weights.sum()
    centred = rows - weights @ rows
    squares = centred**2
    variance = np.maximum(weights @ squares, np.finfo(float).tiny)
    squares /= variance
    skewness = weights @ (squares * centred) / np.sqrt(variance)
    kurtosis = weights @ squares**2 - 3

    sizes: Any = 1 / (weights @ weights)
    if score is not None:  # higher moments are known no better than the lower ones
        lower = np.minimum(score.effective_sample_size, score.variance_effective_sample_size)
        sizes = np.minimum(lower, score.n_draws)
    oddness = np.maximum(
        np.abs(skewness) / (_MILD_SKEWNESS + 3 * np.sqrt(6 / sizes)),
        np.where(variance > np.finfo(float).tiny, np.abs(kurtosis), 0)
        / (_MILD_KURTOSIS + 4 * np.sqrt(24 / sizes)),
    )
    at = int(oddness.argmax())
    if oddness[at] <= 1:
        return ""
    name = run.names[at] if run.names else f"variable {at}"
    return (
        f"These draws are far from Gaussian: {name} has a skewness of {skewness[at]:.2g} and an "
        f"excess kurtosis of {kurtosis[at]:.2g}. The other samplers could do much worse on the "
        "real posterior."
    )
