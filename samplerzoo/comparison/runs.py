"""A user's own run, as a row beside the samplers."""

import math
from typing import Any

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.comparison.fit import ROWS_ARE_FOR_A_FIT, far_from_gaussian, is_the_fit
from samplerzoo.comparison.result import Clock, Result, gradient_count
from samplerzoo.errors import InvalidArgumentError, RunTooShortError, SkipSampler
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.decorrelation import crossing_of_curve
from samplerzoo.measures.slowing import langevin_slowing_cost
from samplerzoo.scoring.bias import aligned
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.estimate import Estimate
from samplerzoo.scoring.lag_estimates import Recording, estimate_lag_curve
from samplerzoo.scoring.precision import estimate_steps
from samplerzoo.scoring.score import score_chains
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, count_draws

_PIECES = 8
_WORST_RELATIVE_ERROR = 0.3
_MOST_WINDOWS = 2000


def measure_run(
    label: str,
    trace: Trace,
    target: Gaussian,
    duration: float,
    dt: float,
    per: Clock,
    bias_tolerance: float | None,
) -> Result:
    """Estimate a row from draws. Each is held until the time of the next."""
    try:
        chains = Chains.of(trace)
    except InvalidArgumentError as reason:
        raise SkipSampler(str(reason)) from None
    if chains.dim != target.dim:
        raise InvalidArgumentError(f"It has {chains.dim} variables, and the target {target.dim}.")
    truth = aligned(target, chains)
    assert isinstance(truth, Gaussian)
    if per == "gradient" and chains.gradients is None:
        raise SkipSampler(
            "The run did not record its gradients. Give their total with --gradients, or the "
            "Trace an array of them."
        )
    fitted = is_the_fit(target, trace)
    score = score_chains(chains, None if fitted else truth)
    notes = [score.message, far_from_gaussian(trace, score)]
    if fitted:
        notes.insert(1, ROWS_ARE_FOR_A_FIT)
    if not score.mixed:
        raise RunTooShortError(" ".join(filter(None, notes)))
    if per == "gradient" and chains.gradients:
        cost = chains.gradients / chains.n_draws
        steps = estimate_steps([(chains, 1.0)], truth, bool(score.biased))
        figures = gradient_count(steps.scaled(cost) if isinstance(steps, Estimate) else steps, cost)
    else:
        spacing = float(trace.times[-1] - trace.times[0]) / max(len(trace.times) - 1, 1) or 1.0
        with blas_threads(target.dim):
            figures = _speed(chains, truth, spacing) | _errors(chains, truth, spacing, duration, dt)
    biased = any(abs(one.size) > (bias_tolerance or 0) for one in score.deviations)
    row = Result(sampler=label, status="ok", biased=biased, estimated=True, **figures)
    return attrs.evolve(row, message=" ".join(filter(None, notes)))


def _speed(chains: Chains, target: Gaussian, spacing: float) -> dict[str, Any]:
    pieces = [piece for group in chains.pieces(_PIECES) for piece in group]
    length = min(map(len, pieces))
    # Writing each draw twice puts the half steps that Simpson's rule needs between them.
    centred = np.repeat([piece[:length] for piece in pieces], 2, axis=1) - chains.mean()
    curve = (
        estimate_lag_curve(Recording(centred), spacing / 2, np.ones(chains.dim))
        if length > 8
        else None
    )
    if curve is None or curve.relative_error > _WORST_RELATIVE_ERROR:
        raise RunTooShortError(
            "The run is too short to tell its slowing cost. Lengthen it, or rank by gradients."
        )
    cost = curve.integral.scaled(1 / (2 * chains.dim**2))
    return {
        "slowing_cost": float(cost),
        "slowing_cost_standard_error": cost.standard_error,
        "speedup": langevin_slowing_cost(target) / cost,
        "decorrelation_time": crossing_of_curve(curve.lags, curve.squared_norms),
        "step_duration": spacing,
    }


def _errors(
    chains: Chains, target: Gaussian, spacing: float, duration: float, dt: float
) -> dict[str, Any]:
    """Measure the errors in windows of the run, if it has enough of them."""
    offsets = dt / spacing * np.arange(count_draws(duration, dt))
    span, generator = math.ceil(offsets[-1]) + 1, np.random.default_rng(0)
    stride = max(span, chains.n_draws // _MOST_WINDOWS)

    def squares(window: Array) -> tuple[float, float]:
        shares = np.bincount((offsets + generator.random()).astype(int), minlength=span) / len(
            offsets
        )
        centred = window - target.mean
        second = (centred.T * shares) @ centred - target.covariance
        return float(np.mean((shares @ centred) ** 2)), float(np.mean(second**2))

    found = [
        squares(chain[at : at + span])
        for chain in chains.each
        for at in range(0, len(chain) - span + 1, stride)
    ]
    if len(found) < 2 * _PIECES:
        return {}
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(np.array(found), _PIECES)])
    rmse = np.sqrt(batches.mean(axis=0))
    error = batches.std(axis=0, ddof=1) / math.sqrt(_PIECES) / (2 * rmse)
    return {
        f"{of}_rmse{suffix}": float(values[at])
        for at, of in enumerate(("mean", "covariance"))
        for suffix, values in (("", rmse), ("_standard_error", error))
    }
