"""Discovery, with real distributions on the path."""

import importlib
import sys
import textwrap
from importlib import metadata

import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from samplerzoo.registry import names
from samplerzoo.sweeps.environment import installed_digest
from tests.support import BUILT_IN

GOOD = """
    import numpy as np
    import samplerzoo as sz

    print("chatter on import")

    class Mine(sz.LinearNetwork):
        name = "mine"

        @classmethod
        def build(cls, target, *, rng=None):
            return cls(target, -np.eye(target.dim), 2 * target.covariance)

    @sz.hookimpl
    def samplerzoo_samplers():
        return [Mine]
"""
FAULTS = {
    "cannot import": ("import no_such_module", "failed to load: ModuleNotFoundError"),
    "exits": ("raise SystemExit(3)", "failed to load: SystemExit"),
    "no marker": (GOOD.replace("@sz.hookimpl", ""), "offers no sampler"),
    "empty": (GOOD.replace("[Mine]", "[]"), "offers no sampler"),
    "misspelt": (GOOD.replace("samplerzoo_samplers", "samplerzoo_sampler"), "unknown hook"),
    "hook raises": (GOOD.replace("[Mine]", "1 / 0"), "ZeroDivisionError"),
    "not a sampler": (GOOD.replace("[Mine]", "[int]"), "not a subclass"),
    "abstract": (GOOD.replace("[Mine]", "[sz.Sampler]"), "does not implement"),
    "name in use": (GOOD.replace('"mine"', '"gibbs"'), "'gibbs' is already taken by samplerzoo"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def write(module, source):
        (tmp_path / f"{module}.py").write_text(textwrap.dedent(source))
        info = tmp_path / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[samplerzoo]\nextra = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        names._installed.cache_clear()
        return info

    yield write
    names._installed.cache_clear()
    for module in ("a_faulty", "b_good"):
        sys.modules.pop(module, None)


def test_the_built_in_samplers_come_through_entry_points():
    assert set(BUILT_IN) <= set(sz.available())
    assert sz.plugin_problems() == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_plugin_is_reported_and_harms_no_other(install, small, fault):
    source, report = FAULTS[fault]
    install("a_faulty", source)
    install("b_good", GOOD)
    listing = CliRunner().invoke(main, ["list"])
    assert listing.exit_code == 0
    assert "a_faulty" in listing.stdout
    assert report in listing.stdout
    assert "chatter" not in listing.stdout
    comparison = sz.compare(small, ["mine", "cholesky", "gibbs"])
    assert comparison["mine"].speedup == pytest.approx(2 * comparison["cholesky"].speedup)
    assert isinstance(comparison.samplers["gibbs"], sz.LinearChain)


RELOADED = """
    import samplerzoo as sz

    def speed():
        return {rate}

    def make():
        class Made(sz.LinearNetwork):
            name = "{name}"

            def __init__(self, target):
                rate = {rate} * speed()
                super().__init__(target, [[1 - rate]], [[rate]])

        return Made

    class Mine(make()):
        name = "{name}"

    @sz.hookimpl
    def samplerzoo_samplers():
        return [{offered}]
"""


@pytest.fixture
def reload(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def rewrite(**parts):
        (tmp_path / "b_good.py").write_text(textwrap.dedent(RELOADED.format(**parts)))
        importlib.reload(sys.modules["b_good"])

    return rewrite


def rate_of_mine():
    return -sz.build("mine", sz.Gaussian([[1.0]])).drift.item()


@pytest.mark.parametrize("offered", ["Mine", "make()"])
def test_a_name_means_the_class_as_it_was_last_loaded(install, reload, offered):
    install("b_good", RELOADED.format(rate=2, name="mine", offered=offered))
    assert rate_of_mine() == 4
    for rate in (3, 5):
        reload(rate=rate, name="mine", offered=offered)
        assert rate_of_mine() == rate**2
    assert names.sampler_class("mine") is names.sampler_class("mine")


def test_so_it_does_when_the_hook_is_in_a_module_that_was_not_reloaded(install, reload):
    hook = "from b_good import Mine, sz\n@sz.hookimpl\ndef samplerzoo_samplers(): return [Mine]"
    install("a_faulty", hook)
    damage(
        install("b_good", RELOADED.format(rate=2, name="mine", offered="")),
        "entry_points.txt",
        None,
    )
    assert rate_of_mine() == 4
    reload(rate=3, name="mine", offered="")
    assert rate_of_mine() == 9


def test_a_name_that_a_reload_took_away_is_warned_about(install, reload):
    install("b_good", RELOADED.format(rate=2, name="mine", offered="Mine"))
    assert rate_of_mine() == 4
    reload(rate=3, name="renamed", offered="Mine")
    with pytest.warns(sz.SamplerZooWarning, match="no longer offers a sampler called mine"):
        rate_of_mine()


def damage(folder, file, contents):
    """Replace a file by these bytes, by nothing, or by a folder, which nobody can read."""
    (folder / file).unlink()
    if contents == "folder":
        (folder / file).mkdir()
    elif contents is not None:
        (folder / file).write_bytes(contents)


@pytest.mark.parametrize(
    ("file", "contents"),
    [
        ("entry_points.txt", b"[console_scripts]\nno equals sign\n"),
        ("entry_points.txt", b"[console_scripts]\ncaf\xe9 = cafe:main\n"),
        ("METADATA", b"Name: other\nAuthor: Andr\xe9\n"),
        ("METADATA", None),
    ],
)
def test_damage_to_an_unrelated_package_goes_unmentioned(install, file, contents):
    folder = install("a_faulty", "")
    damage(folder, "entry_points.txt", b"[console_scripts]\ntool = a_faulty:main\n")
    damage(folder, file, contents)
    assert set(BUILT_IN) <= set(sz.available())
    assert sz.plugin_problems() == []


@pytest.mark.parametrize(
    ("file", "contents", "still_loads"),
    [
        ("entry_points.txt", b"[samplerzoo]\nb_good\n", False),
        ("entry_points.txt", b"[samplerzoo]\nbroken\nextra = b_good\n", True),
        ("entry_points.txt", "[samplerzoo]\nextra = b_good\n".encode("utf-16"), True),
        ("entry_points.txt", "folder", False),
        ("METADATA", b"Name: b_good\nAuthor: Andr\xe9\n", True),
        ("METADATA", None, True),
    ],
)
def test_the_damaged_record_of_a_plugin_is_named(install, file, contents, still_loads):
    folder = install("b_good", GOOD)
    damage(folder, file, contents)
    assert set(BUILT_IN) <= set(sz.available())
    assert ("mine" in sz.available()) == still_loads
    (problem,) = sz.plugin_problems()
    assert str(folder) in problem
    assert file in problem


@pytest.mark.parametrize("files", [{}, {"METADATA": "Name: samplerzoo\nVersion: 0.0.9\n"}])
def test_a_leftover_record_of_ours_hides_no_sampler(install, tmp_path, files):
    leftover = tmp_path / "samplerzoo-0.0.9.dist-info"
    leftover.mkdir()
    for name, text in files.items():
        (leftover / name).write_text(text)
    install("b_good", GOOD)
    assert {*BUILT_IN, "mine"} <= set(sz.available())
    (problem,) = sz.plugin_problems()
    assert str(leftover) in problem


def test_a_zoo_that_is_not_installed_says_so(install, monkeypatch):
    monkeypatch.setattr(metadata, "distributions", list)
    names._installed.cache_clear()
    result = CliRunner().invoke(main, ["compare", "--samplers", "langevin"])
    assert result.exit_code == 1
    assert "pip install ." in result.stderr
    for samplers in (None, ["langevin"]):
        with pytest.raises(sz.SamplerZooError, match="pip install"):
            sz.compare(sz.Gaussian([[1.0]]), samplers)


def test_the_digest_of_a_sweep_survives_damage_and_still_sees_the_package(install, monkeypatch):
    monkeypatch.setattr("samplerzoo.sweeps.environment.IMPORTED_AT", float("inf"))
    before = installed_digest([])
    damage(install("a_faulty", ""), "METADATA", b"\xff")
    assert installed_digest([]) not in (None, before)
