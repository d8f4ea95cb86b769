"""The margins for every kind of time constant, synapse and matrix, against the bare equations."""

import itertools

import attrs
import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import rates_and_currents

AXES = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
PAIR = np.array([[1.5, -4], [3, -2]])
FORMS = {
    "dense": ([[1.2, -4, 0.5], [3, -2, -1], [0.3, 2, -0.4]], np.eye(3)),
    "groups": (sz.Blocks(AXES, [PAIR, [[-3]]]), sz.Blocks(AXES, [np.eye(2), [[1]]])),
    "modes": (sz.Blocks(AXES, np.array([0.5, -2, -6])), sz.Blocks(AXES, np.ones(3))),
}
TIMES = {"unit": None, "fast": [0.4] * 3, "slow": [3] * 3, "unequal": [1, 0.7, 1.5]}


@pytest.fixture(
    params=itertools.product(FORMS, TIMES, [None, 0.04]),
    ids=lambda options: "-".join(map(str, options)),
)
def network(request):
    form, times, synapse = request.param
    fields = {"time_constants": TIMES[times], "synaptic_time_constant": synapse}
    return sz.LinearNetwork(sz.Gaussian(np.eye(3)), *FORMS[form], **fields)


def growth(network, synapse):
    return np.linalg.eigvals(rates_and_currents(network, synapse)[0]).real.max()


def growth_with_a_delay(network, delay, n_nodes=12):
    """Return the largest real part of a rate, with the past held as a Chebyshev polynomial."""
    whole = rates_and_currents(network)[0]
    local = rates_and_currents(attrs.evolve(network, weights=0 * network.weights))[0]
    nodes = np.cos(np.linspace(0, np.pi, n_nodes))  # from the present, back to the delay
    values = np.polynomial.chebyshev.chebvander(nodes, n_nodes - 1)
    slopes = values[:, :-1] @ np.polynomial.chebyshev.chebder(np.eye(n_nodes))
    size = len(whole)
    drift = np.kron(2 / delay * slopes @ np.linalg.inv(values), np.eye(size))
    drift[:size] = np.hstack([local, np.zeros((size, size * (n_nodes - 2))), whole - local])
    return scipy.linalg.eigvals(drift).real.max()


def test_each_margin_is_where_growth_first_begins(network):
    margins, own = sz.analysis.margins(network), network.synaptic_time_constant or 1e-3
    drift = rates_and_currents(network)[0]
    euler = np.linalg.eigvals(np.eye(len(drift)) + margins.euler_step * drift)
    assert np.abs(euler).max() == pytest.approx(1)

    limit = margins.synaptic_time_constant
    assert all(growth(network, one) < 0 for one in np.geomspace(own, min(0.999 * limit, 100), 20))
    assert limit == np.inf or growth(network, 1.001 * limit) > 0

    below, above = (growth_with_a_delay(network, f * margins.delay) for f in (0.999, 1.001))
    assert growth_with_a_delay(network, 0.3 * margins.delay) < 0
    assert below < 0 < above


@pytest.mark.parametrize("times", [[1, 1], [3, 3], [1, 1.2]])
def test_a_synapse_beyond_the_unstable_range_can_grow_without_limit(times):
    network = sz.LinearNetwork.from_weights(PAIR, time_constants=times, synaptic_time_constant=40)
    assert growth(network, times[0]) > 0
    assert all(growth(network, synapse) < 0 for synapse in np.geomspace(40, 1e4, 10))
    margins = sz.analysis.margins(network)
    assert margins.synaptic_time_constant == np.inf
    below, above = (growth_with_a_delay(network, f * margins.delay) for f in (0.999, 1.001))
    assert below < 0 < above
