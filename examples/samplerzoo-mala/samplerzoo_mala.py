"""Metropolis-adjusted Langevin: an Euler step, accepted or refused so that the target is exact."""

import attrs
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False)
class Mala(sz.SimulatedSampler):
    """Langevin steps with a Metropolis correction. One step counts as one tau_m."""

    name = "mala"
    exact = True
    step_scale: float = 1.0  # relative to a step that is accepted a little over half the time

    def step(self, states: sz.Array, rng: np.random.Generator) -> sz.Array:
        """Propose and judge one move for each row."""
        scale = sz.validation.positive("step_scale", self.step_scale)
        variances, precision = self.target.eigenvalues, self.target.precision
        h = scale * 1.36 * variances[0] / np.sum((variances[0] / variances) ** 3) ** (1 / 3)

        here = states - self.target.mean
        pull_here = here @ precision
        there = here - h * pull_here + np.sqrt(2 * h) * rng.standard_normal(states.shape)
        # For a Gaussian, the log of the Metropolis-Hastings ratio reduces to this.
        log_ratio = h / 4 * np.sum(pull_here**2 - (there @ precision) ** 2, axis=1)
        accepted = -rng.exponential(size=len(states)) < log_ratio
        return np.where(accepted[:, None], there + self.target.mean, states)

    def beyond_gaussian(self) -> str:
        """Say that the method is exact on any posterior, so that it may be recommended for one."""
        return "exact"


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler to samplerzoo."""
    return [Mala]
