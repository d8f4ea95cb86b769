"""Whether a target is the Gaussian fitted to a run, and how well that describes the run."""

from typing import Any

import numpy as np

from samplerzoo.runs.scoring.score import Score
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace

ROWS_ARE_FOR_A_FIT = (
    "The other samplers were measured on a Gaussian fitted to this run, and not on its posterior."
)
# Moments within these bounds, or within a few standard errors of them, count as Gaussian. They are
# the skewness of a gamma distribution of shape 16, and the kurtosis of Student's t with 12 degrees.
_MILD_SKEWNESS, _MILD_KURTOSIS = 0.5, 0.75


def is_the_fit(target: Gaussian, run: Trace) -> bool:
    """Tell whether the target was fitted to this run.

    The mean of independent draws would need about 10¹² of them to match the target's to a millionth
    of a standard deviation, so such a match is no accident.
    """
    if run.draws.shape[2] != target.dim or (run.weights is not None and not run.weights.any()):
        return False
    mean = np.average(run.draws, axis=(0, 1), weights=run.weights)
    if run.names and target.names and sorted(run.names) == sorted(target.names):
        mean = mean[[run.names.index(name) for name in target.names]]
    return bool(np.all(np.abs(mean - target.mean) < 1e-6 * target.std))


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

    sizes: Any = 1 / (weights @ weights)  # Kish's effective sample size
    if score is not None:  # higher moments are known no better than the lower ones
        lower = np.minimum(score.effective_sample_size, score.variance_effective_sample_size)
        sizes = np.minimum(lower, score.n_draws)
    # For n Gaussian draws, the standard errors of the two are √(6 / n) and √(24 / n).
    allowed_skewness = _MILD_SKEWNESS + 3 * np.sqrt(6 / sizes)
    allowed_kurtosis = _MILD_KURTOSIS + 4 * np.sqrt(24 / sizes)
    varies = variance > np.finfo(float).tiny
    departure = np.maximum(
        np.abs(skewness) / allowed_skewness,
        np.where(varies, np.abs(kurtosis), 0) / allowed_kurtosis,
    )
    at = int(departure.argmax())
    if departure[at] <= 1:
        return ""
    name = run.names[at] if run.names else f"variable {at}"
    return (
        f"These draws are far from Gaussian: {name} has a skewness of {skewness[at]:.2g} and an "
        f"excess kurtosis of {kurtosis[at]:.2g}. The other samplers could do much worse on the "
        "real posterior."
    )
