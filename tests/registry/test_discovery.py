"""Discovery, with real distributions on the path."""

import sys
import textwrap

import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from samplerzoo.registry import names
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
