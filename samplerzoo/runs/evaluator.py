"""A user's own run, in which each draw is held until the time of the next."""

import functools
import math

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, RunTooShortError, SkipSampler
from samplerzoo.estimators.lag_estimates import LagCurve, Recording, estimate_lag_curve
from samplerzoo.estimators.precision import StepAverages, dealt, estimate_gradients
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.error_curves import EstimationError, SimulatedError
from samplerzoo.measures.estimated import RecordedRun
from samplerzoo.measures.evaluator import GradientCount
from samplerzoo.runs import transitions
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.scoring.bias import aligned
from samplerzoo.runs.scoring.gaussian_fit import ROWS_ARE_FOR_A_FIT, far_from_gaussian, is_the_fit
from samplerzoo.runs.scoring.score import score_chains
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, count_draws

_PIECES = 8  # into which the run is cut, so that their scatter gives a standard error
# The largest relative standard error of a slowing cost that is shown. At 0.3, its 95% interval
# already spans a factor of about 3.
_WORST_RELATIVE_ERROR = 0.3
_MOST_WINDOWS = 2000


class SuppliedRun(RecordedRun):
    """A finished run. It is refused unless it has mixed, since no figure would then mean much."""

    def __init__(self, trace: Trace, target: Gaussian, needs_gradients: bool) -> None:
        try:
            self._chains = chains = Chains.of(trace)
        except InvalidArgumentError as reason:
            raise SkipSampler(str(reason)) from None
        if chains.dim != target.dim:
            raise InvalidArgumentError(
                f"The run has {chains.dim} variables, and the target has {target.dim}."
            )
        in_its_order = aligned(target, chains)
        assert isinstance(in_its_order, Gaussian)
        self.target = in_its_order
        if needs_gradients and transitions.gradients_spent(chains) is None:
            raise SkipSampler(
                "The run did not record its gradients, or only those of the draws that thinning "
                "kept. Give their total with --gradients. In Python, give a Trace whose gradients "
                "are all those spent since the draw before."
            )
        fitted = is_the_fit(target, trace)
        self._score = score_chains(chains, None if fitted else self.target)
        notes = [self._score.message, ROWS_ARE_FOR_A_FIT if fitted else ""]
        self.remark = " ".join(filter(None, [*notes, far_from_gaussian(trace, self._score)]))
        if not self._score.mixed:
            raise RunTooShortError(self.remark)
        n_gaps = max(len(trace.times) - 1, 1)
        self._spacing = float(trace.times[-1] - trace.times[0]) / n_gaps or 1.0
        self.step_duration = self._spacing

    def squared_norm_curve(self) -> tuple[Array, Array]:
        return self._curve.lags, self._curve.squared_norms

    def slowing_cost(self) -> float:
        return self._curve.integral.scaled(1 / (2 * self.target.dim**2))

    def gradient_count(self) -> GradientCount:
        chains = self._chains
        assert chains.gradients is not None
        cost = chains.gradients / chains.n_draws
        steps = StepAverages.of_run(chains.each, self.target, cost)
        return GradientCount(estimate_gradients(steps, bool(self._score.biased)), cost)

    def covariance_mismatch(self) -> None:
        """Return None, since a few chains cannot tell a mismatch from their own noise."""

    def is_biased(self, tolerance: float | None) -> bool:
        return any(abs(one.size) > (tolerance or 0) for one in self._score.deviations)

    def errors_of_the_row(self, duration: float, dt: float) -> EstimationError | None:
        """Measure the errors in windows of the run, if it has enough of them."""
        offsets = dt / self._spacing * np.arange(count_draws(duration, dt))
        span, generator = math.ceil(offsets[-1]) + 1, np.random.default_rng(0)
        stride = max(span, self._chains.n_draws // _MOST_WINDOWS)
        with blas_threads(self.target.dim):
            squares = np.array(
                [
                    self._squared_errors(chain[at : at + span], offsets + generator.random())
                    for chain in self._chains.each
                    for at in range(0, len(chain) - span + 1, stride)
                ]
            )
        if len(squares) < 2 * _PIECES:
            return None
        batches = np.array([batch.mean(axis=0) for batch in np.array_split(squares, _PIECES)])
        rmse = np.sqrt(batches.mean(axis=0))
        standard_error = batches.std(axis=0, ddof=1) / math.sqrt(_PIECES) / (2 * rmse)
        spread = np.sqrt(squares).std(axis=0, ddof=1)
        figures = np.concatenate([[duration], rmse, spread, standard_error])[:, None]
        return SimulatedError(*figures, len(squares))  # type: ignore[call-arg]

    def _squared_errors(self, window: Array, times: Array) -> tuple[float, float]:
        """Return those of the mean and of the covariance, from the draws held at these times."""
        shares = np.bincount(times.astype(int), minlength=len(window)) / len(times)
        centred = window - self.target.mean
        second = (centred.T * shares) @ centred - self.target.covariance
        return float(np.mean((shares @ centred) ** 2)), float(np.mean(second**2))

    @functools.cached_property
    def _curve(self) -> LagCurve:
        chains = self._chains
        pieces = [piece for group in dealt(chains.each, _PIECES) for piece in group]
        length = min(map(len, pieces))
        # Writing each draw twice puts the half steps that Simpson's rule needs between them.
        centred = np.repeat([piece[:length] for piece in pieces], 2, axis=1) - chains.mean()
        if length > 8:
            with blas_threads(chains.dim):
                curve = estimate_lag_curve(
                    Recording(centred), self._spacing / 2, np.ones(chains.dim)
                )
            if curve.relative_error <= _WORST_RELATIVE_ERROR:
                return curve
        raise RunTooShortError(
            "The run is too short to tell its slowing cost. Lengthen it, or rank by gradients."
        )
