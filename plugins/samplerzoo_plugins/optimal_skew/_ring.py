"""A rotation in closed form that shares the damping equally among all modes.

Put the axes on a ring, and let activity travel round it. In whitened coordinates::

    S_jk = spacing / (2 sin(π (j − k) / N))

Its frequencies are evenly spaced, and its eigenvectors give every axis the same weight. So once the
spacing is well above the mean decay rate, every mode decays at that mean, and ψ reaches the floor
below which no rotation can bring it. Neighbours on the ring have similar variances, which keeps the
weights small.
"""

import math

import numpy as np
import scipy.linalg

import samplerzoo as sz
from samplerzoo_plugins._shared.skew import SkewLoss

_TRIALS = 4
_FIRST_SPACING = 5.0
_NEGLIGIBLE_EXCESS = 0.007  # of the loss over the floor
_SLOWEST_SPACING = 0.25  # times the mean decay rate. A slower ring shares almost nothing.
_CLOSE_ENOUGH = 1.1  # a ratio of spacings that changes the loss by under 2% of its excess


class Ring:
    """The ring for one loss, at any speed."""

    def __init__(self, loss: SkewLoss) -> None:
        self._loss, dim = loss, loss.dim
        column = np.append(0, 0.5 / np.sin(np.pi * np.arange(1, dim) / dim))
        # Variances rise along one half of the ring, and fall along the other.
        places = np.argsort(np.append(np.arange(0, dim, 2), np.arange(1, dim, 2)[::-1]))
        whitened = scipy.linalg.toeplitz(column, -column)[np.ix_(places, places)]
        stds = np.sqrt(loss.variances)
        self._skew = np.mean(1 / loss.variances) * whitened * stds * stds[:, None]
        self._price = loss.l2 * np.sum((self._skew / loss.variances) ** 2) / (2 * dim**2)

    @property
    def is_cheap(self) -> bool:
        """Whether its weights cost less than the floor, at a speed that shares the damping."""
        return bool(self._price < self._loss.floor)

    def could_beat(self, rival: float) -> bool:
        """Tell, without a Lyapunov equation, whether its loss might be below `rival`."""
        return bool(self._loss.floor + self._price * _SLOWEST_SPACING**2 < rival)

    def fastest(self) -> tuple[sz.Array, sz.Convergence]:
        """Return S at its best spacing c, with the record.

        The loss is close to floor + a / c² + price · c². Each trial measures a, and so gives the c
        to try next. Where the weights are almost free, that minimum is very flat, and would buy
        its last half percent with ten times the weights. The ring then stops short of it.
        """
        floor, losses = self._loss.floor, dict[float, float]()
        spacing = min((floor / self._price) ** 0.25, _FIRST_SPACING)
        with sz.progress_bar("optimal-skew: scaling a ring", _TRIALS) as advance:
            for _ in range(_TRIALS):
                losses[spacing] = self._loss.value(spacing * self._skew)
                advance()
                if math.isinf(losses[spacing]):  # too stiff, so try a slower ring
                    spacing /= 4
                    continue
                excess = max(losses[spacing] - floor - self._price * spacing**2, 1e-9 * floor)
                optimal = (excess * spacing**2 / self._price) ** 0.25
                sufficient = spacing * math.sqrt(excess / (_NEGLIGIBLE_EXCESS * floor))
                before, spacing = spacing, min(optimal, sufficient)
                if abs(math.log(spacing / before)) < math.log(_CLOSE_ENOUGH):
                    break
        losses = {tried: loss for tried, loss in losses.items() if math.isfinite(loss)}
        losses = losses or {0.0: self._loss.value(0 * self._skew)}
        best = min(losses, key=losses.__getitem__)
        percent_above = math.ceil(1000 * (losses[best] / floor - 1)) / 10
        return best * self._skew, sz.Convergence(
            converged=True,
            message="The rotation has a closed form, and only its speed was optimised. Its loss is "
            f"at most {percent_above:g}% above the least possible.",
            loss=losses[best],
            n_iterations=len(losses) - 1,
            n_evaluations=len(losses),
            history=np.minimum.accumulate(list(losses.values())),
        )
