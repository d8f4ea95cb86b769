"""Rank emcee's ensemble sampler beside the zoo. Needs `pip install emcee`."""

import attrs
import emcee
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False)
class Stretch(sz.SimulatedSampler):
    """One walker of an emcee ensemble. An update of all its walkers counts as one tau_m.

    Walkers of one ensemble depend on each other, so each chain is an ensemble of its own: a row of
    the state holds all its walkers, and the first is the sample.
    """

    name = "emcee"
    exact = True
    warm_up_steps = 0  # the walkers begin as exact draws
    gradients_per_step = None  # it takes none
    n_walkers: int = 8

    def initial_state(self, n_chains: int, rng: np.random.Generator) -> sz.Array:
        """Draw every walker from the target."""
        return super().initial_state(n_chains * self.n_walkers, rng).reshape(n_chains, -1)

    def step(self, states: sz.Array, rng: np.random.Generator) -> sz.Array:
        """Let emcee move each ensemble once."""
        shape = (self.n_walkers, self.target.dim)
        ensemble = emcee.EnsembleSampler(*shape, self.log_density, vectorize=True)
        ensemble.random_state = np.random.RandomState(rng.integers(2**32)).get_state()
        settings = {"store": False, "skip_initial_state_check": True}
        moved = [ensemble.run_mcmc(row.reshape(shape), 1, **settings).coords for row in states]
        return np.reshape(moved, states.shape)

    def log_density(self, points: sz.Array) -> sz.Array:
        """Return the target's log density at each row, up to a constant."""
        centred = points - self.target.mean
        return -np.sum(centred @ self.target.precision * centred, axis=1) / 2


if __name__ == "__main__":
    target = sz.targets.equicorrelated(2, 0.95)
    samplers = [Stretch, "langevin", "gibbs", "optimal-skew"]
    print(sz.compare(target, samplers, options={"emcee": {"run_chains": 16, "run_duration": 1024}}))
