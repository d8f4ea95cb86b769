"""Minimise the loss over rotations S, without coming to rest on a plateau.

A rotation between two narrow axes costs almost no weight, and a descent that measures its steps by
the weights barely moves it. Yet such rotations decide how many axes share the damping of a wide
one, so that descent stalls at up to several times the optimum. Here the start and the first steps
are measured by what they do to the whitened drift Ã as well. Where the two measures differ much,
rounds take them in turn, and a stall counts only if it holds under both.
"""

import functools
import itertools
import math

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.lbfgs import Descent, has_stalled
from samplerzoo_plugins._shared.skew import SkewLoss, random_skew, random_skew_along

_FIRST_ROUND = 20  # iterations; each later round may be as long as all before it
_MEASURES_DIFFER_FROM = 50  # the ratio of variances
_SINGLE_PRECISION_FROM_DIM = 64
_SINGLE_PRECISION_UP_TO = 1e4  # the ratio of variances


class SkewSearch:
    """Descends on log(loss), on the sphere of a weight budget if there is one.

    If the loss is one term of a sum, gains are judged against it plus what is `beside` it.
    """

    def __init__(self, loss: SkewLoss, weight_budget: float | None, beside: float = 0.0) -> None:
        self.loss, self._beside = loss, beside
        inverse_squares = loss.variances**-2.0
        # ‖W‖²_F is Langevin's plus Σ price_ij S_ij², and ‖Ã‖²_F likewise with `whitened`.
        self._price: sz.Array = (inverse_squares + inverse_squares[:, None]) / 2
        self._whitened: sz.Array = 1 / np.outer(loss.variances, loss.variances)
        self._spare = None if weight_budget is None else spare_weight(loss, weight_budget)

    def start(self, rng: sz.Seed, warm_start: sz.LinearNetwork | None) -> sz.Array:
        """Begin from a strong rotation, since the paper's weak one is near a stationary point."""
        axes, dim = self.loss.axes, self.loss.dim
        direction = random_skew_along(axes, rng) if len(axes) == dim else random_skew(dim, rng)
        fresh = direction * 3 / np.sqrt(dim * self._whitened)
        # A little noise frees any part of an old rotation that has shrunk to that point.
        return fresh if warm_start is None else self.loss.from_network(warm_start) + fresh / 100

    def run(
        self, skew: sz.Array, tolerance: float, max_iterations: int
    ) -> tuple[sz.Array, sz.Convergence]:
        """Descend in rounds, each with steps measured afresh, until none gains anything."""
        loss = self.loss
        condition = loss.variances[-1] / loss.variances[0]
        single = (
            loss.dim >= _SINGLE_PRECISION_FROM_DIM
            and condition < _SINGLE_PRECISION_UP_TO
            and tolerance >= 1e-6
        )
        skew = self._within_budget(skew)
        history, n_evaluations = [math.log(loss.value(skew) + self._beside)], 1
        measures = [False] if condition < _MEASURES_DIFFER_FROM else [False, True]
        turns, stalls = itertools.cycle(measures), 0
        with sz.progress_bar("optimal-skew: descending") as advance:
            while stalls < len(measures) and len(history) <= max_iterations:
                units = self._units(skew, math.exp(history[-1]) - self._beside, next(turns))
                position: sz.Array = (skew / units).astype(np.float32 if single else np.float64)
                descent = Descent(functools.partial(self._objective, units=units), position)
                allowed = min(max(_FIRST_ROUND, len(history)), max_iterations + 1 - len(history))
                values = []
                for point in itertools.islice(descent, allowed + 1):
                    values.append(point.value)
                    advance()
                    if has_stalled(values, tolerance):
                        break
                stuck = len(values) <= allowed and not has_stalled(values, tolerance)
                if stuck and single:  # too low a precision may be why a line search failed
                    stalls, single = 0, False
                elif stuck or has_stalled(values, tolerance):
                    # A round that gained much before it stalled voids the stall before it.
                    idle = values[0] - values[-1] <= 4 * tolerance * len(values)
                    stalls = stalls + 1 if idle else 1
                else:
                    stalls = 0
                skew = self._within_budget(descent.point.position * units)
                history += values[1:]
                n_evaluations += descent.n_evaluations
        converged = stalls == len(measures)
        unfinished = (
            f"The loss was still falling after {max_iterations} iterations. The network is exact, "
            "but a larger max_iterations would make it faster."
        )
        return skew, sz.Convergence(
            converged=converged,
            message="The loss stopped falling." if converged else unfinished,
            loss=loss.value(skew),
            n_iterations=len(history) - 1,
            n_evaluations=n_evaluations,
            history=np.exp(history) - self._beside,
        )

    def _units(self, skew: sz.Array, value: float, by_weights: bool) -> sz.Array:
        """Return steps in S that change the loss alike, by an estimate of its curvature."""
        loss = self.loss
        if by_weights:
            return self._price**-0.5
        slowing = 2 * loss.dim**2 * value - loss.l2 * loss.weight_norm_squared(skew)
        drift = np.sum(self._whitened * skew**2) + np.trace(self._whitened)
        curvature = loss.l2 * self._price + slowing / (2 * drift) * self._whitened
        return np.asarray((curvature / curvature[0, 0]) ** -0.5 * loss.variances[0])

    def _objective(self, position: sz.Array, units: sz.Array) -> tuple[float, sz.Array]:
        free = position * units
        skew = self._within_budget(free)
        value, gradient = self.loss.value_and_gradient(skew.astype(position.dtype))
        if self._spare is not None and skew.any():
            gradient -= self._price * skew * (np.vdot(skew, gradient) / self._spare)
            gradient *= np.linalg.norm(skew) / np.linalg.norm(free)
        value += self._beside
        gradient *= units / value
        return math.log(value), gradient.astype(position.dtype, copy=False)

    def _within_budget(self, skew: sz.Array) -> sz.Array:
        if self._spare is None or not skew.any():
            return skew
        return skew * math.sqrt(self._spare / np.sum(self._price * skew**2))


def spare_weight(loss: SkewLoss, weight_budget: float) -> float:
    """Return what the budget leaves of ‖W‖²_F for the rotation."""
    least = loss.weight_norm_squared(np.zeros((loss.dim, loss.dim)))
    spare = weight_budget**2 - least
    if spare < -1e-12 * least:
        raise sz.InvalidArgumentError(
            f"weight_budget must be at least {math.sqrt(least):.6g}, the norm of Langevin's "
            f"weights, which are the smallest that sample this target. It is {weight_budget:g}."
        )
    return max(spare, 0) * (1 - 2e-12)  # the margin is for rounding in W
