"""A sampler is found by its file or its module, with no package."""

import sys

import pytest
from click.testing import CliRunner

from samplerzoo.cli import main

SOURCE = """
import samplerzoo as sz
from beside_it import KEEP

class Mine(sz.LinearChain):
    name, exact = "mine", True

    def __init__(self, target, width=1.0):
        noise = width * (1 - KEEP**2) * target.covariance
        super().__init__(target, KEEP * target.covariance @ target.precision, noise)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "ideas").mkdir()
    for place in (tmp_path, tmp_path / "ideas"):
        (place / "beside_it.py").write_text("KEEP = 0.5")
        (place / "first_try.py").write_text(SOURCE)
    yield tmp_path
    for module in ("beside_it", "first_try", "ideas", "ideas.first_try"):
        sys.modules.pop(module, None)


def check(*words):
    return CliRunner().invoke(main, ["check", *words])


@pytest.mark.parametrize(
    "place",
    ["first_try.py", pytest.param("ideas/first_try.py", marks=pytest.mark.slow), "ideas.first_try"],
)
def test_it_is_checked_with_its_options(place):
    assert check(f"{place}:Mine").stdout.endswith("mine passes 13 of 13 checks.\n")
    for label in ("mine", f"{place}:Mine"):
        assert "2.00 times" in check(f"{place}:Mine", "--set", f"{label}.width=2").stdout


def test_an_edit_is_seen_and_a_file_hides_no_module_of_its_name(folder):
    for source, status in [(SOURCE, 0), (SOURCE.replace("1.0", "2.0"), 1)]:
        (folder / "random.py").write_text(source)
        assert check("random.py:Mine").exit_code == status
    assert hasattr(sys.modules["random"], "shuffle")


@pytest.mark.parametrize(
    ("word", "source", "message"),
    [
        ("first_try.py", "", "as in first_try.py:Mine"),
        ("first_try.py:mine", "", "Did you mean 'Mine'"),
        ("first_try.py:KEEP", "", "not a subclass"),
        ("absent.py:Mine", "", "Cannot read the sampler's file absent.py"),
        ("absent:Mine", "", "There is no module absent"),
        (":Mine", "", "names no file or module"),
        ("odd.py:Mine", "", "defines no subclass"),
        ("odd.py:Mine", "x = 1\ny = x / 0", "ZeroDivisionError: division by zero [line 2: y = x"),
        ("odd.py:Mine", "class Mine(", "SyntaxError"),
        ("odd.py:Mine", "from samplerzoo import Sampler as Mine", "does not implement"),
        ("odd:Mine", "import absent", "odd failed to load: ModuleNotFoundError"),
    ],
)
def test_what_cannot_be_loaded_is_one_line_with_the_cause(folder, word, source, message):
    (folder / "odd.py").write_text(source)
    result = check(word)
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert message in line
