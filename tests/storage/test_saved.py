import json
import os
import re
from pathlib import Path

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo import registry
from samplerzoo.storage.archive import read_archive, write_archive
from tests.support import BUILT_IN, DYNAMICS, Bare, three_methods

VERSION_1 = Path(__file__).with_name("version-1.npz")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "kept.zoo"


def assert_same(loaded, original):
    assert loaded.name == original.name
    assert loaded.options == original.options
    assert loaded.convergence == original.convergence
    assert loaded.target.names == original.target.names
    for read in (
        lambda sampler: sampler.target.covariance,
        lambda sampler: sampler.target.precision,
        lambda sampler: sampler.stationary_mean(),
        lambda sampler: sampler.lagged_covariance(0.7),
        lambda sampler: sampler.simulate(3, rng=0).draws,
    ):
        assert read(loaded).tobytes() == read(original).tobytes()


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_sampler_comes_back_with_or_without_its_plugin(small, path, monkeypatch, name):
    target = sz.Gaussian.from_precision(small.covariance, small.mean, names=small.names)
    sampler = sz.build(name, target, rng=0)
    sz.save(sampler, path)
    assert type(sz.load(path)) is type(sampler)
    assert_same(sz.load(path), sampler)
    with monkeypatch.context() as patch:
        patch.setattr(registry, "offers", dict)
        orphan = sz.load(path)
    assert_same(orphan, sampler)
    sz.save(orphan, path)
    assert type(sz.load(path)) is type(sampler)


@pytest.mark.parametrize("kind", DYNAMICS)
def test_plain_networks_and_chains(path, kind):
    sz.save(DYNAMICS[kind](), path)
    assert_same(sz.load(path), DYNAMICS[kind]())


def test_a_strangers_fields_and_options_are_kept(small, path):
    @attrs.frozen(eq=False)
    class Shifted(sz.LinearNetwork):
        name = "shifted"
        shift: float = attrs.field(kw_only=True)

        @classmethod
        def build(cls, target, *, rng=None, **options):
            return cls(target, np.zeros((3, 3)), target.covariance, shift=2.0)

        def stationary_mean(self):
            return self.target.mean + self.shift

    options = {"pair": (1, [2.5, None]), "$odd/key": {3: "x"}, "cap": float("inf")}
    sampler = sz.build(Shifted, small, **options)
    sz.save(sampler, path)
    assert_same(sz.load(path), sampler)
    assert sz.load(path).options == options
    assert sz.load(path).saved["extra"] == {"shift": 2.0}


def test_a_comparison(small, path):
    entries = ["optimal-skew", "gibbs", "ei", three_methods(sz.build("langevin", small))]
    comparison = sz.compare(small, entries, rng=5, options={"ei": {"max_dim": 1}})
    sz.save(comparison, path)
    loaded = sz.load(path)
    assert loaded.to_json() == comparison.to_json()
    assert list(loaded.samplers) == ["optimal-skew", "gibbs"]
    assert_same(loaded.samplers["optimal-skew"], comparison.samplers["optimal-skew"])


def test_numpy_alone_opens_it(small, path):
    network = sz.build("langevin", small)
    sz.save(network, path)
    with np.load(path, allow_pickle=False) as file:
        assert json.loads(file["manifest"].item())["version"] == 7
        np.testing.assert_array_equal(file["weights"], network.weights)
        np.testing.assert_array_equal(file["target/covariance"], small.covariance)


def test_version_1_still_opens():
    comparison = sz.load(VERSION_1)
    assert comparison.target.names == ("x", "y")
    assert comparison.target.mean.tolist() == [1, -2]
    assert (comparison.seed, comparison.options["optimal-skew"]) == (7, {"l2": 0.3})
    assert comparison["gibbs"].slowing_cost == pytest.approx(1.18287281)
    assert comparison["ei"].status == "skipped"
    for label, sampler in comparison.samplers.items():
        assert sz.slowing_cost(sampler) == pytest.approx(comparison[label].slowing_cost)
    network = comparison.samplers["optimal-skew"]
    assert network.options["l2"] == 0.3
    assert network.convergence.history[-1] == pytest.approx(network.convergence.loss)


def test_version_2_still_opens():
    comparison = sz.load(VERSION_1.with_name("version-2.npz"))
    assert (comparison.per, comparison.bias_tolerance) == ("gradient", 0.05)
    assert comparison["gibbs"].gradients_to_precision == 948
    assert comparison["langevin"].status == "skipped"
    assert comparison["run"].estimated
    assert comparison.samplers["leapfrog"].gradients_per_step == 3
    for label, sampler in comparison.samplers.items():
        assert sz.gradients_to_precision(sampler) == comparison[label].gradients_to_precision


def test_a_network_of_version_2_keeps_its_time_constants():
    network = sz.load(VERSION_1.with_name("version-2-network.npz"))
    assert network.time_constants.tolist() == [2]
    assert network.stationary_covariance() == pytest.approx(4)


def test_version_3_keeps_a_rounded_circuit_and_the_caveats_of_its_verdict():
    comparison = sz.load(VERSION_1.with_name("version-3.npz"))
    circuit, rounded = comparison.samplers["ei"], comparison.samplers["quantized"]
    assert not circuit.weights[~circuit.options["connections"]].any()
    assert sz.worst_direction_error(circuit) < 1e-6
    assert (rounded.bits, rounded.time_constants[-1]) == (8, 0.5)
    assert np.allclose(rounded.weights / rounded.step, np.round(rounded.weights / rounded.step))
    assert "flatters ringing" in comparison.verdict
    assert "ringing alias" in comparison.verdict


def test_version_4_keeps_the_advice_on_a_run():
    comparison = sz.load(VERSION_1.with_name("version-4.npz"))
    assert comparison.verdict.startswith("One setting would make this run about 8.6 times cheaper")
    assert (comparison.best.sampler, comparison["gibbs"].beyond_gaussian) == (
        "baoab, dense",
        "unusable",
    )
    assert comparison.samplers["baoab, dense"].in_target_units()["step_size"] == 1


def test_version_5_keeps_the_synapse():
    comparison = sz.load(VERSION_1.with_name("version-5.npz"))
    assert comparison.synaptic_time_constant == 0.1
    for label, network in comparison.samplers.items():
        assert (network.name, network.synaptic_time_constant) == (label, 0.1)
        assert sz.slowing_cost(network) == pytest.approx(comparison[label].slowing_cost)
        assert not sz.is_biased(network)
    assert comparison.samplers["ei"].options["balance"] == 0.5


def test_a_chain_of_version_1_gets_its_own_count_of_gradients(small, path):
    sz.save(sz.compare(small, ["gibbs", "hmc"]), path)
    content = read_archive(path)
    del content["per"], content["version"]
    for sampler in content["samplers"]:
        del sampler["gradients_per_step"]
    write_archive(path, content | {"version": 1})
    old = sz.load(path)
    assert [old.samplers[name].gradients_per_step for name in ("gibbs", "hmc")] == [1, None]
    assert old.per == "time"


def test_a_failed_write_leaves_the_old_file(small, path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sz.FileError, match="No space"):
        sz.save(sz.build("gibbs", small), path)
    assert [(file.name, file.read_bytes()) for file in path.parent.iterdir()] == [
        (path.name, b"old")
    ]


def test_damage_is_an_error_and_never_another_result(small, path):
    original = sz.build("gibbs", small)
    sz.save(original, path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 23):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same(sz.load(path), original)
            except sz.FileError:
                refused += 1
    assert refused > 1.5 * len(whole) / 23


def test_newer_foreign_and_missing_files(path):
    with pytest.raises(sz.FileError, match="Cannot read"):
        sz.load(path)
    for arrays, message in [
        ({"manifest": json.dumps({"format": "samplerzoo", "version": 99})}, "Upgrade"),
        ({"X": np.eye(2)}, "not saved by samplerzoo"),
    ]:
        with path.open("wb") as file:
            np.savez(file, **arrays)
        with pytest.raises(sz.FileError, match=message):
            sz.load(path)


def test_code_cannot_be_saved(small, path):
    with pytest.raises(sz.InvalidArgumentError, match="ThreeMethods"):
        sz.save(three_methods(sz.build("gibbs", small)), path)


def test_a_read_only_file_is_left_alone(small, path):
    path.write_text("precious")
    path.chmod(0o444)
    with pytest.raises(sz.FileError, match="read-only"):
        sz.save(sz.build("gibbs", small), path)
    assert path.read_text() == "precious"


def test_a_path_may_begin_at_home(small, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    sz.save(sz.build("gibbs", small), "~/kept")
    assert sz.load(tmp_path / "kept").name == "gibbs"


def test_what_save_does_not_take_is_told_a_way_that_works(small, tmp_path):
    model = sz.LinearGaussianModel(np.ones((2, 3)), small.covariance, 0.5)
    trace = sz.build("gibbs", small).simulate(9, rng=0)
    for name, item in {"target": small, "model": model}.items():
        with pytest.raises(sz.InvalidArgumentError, match=f"not a {type(item).__name__}") as info:
            sz.save(item, tmp_path / "never.npz")
        advice = re.search(r"numpy\.savez\(.*?\)", str(info.value))[0]
        eval(advice, {"numpy": np, "path": tmp_path / f"{name}.npz", name: item})
    assert np.array_equal(
        sz.load_target(tmp_path / "target.npz", mean_variable="mean").mean, small.mean
    )
    posterior = sz.load_target(tmp_path / "model.npz", kind="model")
    assert np.allclose(posterior.covariance, model.posterior().covariance)
    for item, advice in [(trace, "export"), ("a.npz", "comes first"), (Bare(small), "is code")]:
        with pytest.raises(sz.InvalidArgumentError, match=advice):
            sz.save(item, tmp_path / "never.npz")


def test_version_7_keeps_the_equal_damping():
    comparison = sz.load(VERSION_1.with_name("version-7.npz"))
    assert comparison.equal_damping
    assert "Speed-up is over Langevin with a damping of 1" in " ".join(str(comparison).split())
    assert "Langevin with a damping of 1" in str(comparison["cholesky"])
    assert comparison["langevin"].speedup == pytest.approx(1)
    assert "loud has 21.1" in comparison.verdict


@pytest.mark.parametrize("version", [1, 3, 5, 6])
def test_the_rows_of_earlier_versions_get_the_damping_of_their_networks(version):
    comparison = sz.load(VERSION_1.with_name(f"version-{version}.npz"))
    assert not comparison.equal_damping
    networks = {k: one for k, one in comparison.samplers.items() if hasattr(one, "weights")}
    assert {row.sampler for row in comparison if row.damping} == networks.keys() != set()
    for label, network in networks.items():
        times = 1 if network.time_constants is None else network.time_constants
        expected = np.mean((1 - network.weights.diagonal()) / times)
        assert comparison[label].damping == pytest.approx(expected)
