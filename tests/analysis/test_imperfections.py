import numpy as np
import pytest
import scipy.stats

import samplerzoo as sz
from tests.support import assert_close


def test_one_unit_has_a_known_chance_of_instability_and_known_errors():
    network = sz.LinearNetwork.from_weights([[0.9]], time_constants=[2])
    found = sz.analysis.robustness(network, jitter=0.1, n_trials=300, rng=0)
    chance = scipy.stats.norm.sf(0.1 / 0.09)
    assert abs(found.chance_of_instability - chance) < 3 * np.sqrt(chance * (1 - chance) / 300)
    variances = np.cbrt(4 * found.slowing_cost)  # ψ = v³ / 4, where the true v is 20
    assert_close(found.covariance_mismatch, np.abs(variances / 20 - 1))
    assert_close(found.worst_direction_error, found.covariance_mismatch)
    assert "of 300 copies are unstable" in repr(found)


def test_a_higher_price_of_weights_is_slower_and_sturdier():
    ax = sz.plots.fragility(sz.targets.spiked(20, rng=0), l2=[0.01, 1], n_trials=8)
    (fast, slow), (fragile, sturdy) = ax.lines[0].get_data()
    assert fast > slow
    assert fragile > sturdy


@pytest.mark.parametrize(
    ("tolerance", "best"), [(None, "langevin"), (0.01, "langevin"), (0.03, "off")]
)
def test_an_accepted_bias_does_not_cost_a_place(tolerance, best):
    target = sz.Gaussian(np.diag([100, 1]))
    off = sz.LinearNetwork(target, np.zeros((2, 2)), np.diag([100, 1.02]))
    ranking = sz.compare(target, {"off": off, "langevin": "langevin"}, bias_tolerance=tolerance)
    assert (ranking.best.sampler, ranking.bias_tolerance) == (best, tolerance)
    assert ("accepted" in repr(ranking)) == bool(tolerance)
