"""Right samplers that are Gaussian at each time, but not jointly."""

import numpy as np
import scipy.linalg

import samplerzoo as sz
from tests.support import Bare


class Driven(Bare):
    """Simulates by `advance`, which moves every chain's deviation on by dt."""

    def lagged_covariance(self, lag):
        lags = np.asarray(lag, dtype=float)
        forward = [self.forward(abs(one)) for one in lags.flat]
        both = [K if one >= 0 else K.T for K, one in zip(forward, lags.flat, strict=True)]
        return np.reshape(both, (*lags.shape, *self.target.covariance.shape))

    def fresh(self, n_chains, rng):
        factor = np.linalg.cholesky(self.target.covariance)
        return rng.standard_normal((n_chains, self.target.dim)) @ factor.T

    def begin(self, x, rng):
        return x

    def simulate(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None):
        rng, times = np.random.default_rng(rng), dt * np.arange(round(duration / dt))
        x = self.fresh(n_chains, rng)
        if start is not None:
            x[:] = start - self.target.mean
        state, draws = self.begin(x, rng), np.empty((n_chains, len(times), self.target.dim))
        for at in range(len(times)):
            draws[:, at] = state[:, : self.target.dim]
            state = self.advance(state, dt, rng)
        return sz.Trace(times, self.target.mean + draws)


class Jumping(Driven):
    """Holds its state, and draws a new one at the events of a Poisson process."""

    name = "jumping"

    def forward(self, lag):
        return np.exp(-self.rate * lag) * self.target.covariance

    def advance(self, x, dt, rng):
        stays = rng.random((len(x), 1)) < np.exp(-self.rate * dt)
        return np.where(stays, x, self.fresh(len(x), rng))


class RandomScanGibbs(Driven):
    """Redraws each variable, given the others, at the events of its own Poisson process."""

    name = "random-scan"

    def forward(self, lag):
        Q = self.target.precision
        drift = -self.rate * Q / np.diag(Q)[:, None]
        return scipy.linalg.expm(lag * drift) @ self.target.covariance

    def advance(self, x, dt, rng):
        x, Q = x.copy(), self.target.precision
        n_events = rng.poisson(self.rate * self.target.dim * dt, len(x))
        for event in range(n_events.max()):
            rows = np.flatnonzero(n_events > event)
            picks = rng.integers(self.target.dim, size=len(rows))
            pull, stiffness = np.sum(Q[picks] * x[rows], axis=1), np.diag(Q)[picks]
            x[rows, picks] += rng.standard_normal(len(rows)) / stiffness**0.5 - pull / stiffness
        return x


class RandomisedHMC(Driven):
    """Follows the exact flow with the mass Q, and redraws its velocity at Poisson times."""

    name = "randomised-hmc"

    def __init__(self, target, rate=1.0, refresh=0.5):
        super().__init__(target, rate)
        self.refresh = refresh

    def forward(self, lag):
        flow = scipy.linalg.expm(self.rate * lag * np.array([[0, 1], [-1, -self.refresh]]))
        return flow[0, 0] * self.target.covariance

    def begin(self, x, rng):
        return np.hstack([x, self.fresh(len(x), rng)])

    def advance(self, state, dt, rng):
        x, v = np.split(state.copy(), 2, axis=1)
        left = np.full((len(x), 1), self.rate * dt)
        while left.any():
            wait = rng.exponential(1 / self.refresh, left.shape)
            angle = np.minimum(wait, left)
            x, v = np.cos(angle) * x + np.sin(angle) * v, np.cos(angle) * v - np.sin(angle) * x
            v, left = np.where(wait < left, self.fresh(len(x), rng), v), left - angle
        return np.hstack([x, v])


def declaring(cls, jointly_gaussian, **more):
    return type(cls.__name__, (cls,), {"jointly_gaussian": jointly_gaussian, **more})


def salted(cls, salt):
    """Declare it not jointly Gaussian, and vary the draws that the evaluator's fixed seed gives."""

    def simulate(self, duration, *, rng, **settings):
        seed = [salt, np.random.default_rng(rng).integers(2**32)]
        return cls.simulate(self, duration, rng=seed, **settings)

    return declaring(cls, False, simulate=simulate)
