"""An output flag replaces its own earlier output, and nothing else unless it is told to."""

import shutil
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import samplerzoo as sz
from samplerzoo.cli import main
from tests.support import slow_for

TESTS = Path(__file__).parents[1]
COMPARE = "compare cov.csv --samplers gibbs"
PICTURES = slow_for(["png", "pdf", "svg", "svgz", "eps", "jpg", "tif"], "svgz", "eps", "jpg", "tif")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    np.savetxt("cov.csv", [[2, 0.5], [0.5, 1]], delimiter=",")
    for chain, draws in enumerate(np.random.default_rng(0).standard_normal((2, 400, 2))):
        np.savetxt(f"chain_{chain}.csv", draws, delimiter=",")


def run(line):
    return CliRunner().invoke(main, line.split())


def assert_is_kept(name, line, words="add --overwrite"):
    before, result = Path(name).read_bytes(), run(line)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "score --report chain_0.csv chain_1.csv",
        "compare --csv chain_0.csv",
        "compare --save chain_0.csv",
        "compare --report chain_0.csv",
        "show missing.npz --csv chain_0.csv",
    ],
)
def test_a_forgotten_name_destroys_nothing(line):
    assert_is_kept("chain_0.csv", line)


def test_overwrite_allows_it_and_an_empty_file_needs_none():
    Path("empty.csv").touch()
    for name, flag in [("chain_0.csv", "--overwrite"), ("empty.csv", "")]:
        assert run(f"{COMPARE} --csv {name} {flag}").exit_code == 0
        assert Path(name).read_text().startswith("sampler,")


@pytest.mark.parametrize(
    "line",
    [
        f"{COMPARE} --csv out",
        f"{COMPARE} --save out",
        f"{COMPARE} --per gradient --report out",
        "score chain_0.csv chain_1.csv --report out",
    ],
)
def test_an_output_is_written_again_but_not_by_another_flag(line):
    assert [run(line).exit_code for _ in range(2)] == [0, 0]
    assert_is_kept("out", f"{COMPARE} --plot out")


@pytest.mark.parametrize("kind", PICTURES)
def test_a_picture_is_drawn_again_but_the_users_own_figure_is_kept(kind):
    line = f"{COMPARE} --per gradient --plot out.{kind}"
    assert [run(line).exit_code for _ in range(2)] == [0, 0]
    figure = Figure((8, 4))
    figure.subplots().set_xlabel("my own data")
    figure.savefig(f"out.{kind}")
    assert_is_kept(f"out.{kind}", line)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_picture_is_known_whatever_the_users_settings(kind):
    settings = {"savefig.bbox": "tight", "pdf.fonttype": 42, "svg.fonttype": "none"}
    with matplotlib.rc_context(settings):
        assert [run(f"{COMPARE} --plot out.{kind}").exit_code for _ in range(2)] == [0, 0]


def test_an_unsigned_picture_as_earlier_releases_drew_it_is_known():
    Figure((11, 6)).savefig("out.png", dpi=120)
    assert run(f"{COMPARE} --per gradient --plot out.png").exit_code == 0


@pytest.mark.parametrize("version", range(1, 8))
def test_a_comparison_of_any_format_is_saved_over(version):
    shutil.copy(TESTS / f"storage/version-{version}.npz", "out.npz")
    assert run(f"{COMPARE} --save out.npz").exit_code == 0
    assert len(sz.load("out.npz")) == 1


def test_other_archives_and_pages_are_kept():
    shutil.copy(TESTS / "storage/version-2-network.npz", "network.npz")
    np.savez("mine.npz", draws=np.ones(3))
    for name in ("network.npz", "mine.npz"):
        assert_is_kept(name, f"{COMPARE} --save {name}")
    notebook = sz.compare(sz.Gaussian([[1.0]]), "gibbs")._repr_html_()
    Path("mine.html").write_text(f"<!doctype html><html>{notebook}</html>", encoding="utf-8")
    assert_is_kept("mine.html", f"{COMPARE} --report mine.html")


def test_what_the_command_reads_is_never_replaced():
    shutil.copy(TESTS.parent / "examples/jacobi.py", "own_jacobi.py")
    for name in ("cobaya.1.txt", "cobaya.updated.yaml"):
        shutil.copy(TESTS / "readers/real" / name, name)
    Path("linked.csv").hardlink_to("cov.csv")
    for name, line in [
        ("cov.csv", f"{COMPARE} --csv"),
        ("linked.csv", f"{COMPARE} --csv"),
        ("own_jacobi.py", "compare cov.csv --samplers own_jacobi.py:Jacobi --csv"),
        ("cobaya.updated.yaml", "compare cobaya.1.txt --csv"),
        ("cobaya.updated.yaml", "score cobaya.1.txt --report"),
        ("cov.csv", "score chain_0.csv --target cov.csv --report"),
    ]:
        assert_is_kept(name, f"{line} {name} --overwrite", "which this command also uses")
