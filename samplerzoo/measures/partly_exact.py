"""The figures of a sampler whose K is exact, but which is not jointly Gaussian."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo.measures.error_curves import EstimationError, SimulatedError
from samplerzoo.measures.exact import Exact
from samplerzoo.measures.trials import MOST_SIMULATED_DRAWS


class PartlyExact(Exact):
    """Simulates the covariance error, which needs fourth moments. All that K fixes stays exact."""

    simulates_errors = True
    most_draws = MOST_SIMULATED_DRAWS

    def estimation_error(self, durations: ArrayLike, dt: float) -> SimulatedError:
        exact = super().estimation_error(durations, dt)
        simulated = self.trials.errors(durations, dt, self.trials.usual_count, rng=0)
        no_error = np.zeros_like(exact.mean_rmse)
        return attrs.evolve(simulated, mean_rmse=exact.mean_rmse, mean_standard_error=no_error)

    def dt_sensitivity(self, at_dt: EstimationError, dt: float) -> float:
        """Judge aliasing by K alone, since the noise of simulation would pass for some."""
        from_k = Exact(self._sampler)
        return from_k.dt_sensitivity(from_k.estimation_error(at_dt.durations, dt), dt)
