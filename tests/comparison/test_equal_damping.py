"""Networks are ranked at a damping of 1 on request, and otherwise the verdict warns."""

import json
import pickle

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from samplerzoo_plugins.langevin import Langevin
from tests.support import NETWORKS

VARIANCES = np.array([1.0, 8, 30, 100])
TARGET = sz.Gaussian(np.diag(VARIANCES))
DEFAULT_DAMPING = np.mean(1 / VARIANCES)
# With a damping of 1, each of Langevin's modes has the rate σ²/λ, where σ² is the harmonic mean.
BASELINE = np.sum(VARIANCES**3) * DEFAULT_DAMPING / (4 * 4**2)


def flat(item):
    return " ".join(str(item).split())


def with_damping(law):
    """Make a plugin whose damping is this function of its noise."""

    class Mine(sz.LinearNetwork):
        def __init__(self, target, noise_std=1.0):
            rate = law(noise_std)
            super().__init__(target, (1 - rate) * np.eye(target.dim), rate * target.covariance)

    return Mine


def test_unequal_damping_is_said_with_its_remedy():
    verdict = sz.compare(TARGET, ["cholesky", "underdamped"]).verdict
    assert (
        "cholesky has a damping of 1.0, but underdamped has 0.10 and the Langevin that speed-ups "
        "are over has 0.29. To give every network the same, use --equal-damping"
    ) in verdict
    assert "speed-ups are over has 0.29" in sz.compare(TARGET, ["cholesky"]).verdict
    assert "--equal-damping" not in sz.compare(TARGET, ["optimal-rate", "langevin"]).verdict


@pytest.mark.parametrize(("ratio", "is_said"), [(1.4, False), (1.6, True), (1 / 1.6, True)])
def test_it_takes_a_factor_of_one_and_a_half_either_way(ratio, is_said):
    options = {"langevin": {"noise_std": ratio**0.5}}
    verdict = sz.compare(TARGET, ["langevin"], options=options).verdict
    assert ("--equal-damping" in verdict) == is_said


def test_every_network_gets_there_and_chains_are_left_alone():
    comparison = sz.compare(TARGET, [*NETWORKS, "hmc"], equal_damping=True)
    for name in NETWORKS:
        rates = -np.linalg.eigvals(comparison.samplers[name].drift).real
        assert rates.mean() == pytest.approx(1, abs=0.02)
    for row in comparison:
        assert not row.biased
        assert row.speedup == pytest.approx(BASELINE / row.slowing_cost)
    assert comparison["langevin"].speedup == pytest.approx(1)
    assert comparison["hmc"].slowing_cost == sz.slowing_cost(sz.build("hmc", TARGET))
    assert "not on equal terms" not in comparison.verdict
    assert "Speed-up is over Langevin with a damping of 1." in flat(comparison)
    assert max(map(len, str(comparison).splitlines())) <= 80


@pytest.mark.parametrize("units", [1e-12, 1, 1e12])
def test_they_get_there_behind_a_synapse_in_any_units(units):
    target = sz.Gaussian(units * TARGET.covariance)
    names = ["langevin", "cholesky", "optimal-skew"]
    comparison = sz.compare(target, names, synaptic_time_constant=0.1, equal_damping=True)
    for network in comparison.samplers.values():
        assert np.mean(1 - network.weights.diagonal()) == pytest.approx(1, abs=0.05)
    assert len(comparison.samplers) == 3
    assert "over Langevin with no synapse and a damping of 1." in flat(comparison)


@pytest.mark.parametrize(
    "law",
    [
        lambda noise: 0.01 * noise,
        lambda noise: 3 * noise**0.2,
        lambda noise: 40 / noise**2,
        lambda noise: noise**6,
        lambda noise: 0.9 + 5 * noise**2,
        lambda noise: 1.2 * noise / (noise + 20),
        lambda noise: 30 * noise**2 / (1 + noise**4),
    ],
)
def test_a_plugin_gets_there_whatever_its_noise_does(law):
    (row,) = sz.compare(TARGET, [with_damping(law)], equal_damping=True)
    assert (row.damping, row.message) == (pytest.approx(1, abs=0.05), "")


def refuses_much_noise(noise):
    if noise > 1:
        raise ValueError("Too loud.")
    return 0.5


class Loud(Langevin):
    noise_std = 4


class Deaf(sz.LinearNetwork):
    def __init__(self, target):
        super().__init__(target, -np.eye(target.dim), 2 * target.covariance)


@pytest.mark.parametrize(
    ("entry", "options", "damping", "reason"),
    [
        (with_damping(lambda noise: 3), {}, 3, "No noise_std was found"),
        (with_damping(lambda noise: 2 + noise), {}, 2, "No noise_std was found"),
        (with_damping(refuses_much_noise), {}, 0.5, "Too loud."),
        (Deaf, {}, 2, "has no option noise_std"),
        (sz.build("langevin", TARGET), None, DEFAULT_DAMPING, "already built"),
        ("langevin", {"noise_std": 4}, 16 * DEFAULT_DAMPING, "noise_std was set"),
        (Loud, {}, 16 * DEFAULT_DAMPING, "noise_std was set"),
    ],
)
def test_a_network_that_is_not_there_keeps_its_row_and_is_named(entry, options, damping, reason):
    comparison = sz.compare(
        TARGET,
        {"odd": entry, "cholesky": "cholesky"},
        options={"odd": options} if options else None,
        equal_damping=True,
    )
    row = comparison["odd"]
    assert (row.status, row.damping) == ("ok", pytest.approx(damping, rel=0.01))
    assert reason in row.message
    assert f"Not every network has a damping of 1: odd has {damping:.2f}"[:-1] in comparison.verdict
    assert "cholesky has" not in comparison.verdict


def test_the_frontier_has_it_at_every_point():
    built = sz.build("langevin", TARGET)
    *curve, fixed = found = sz.frontier(
        TARGET, ["optimal-skew", built], l2=[0.1, 1], equal_damping=True
    )
    assert [point.damping for point in curve] == pytest.approx([1, 1])
    assert curve[0].weight_norm > curve[1].weight_norm
    assert fixed.damping == pytest.approx(DEFAULT_DAMPING)
    assert "langevin: It was already built" in str(found)


def test_it_is_kept_by_the_command_and_its_files(tmp_path):
    np.savetxt(tmp_path / "cov.txt", TARGET.covariance)
    words = ["compare", str(tmp_path / "cov.txt"), "--samplers", "langevin,gibbs"]
    words += ["--equal-damping", "--json", "--save", str(tmp_path / "kept.npz")]
    document = json.loads(CliRunner().invoke(main, words).stdout)
    assert document["equal_damping"] is True
    assert [row["damping"] for row in document["results"]] == [None, pytest.approx(1)]
    loaded = sz.load(tmp_path / "kept.npz")
    assert "at equal damping. Speed-up is over Langevin with a damping of 1" in flat(loaded)
    assert loaded.to_csv().splitlines()[0].endswith(",synaptic_time_constant,damping")
    assert str(pickle.loads(pickle.dumps(loaded))) == str(loaded)


def test_it_means_nothing_per_gradient():
    with pytest.raises(sz.InvalidArgumentError, match="Compare per time"):
        sz.compare(TARGET, ["gibbs"], per="gradient", equal_damping=True)


def test_a_plugins_own_damping_keeps_its_column_in_a_sweep():
    class Damped(sz.LinearNetwork):
        def __init__(self, target, damping=1.0):
            self.damping = damping
            super().__init__(target, (1 - 2 * damping) * np.eye(4), 2 * damping * target.covariance)

    (record,) = sz.sweep(TARGET, [Damped], options={"Damped": {"damping": [3]}}, n_jobs=1)
    assert (record["damping"], record["network_damping"]) == (3, 6)
