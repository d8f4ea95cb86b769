"""Each margin against a direct simulation, on either side of it."""

import attrs
import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import rates_and_currents

PAIR = [[1.5, -4], [3, -2]]
TRIPLE = [[1.2, -4, 0.5], [3, -2, -1], [0.3, 2, -0.4]]
NETWORKS = {
    "plain": (PAIR, None, None),
    "slow cells": (PAIR, [2, 2], None),
    "unequal": (TRIPLE, [1, 0.5, 2], None),
    "synapse": (PAIR, None, 0.05),
    "unequal with a synapse": (TRIPLE, [1, 0.5, 2], 0.05),
}


@pytest.fixture(params=NETWORKS)
def network(request):
    weights, times, synapse = NETWORKS[request.param]
    return sz.LinearNetwork.from_weights(
        weights, time_constants=times, synaptic_time_constant=synapse
    )


def grows(step):
    """Apply a linear update 2²⁰ times to a disturbance, and tell whether that has grown."""
    for _ in range(20):
        step = step @ step
        if np.abs(step).max() > 1e9:
            return True
    return bool(np.abs(step).max() > 1)


def delayed_step(network, delay, n_steps=60):
    """Return the update of the state and its recent past, with the delayed input interpolated."""
    dt, cells = delay / n_steps, network.n_units
    whole = rates_and_currents(network)[0]
    local = rates_and_currents(attrs.evolve(network, weights=0 * network.weights))[0]
    size, decay = len(whole), scipy.linalg.expm(dt * local)
    kick = np.linalg.solve(local, decay - np.eye(size)) @ (whole - local)[:, :cells] / 2
    step = np.eye(size * (n_steps + 1), k=-size)
    step[:size, :size] = decay
    for back in (n_steps - 1, n_steps):
        step[:size, back * size : back * size + cells] += kick
    return step


def test_the_reference_margins():
    expected = (0.20210620, 0.14964748, 0.23809524)
    assert attrs.astuple(sz.analysis.margins(PAIR)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_each_margin_separates_decay_from_growth(network, factor):
    margins, is_beyond = sz.analysis.margins(network), factor > 1
    drift = rates_and_currents(network)[0]
    assert grows(np.eye(len(drift)) + factor * margins.euler_step * drift) == is_beyond
    slower = rates_and_currents(network, factor * margins.synaptic_time_constant)[0]
    assert grows(scipy.linalg.expm(0.01 * slower)) == is_beyond
    assert grows(delayed_step(network, factor * margins.delay)) == is_beyond


@pytest.mark.parametrize("seed", range(6))
def test_the_search_over_frequencies_agrees_with_the_closed_form(seed):
    target = sz.targets.conditioned(8, 100, rng=seed)
    synapse = 0.1 if seed % 2 else None
    network = sz.build("random-skew", target, rng=seed, synaptic_time_constant=synapse)
    barely_unequal = attrs.evolve(network, time_constants=1 + 1e-10 * np.arange(8))
    expected = attrs.astuple(sz.analysis.margins(network))
    assert attrs.astuple(sz.analysis.margins(barely_unequal)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("times", [None, [1, 0.5, 2]])
def test_langevin_bears_any_synapse_and_any_delay(small, times):
    margins = sz.analysis.margins(attrs.evolve(sz.build("langevin", small), time_constants=times))
    assert margins.synaptic_time_constant == margins.delay == np.inf > margins.euler_step
