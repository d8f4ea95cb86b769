"""What follows from a recorded run in the same way, whoever made it."""

import abc

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import PrecisionError
from samplerzoo.measures.evaluator import LEVEL, Evaluator
from samplerzoo.measures.quadrature import NO_DECAY

_CLEARLY_ABOVE = 1.15  # times the level, so that the noise in a curve is not taken for a rebound


class RecordedRun(Evaluator):
    """Chains of draws, and the figures that can be estimated from them."""

    is_estimated = True
    most_draws = 2**17

    @abc.abstractmethod
    def squared_norm_curve(self) -> tuple[Array, Array]:
        """Return some lags, and unbiased estimates of ‖K‖²_F at them."""

    def decorrelation_time(self) -> float:
        lags, norms = self._relative_norm_curve()
        if norms.min() > LEVEL:
            raise PrecisionError(NO_DECAY)
        after = int(np.argmax(norms <= LEVEL))
        return float(np.interp(LEVEL, norms[[after, after - 1]], lags[[after, after - 1]]))

    def relative_norms(self, lags: Array) -> Array:
        return np.interp(np.abs(lags), *self._relative_norm_curve())

    def rebound_time(self, decorrelation_time: float, slowing_cost: float) -> float | None:
        lags, norms = self._relative_norm_curve()
        above = lags[(lags > decorrelation_time) & (norms / _CLEARLY_ABOVE > LEVEL)]
        return float(above[-1]) if len(above) else None

    def _relative_norm_curve(self) -> tuple[Array, Array]:
        lags, squares = self.squared_norm_curve()
        return lags, np.sqrt(np.maximum(squares / squares[0], 0))
