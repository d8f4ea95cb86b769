"""Hidden units that hardly anything reaches do not make the dynamics stiff."""

import numpy as np
import pytest

import samplerzoo as sz

UNIT = sz.Gaussian([[1.0]])


@pytest.mark.parametrize("hidden_noise", [1, 1e-30, 0])
@pytest.mark.parametrize("coupling", [1e-7, 1e-8, 1e-9, 1e-12, 1e-16, 1e-100])
def test_faint_connections_leave_the_cost_of_the_unit_alone(coupling, hidden_noise):
    for seed in range(5):
        faint = coupling * np.random.default_rng(seed).standard_normal((3, 3))
        noise = np.diag([1, hidden_noise, hidden_noise])
        network = sz.LinearNetwork.from_drift(UNIT, faint - np.eye(3), noise)
        assert sz.slowing_cost(network) == pytest.approx(1 / 4, rel=1e-5)
        assert sz.slowing_cost(sz.LinearChain(UNIT, faint, noise)) == pytest.approx(1 / 6, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e-10, 1e-14])
def test_a_hidden_unit_that_matters_may_be_in_tiny_units(unit):
    drift, noise = np.array([[-0.1, 1], [-1, -0.5]]), np.diag([0.0, 1])
    scale = np.array([1, unit])
    plain = sz.LinearNetwork.from_drift(UNIT, drift, noise)
    tiny = sz.LinearNetwork.from_drift(UNIT, scale[:, None] * drift / scale, noise * scale**2)
    assert sz.slowing_cost(tiny) == pytest.approx(sz.slowing_cost(plain))


def test_a_mode_may_have_such_units_too():
    faint = 1e-12 * np.random.default_rng(0).standard_normal((1, 3, 3))
    drift, noise = (sz.Blocks(np.eye(1), one) for one in (faint - np.eye(3), np.eye(3)[None]))
    assert sz.slowing_cost(sz.LinearNetwork.from_drift(UNIT, drift, noise)) == pytest.approx(1 / 4)
