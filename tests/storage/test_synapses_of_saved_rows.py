"""A row keeps its synapse in a file, and gets it back from a file that is older than the field."""

from pathlib import Path

import pytest

import samplerzoo as sz
from samplerzoo.storage.archive import read_archive, write_archive

SYNAPSE = "synaptic_time_constant"


def synapses(comparison):
    return {row.sampler: row.synaptic_time_constant for row in comparison}


def sample(version):
    return sz.load(Path(__file__).with_name(f"version-{version}.npz"))


def test_version_6_keeps_the_synapse_of_each_row():
    comparison = sample(6)
    expected = {"langevin": None, "cholesky": 0.1, "built": 0.25, "gibbs": None, "ei": 0.5}
    assert synapses(comparison) == expected
    for label, sampler in comparison.samplers.items():
        assert sz.slowing_cost(sampler) == pytest.approx(comparison[label].slowing_cost)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_no_row_from_before_synapses_has_one(version):
    assert set(synapses(sample(version)).values()) == {None}


def test_the_networks_of_version_5_get_theirs():
    comparison = sample(5)
    found = {label: synapse for label, synapse in synapses(comparison).items() if synapse}
    assert found == dict.fromkeys(comparison.samplers, 0.1)


@pytest.mark.parametrize(("shared", "own"), [(0.1, {}), (None, {SYNAPSE: 0.1})])
def test_an_older_file_gives_the_rows_that_are_computed_now(small, tmp_path, shared, own):
    entries = {name: name for name in ("langevin", "cholesky", "ei", "gibbs", "underdamped")}
    entries["built"] = sz.build("langevin", small, synaptic_time_constant=0.1)
    entries["plain"] = sz.build("langevin", small)
    options = {"langevin": own, "cholesky": own | {"noise_std": -1}, "ei": own | {"max_dim": 1}}
    comparison = sz.compare(small, entries, options=options, synaptic_time_constant=shared)
    path = tmp_path / "old.npz"
    sz.save(comparison, path)
    content = read_archive(path)
    for record in content["results"]:
        del record[SYNAPSE]
    write_archive(path, content | {"version": 5})
    loaded = sz.load(path)
    assert loaded.results == comparison.results
    assert {label for label, synapse in synapses(loaded).items() if synapse} == {
        *("langevin", "cholesky", "ei", "built")
    }
