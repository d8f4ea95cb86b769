"""The bounds that spare `rebound_time` most of its lags."""

import attrs
import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from samplerzoo.measures.exact import Exact
from samplerzoo.measures.exact.shortcuts import lags_that_may_exceed
from tests.support import DYNAMICS, chain, echo, network, three_methods


def ringing(frequency, damping=0.1):
    return np.array([[-damping, frequency], [-frequency, -damping]])


def beating(gap):
    """Two frequencies that cancel in the read-out for a long while, and then agree again."""
    mixing = np.kron([[1, 1], [1, -1]], np.eye(2)) / np.sqrt(2)
    drift = scipy.linalg.block_diag(ringing(3, 0.01), ringing(3 + gap, 0.01))
    return network(mixing @ drift @ mixing, np.eye(4), dim=2)


def ring_of_units(size):
    """What leaves the read-out travels round hidden units, and comes back."""
    shift = np.roll(np.eye(size), 1, axis=0)
    return network(shift - shift.T - 0.002 * np.eye(size), np.eye(size), dim=1)


def turn(angle, radius):
    return radius * scipy.linalg.expm(ringing(angle, 0))


REBOUNDING = {
    "ringing": lambda: network(ringing(20), np.eye(2), dim=1),
    "barely": lambda: network(ringing(3.3, 1), np.eye(2), dim=1),
    "beating": lambda: beating(0.2),
    "non-normal": lambda: network([[-0.1, 300], [-0.01, -0.1]], np.diag([1e-3, 1]), dim=1),
    "travelling": lambda: ring_of_units(12),
    "echo": lambda: attrs.evolve(echo(5), step_duration=0.3),
    "alternating": lambda: chain([[-0.9]], [[1]], step_duration=0.7),
    "turning": lambda: chain(turn(0.2, 0.99), np.eye(2), dim=1, step_duration=3),
}
OTHERS = DYNAMICS | {
    "modes": lambda: sz.build("underdamped", sz.targets.conditioned(4, 100)),
    "synapse": lambda: sz.build(
        "langevin", sz.targets.spiked(4, rng=0), synaptic_time_constant=0.5
    ),
}


@pytest.mark.parametrize("name", REBOUNDING)
def test_a_rebound_is_the_one_that_trying_every_lag_finds(name):
    sampler = REBOUNDING[name]()
    figures = sz.decorrelation_time(sampler), sz.slowing_cost(sampler)
    expected = Exact(three_methods(sampler)).rebound_time(*figures)
    assert expected is not None
    assert Exact(sampler).rebound_time(*figures) == expected


@pytest.mark.slow
@pytest.mark.parametrize("knots_per_octave", [1, 4, 16])
@pytest.mark.parametrize("name", REBOUNDING | OTHERS)
def test_no_lag_rises_above_its_ceiling(name, knots_per_octave):
    sampler = (REBOUNDING | OTHERS)[name]()
    lags = sz.decorrelation_time(sampler) * 2 ** (np.arange(-64, 400) / 48)
    norms = np.linalg.norm(sampler.lagged_covariance(lags), axis=(1, 2))
    ceilings = sampler.norm_ceilings(lags, lags[:: 48 // knots_per_octave], 0.01)
    assert np.all(norms / np.linalg.norm(sampler.stationary_covariance()) <= ceilings + 1e-9)


@pytest.mark.parametrize("name", ["langevin", "gibbs", "optimal-rate"])
def test_a_sampler_that_does_not_rebound_leaves_no_lag_to_try(name):
    sampler = sz.build(name, sz.targets.spiked(100, rng=0))
    grid = sz.decorrelation_time(sampler) * 2 ** (np.arange(200) / 32)
    assert len(lags_that_may_exceed(sampler, grid[1:], grid[::8], np.exp(-1))) == 0
