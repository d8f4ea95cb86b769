"""A user's run in a comparison: as a row, or as the target, to which a Gaussian is then fitted.

This is the only module of the package that imports the code for runs. It is loaded on first use.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from samplerzoo._progress import announce
from samplerzoo.comparison.evaluation import row_of
from samplerzoo.comparison.ranking import Advice
from samplerzoo.comparison.result import Result, Yardstick
from samplerzoo.errors import InvalidArgumentError, RunTooShortError
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.columns.objects import is_a_result
from samplerzoo.runs.columns.traces import trace_of
from samplerzoo.runs.evaluator import SuppliedRun
from samplerzoo.runs.forecast.dense_metric import MOST_EXPLAINED_COST
from samplerzoo.runs.scoring import verdict
from samplerzoo.runs.scoring.gaussian_fit import ROWS_ARE_FOR_A_FIT, far_from_gaussian, is_the_fit
from samplerzoo.runs.scoring.score import score_chains, with_advice
from samplerzoo.sampler import Sampler, require_gaussian
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace


@attrs.frozen(eq=False)
class FittedRun:
    """A run, and the target that was made of it, which may be in other units or repaired."""

    target: Gaussian
    trace: Trace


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


def row_of_a_run(label: str, run: Trace, target: Gaussian, yardstick: Yardstick) -> Result:
    """Measure a run on this target."""
    announce(f"{label}: running")
    evaluator = SuppliedRun(run, target, needs_gradients=yardstick.per == "gradient")
    return row_of(label, evaluator, None, yardstick)


def advise(run: Trace) -> Advice:
    """Score the run, and judge whether a Gaussian can stand in for its posterior."""
    try:
        chains = Chains.of(run)
    except (InvalidArgumentError, RunTooShortError):  # its row says why it has no score
        oddity = far_from_gaussian(run, None)
        return Advice((f"{ROWS_ARE_FOR_A_FIT} {oddity}".strip(),), trusts_the_fit=not oddity)
    score = with_advice(score_chains(chains), chains)
    oddity = far_from_gaussian(run, score)
    is_explained = (score.cost_over_gaussian or 1) <= MOST_EXPLAINED_COST
    return Advice(
        (*verdict.paragraphs(score), f"{ROWS_ARE_FOR_A_FIT} {oddity}".strip()),
        trusts_the_fit=verdict.is_sound(score) and is_explained and not oddity,
    )


def run_in(entry: Any) -> Trace | None:
    """Read an entry of a comparison as a run, if it holds draws."""
    return trace_of(entry) if _holds_draws(entry) else None


def is_one_run(samplers: Any, dim: int | None) -> bool:
    """Tell a sampler's result from a collection of entries, though both may be mappings."""
    is_labelled_data = hasattr(samplers, "dims") or hasattr(samplers, "groups")
    if is_labelled_data or not isinstance(samplers, Mapping):
        return _holds_draws(samplers)
    if "posterior" in samplers and "sample_stats" in samplers:
        return True
    arrays = [
        one for one in samplers.values() if (isinstance(one, list) and one) or _is_an_array(one)
    ]
    if not samplers or len(arrays) < len(samplers):
        return False
    # Arrays that each have all of the target's variables are runs under labels of their own.
    return not all(np.ndim(one[0]) and np.shape(one[0])[-1] == dim for one in arrays)


def _is_an_array(entry: Any) -> bool:
    """Tell an array of numbers from one that holds the names of samplers."""
    return getattr(getattr(entry, "dtype", None), "kind", "O") in "biuf" and bool(entry.shape)


def _holds_draws(entry: Any) -> bool:
    if hasattr(type(entry), "dtype"):  # a variable of that name is an attribute of its data set
        return _is_an_array(entry)
    return not isinstance(entry, Sampler | type) and is_a_result(entry)
