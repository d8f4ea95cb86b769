"""Right samplers with no closed form, of the kinds that could set off a false alarm.

Each takes its random numbers from small methods, so that a test can plant a bug in one.
"""

import numpy as np

import samplerzoo as sz
from tests.support import Bare, Stepped


class Walk(sz.SimulatedSampler):
    """Random-walk Metropolis."""

    name, scale = "walk", 1.5

    def energy(self, points):
        return np.sum(((points - self.target.mean) @ self.target.whitening) ** 2, axis=1) / 2

    def uniforms(self, count, rng):
        return rng.random(count)

    def judged(self, states, proposed, rng, log_factor=0):
        log_ratio = self.energy(states) - self.energy(proposed) + log_factor
        accepted = np.log(self.uniforms(len(states), rng)) < log_ratio
        return np.where(accepted[:, None], proposed, states)

    def kicks(self, shape, rng):
        return self.scale * np.sqrt(self.target.eigenvalues[0]) * rng.standard_normal(shape)

    def step(self, states, rng):
        return self.judged(states, states + self.kicks(states.shape, rng), rng)


class SharedStepSize(Walk):
    def kicks(self, shape, rng):
        return np.exp(rng.standard_normal()) * super().kicks(shape, rng)


class SharedScanOrder(Walk):
    """Moves one variable in each step, which is the same one in every chain."""

    def kicks(self, shape, rng):
        return 2 * super().kicks(shape, rng) * (np.arange(shape[1]) == rng.integers(shape[1]))


class Stretch(Walk):
    """Goodman and Weare's ensemble, whose walkers are the chains. Each half moves in turn."""

    def proposal(self, walkers, others, rng):
        partners = others[rng.integers(len(others), size=len(walkers))]
        z = (1 + rng.random(len(walkers))) ** 2 / 2
        return partners + z[:, None] * (walkers - partners), (self.target.dim - 1) * np.log(z)

    def step(self, states, rng):
        if len(states) < 2:
            return super().step(states, rng)
        states, halves = states.copy(), np.array_split(np.arange(len(states)), 2)
        for moving, resting in (halves, halves[::-1]):
            proposed, log_factor = self.proposal(states[moving], states[resting], rng)
            states[moving] = self.judged(states[moving], proposed, rng, log_factor)
        return states


class DifferentialEvolution(Stretch):
    def proposal(self, walkers, others, rng):
        one, other = others[rng.integers(len(others), size=(2, len(walkers)))]
        return walkers + one - other + 1e-3 * self.kicks(walkers.shape, rng), 0


class FromABall(Stretch):
    """Begins as emcee's manual advises, with no warm-up."""

    warm_up_steps = 0

    def initial_state(self, n_chains, rng):
        return self.target.mean + 1e-4 * self.kicks((n_chains, self.target.dim), rng)


class EqualHalves(sz.SimulatedSampler):
    """Wraps an ensemble, which is either one walker or an even number of them."""

    name = "equal-halves"

    def simulate(self, duration, *, n_chains=1, **settings):
        assert n_chains == 1 or n_chains % 2 == 0
        return Stretch(self.target).simulate(duration, n_chains=n_chains, **settings)


class Momentum(sz.SimulatedSampler):
    """Follows the exact flow for a time that all chains share. Its momenta begin at rest."""

    name, keep = "momentum", 0.99

    def initial_state(self, n_chains, rng):
        return np.pad(super().initial_state(n_chains, rng), [(0, 0), (0, self.target.dim)])

    def step(self, states, rng):
        x, v = np.split(states, 2, axis=1)
        x, angle = x - self.target.mean, rng.uniform(0.2, 1.2)
        fresh = super().initial_state(len(states), rng) - self.target.mean
        v = self.keep * v + np.sqrt(1 - self.keep**2) * fresh
        x, v = np.cos(angle) * x + np.sin(angle) * v, np.cos(angle) * v - np.sin(angle) * x
        return np.hstack([self.target.mean + x, v])


class Slice(Walk):
    """Slice sampling along a random line, with a count of the densities that each chain took."""

    def step(self, states, rng):
        count = len(states)
        ceiling = self.energy(states) - np.log(self.uniforms(count, rng))
        direction, low = 4 * self.kicks(states.shape, rng), -rng.random(count)
        high, costs, waiting, moved = low + 1, np.zeros(count), np.ones(count, bool), states.copy()
        while waiting.any():
            along = rng.uniform(low, high)
            moved[waiting] = (states + along[:, None] * direction)[waiting]
            costs += waiting
            waiting &= self.energy(moved) > ceiling
            low, high = np.where(along < 0, along, low), np.where(along < 0, high, along)
        return moved, costs


class Bouncy(sz.SimulatedSampler):
    """The bouncy particle sampler, which runs for one unit of time in each step."""

    name, refresh = "bouncy", 1.0

    def initial_state(self, n_chains, rng):
        positions = super().initial_state(n_chains, rng)
        return np.hstack([positions, rng.standard_normal(positions.shape)])

    def step(self, states, rng):
        x, v = np.split(states, 2, axis=1)
        x, Q, left = x - self.target.mean, self.target.precision, np.ones((len(x), 1))

        def dot(one, other):
            return np.sum(one * other, axis=1, keepdims=True)

        while left.any():
            rate, slope = dot(x @ Q, v), dot(v @ Q, v)
            climb = 2 * slope * rng.exponential(size=left.shape)
            bounce = (np.sqrt(np.maximum(rate, 0) ** 2 + climb) - rate) / slope
            refresh = rng.exponential(size=left.shape) / max(self.refresh, 1e-300)
            wait = np.minimum(left, np.minimum(bounce, refresh))
            x, left = x + wait * v, left - wait
            reflected = v - 2 * dot(x @ Q, v) / dot(x @ Q, x @ Q) * (x @ Q)
            v = np.where(wait == bounce, reflected, v)
            v = np.where(wait == refresh, rng.standard_normal(v.shape), v)
        return np.hstack([self.target.mean + x, v])


def costing(count):
    """Make a class whose steps cost `count(n_chains, rng)`."""

    class Costing(Stepped):
        def step(self, states, rng):
            return super().step(states, rng), count(len(states), rng)

    return Costing


def wrapping(inner, spacing=lambda dt: dt, **options):
    """Make a class whose own simulate records the draws of another, `spacing(dt)` apart."""

    class Wrapping(sz.SimulatedSampler):
        name = "wrapping"

        def simulate(self, duration, *, dt=0.1, **settings):
            count, apart = round(duration / dt), spacing(dt)
            trace = inner(self.target, **options).simulate(count * apart, dt=apart, **settings)
            return sz.Trace(dt * np.arange(count), trace.draws)

    return Wrapping


def changed(cls, **lines):
    return type(cls.__name__, (cls,), lines)


class Euler(Bare):
    def simulate(self, duration, *, dt=0.1, **settings):
        keep, noise = (1 - dt) * np.eye(self.target.dim), 2 * dt * self.target.covariance
        chain = sz.LinearChain(self.target, keep, noise, step_duration=dt)
        return chain.simulate(duration, dt=dt, **settings)


RIGHT = {
    "rejections": Walk,
    "mostly rejections": changed(Walk, scale=6),
    "shared step size": SharedStepSize,
    "shared scan order": SharedScanOrder,
    "stretch": Stretch,
    "stretch from a ball": FromABall,
    "differential evolution": DifferentialEvolution,
    "hidden momenta": Momentum,
    "slice": Slice,
    "bouncy": Bouncy,
    "shared cost": costing(lambda n, rng: rng.geometric(0.1)),
    "rare cost": costing(lambda n, rng: rng.random(n) < 0.002),
    "rare shared cost": costing(lambda n, rng: 1000 * (rng.random() < 0.1)),
    "heavy-tailed cost": costing(lambda n, rng: rng.pareto(1.2, n)),
    "cost in lockstep": costing(lambda n, rng: np.max(2 ** rng.binomial(6, 0.4, n))),
    "wrapped diffusion": wrapping(Bare),
    "wrapped white noise": wrapping(Bare, rate=1e6),
    "wrapped walk": wrapping(Walk),
    "wrapped ensemble": EqualHalves,
    "wrapped ringing": wrapping(changed(Momentum, keep=0.9, step_duration=0.03)),
    "whole steps of 1/8": wrapping(Bare, lambda dt: max(1, round(8 * dt)) / 8),
    "whole steps of 0.01": wrapping(Bare, lambda dt: max(1, int(100 * dt)) / 100),
    "Euler steps of dt": changed(wrapping(Euler), exact=False),
}
