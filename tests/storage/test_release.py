"""The format cannot change unless its version does, nor that unless the release does."""

import json
from pathlib import Path

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.storage.archive import VERSION

# For each format since 1.0.0, the first release that wrote it, and the keys of its manifest.
# Add an entry for a new format, and never edit an old one.
FORMATS = json.loads(Path(__file__).with_name("formats.json").read_text(encoding="utf-8"))


def keys_of(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys_of(item, path) for item in value))
    if not isinstance(value, dict) or path.endswith("options"):  # which are each sampler's own
        return {path}
    return {path}.union(*(keys_of(item, f"{path}/{key}") for key, item in value.items()))


def manifest_of(item, path):
    sz.save(item, path)
    with np.load(path) as archive:
        return json.loads(archive["manifest"].item())


def keys_written(folder):
    draws = np.random.default_rng(0).standard_normal((4, 300, 2))
    comparison = sz.compare(draws, ["langevin", "gibbs", "hmc", "optimal-skew"])
    items = {"comparison": comparison, "network": comparison.samplers["optimal-skew"]}
    return sorted(keys_of({kind: manifest_of(one, folder / kind) for kind, one in items.items()}))


def numbers(release):
    return tuple(map(int, release.split(".")))


def test_what_is_written_is_the_recorded_format(tmp_path):
    assert keys_written(tmp_path) == FORMATS[str(VERSION)]["keys"], "Raise the format's version."
    assert Path(__file__).with_name(f"version-{VERSION}.npz").exists()


def test_each_format_begins_with_a_minor_release_of_its_own():
    minors = [numbers(FORMATS[version]["release"])[:2] for version in sorted(FORMATS, key=int)]
    assert minors == sorted(set(minors))
    assert max(map(int, FORMATS)) == VERSION
    assert numbers(sz.__version__) >= numbers(FORMATS[str(VERSION)]["release"])


def test_a_file_from_a_later_release_names_that_release(small, tmp_path):
    manifest = manifest_of(sz.build("gibbs", small), tmp_path / "a.npz")
    assert manifest["written_by"] == sz.__version__
    later = manifest | {"version": VERSION + 1, "written_by": "9.2.0"}
    np.savez(tmp_path / "b.npz", manifest=json.dumps(later))
    with pytest.raises(sz.FileError, match="Upgrade samplerzoo to 9.2.0"):
        sz.load(tmp_path / "b.npz")
