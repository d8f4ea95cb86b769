"""A sampler is found by its file or its module, with no package."""

import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from samplerzoo.cli import main
from samplerzoo.registry import named_class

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
    for name in list(sys.modules):
        if name.partition(".")[0] in ("beside_it", "first_try", "ideas", "aid", "kit", "middle"):
            del sys.modules[name]


def check(*words):
    return CliRunner().invoke(main, ["check", *words])


@pytest.mark.parametrize(
    "place",
    ["first_try.py", pytest.param("ideas/first_try.py", marks=pytest.mark.slow), "ideas.first_try"],
)
def test_it_is_checked_with_its_options(place):
    assert re.search(r"mine passes (\d+) of \1 checks.\n$", check(f"{place}:Mine").stdout)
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
        ("odd.py:Mine", "from . import x", "Name it as package.module:Class"),
        ("odd:Mine", "import absent", "odd failed to load: ModuleNotFoundError"),
    ],
)
def test_what_cannot_be_loaded_is_one_line_with_the_cause(folder, word, source, message):
    (folder / "odd.py").write_text(source)
    result = check(word)
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert message in line


NETWORK = """
import importlib, os, sys, joblib, samplerzoo as sz
{top}
class Mine(sz.LinearNetwork):
    def __init__(self, target):
        {body}
        super().__init__(target, [[1 - rate]], [[rate]])
"""


def write(folder, files):
    for name, text in {"cov.csv": "1", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def compare(samplers):
    return CliRunner().invoke(main, ["compare", "cov.csv", "--json", "--samplers", samplers])


def rates(printed):
    return [1 / row["slowest_time_constant"] for row in json.loads(printed)["results"]]


def test_a_file_has_its_own_name_while_that_is_free(folder):
    first = named_class("first_try.py:Mine")
    assert first.__module__ == "first_try"
    assert named_class("first_try:Mine") is named_class("first_try.py:Mine") is first
    (folder / "first_try.py").write_text(SOURCE + "    edited = True")
    assert named_class("first_try.py:Mine").edited


@pytest.mark.parametrize(
    ("top", "body", "helper"),
    [
        ("import aid", "rate = aid.RATE", "aid.py"),
        ("", "from aid import RATE as rate", "aid.py"),
        ("", "rate = importlib.import_module('aid').RATE", "aid.py"),
        ("from kit import aid", "rate = aid.RATE", "kit/aid.py"),
        ("import kit", "rate = kit.RATE", "kit/__init__.py"),
        ("sys.path.insert(0, __file__[:-7] + 'lib'); import aid", "rate = aid.RATE", "lib/aid.py"),
    ],
)
def test_two_files_never_share_a_helper(folder, top, body, helper):
    for name, rate in [("old", 1), ("new", 4)]:
        source = NETWORK.format(top=top, body=body)
        write(folder, {f"{name}/mine.py": source, f"{name}/{helper}": f"RATE = {rate}"})
    result = compare("old/mine.py:Mine,new/mine.py:Mine")
    assert result.exit_code == 1
    assert all(str(folder.resolve() / name / helper) in result.stderr for name in ("old", "new"))


def test_nor_do_their_helpers(folder):
    for name, helper, rate in [("old", "aid", 1), ("new", "middle", 4)]:
        source = NETWORK.format(top=f"from {helper} import RATE", body="rate = RATE")
        write(folder, {f"{name}/mine.py": source, f"{name}/aid.py": f"RATE = {rate}"})
    write(folder, {"new/middle.py": "from aid import RATE"})
    assert "needs the module aid" in compare("old/mine.py:Mine,new/mine.py:Mine").stderr


def compare_two(folder, top, shared, differing=None):
    """Compare two files, whose rates are 2 and 3 times that of the helpers beside them."""
    for factor in (2, 3):
        files = {"mine.py": NETWORK.format(top=top, body=f"rate = {factor} * RATE"), **shared}
        files |= {differing: f"RATE = {factor}"} if differing else {}
        write(folder, {f"{factor}/{name}": text for name, text in files.items()})
    return compare("2/mine.py:Mine,3/mine.py:Mine")


@pytest.mark.parametrize(
    ("module", "shared"),
    [
        ("aid", {"aid.py": "RATE = 5"}),
        ("middle", {"middle.py": "from aid import RATE", "aid.py": "RATE = 5"}),
        ("kit", {"kit/__init__.py": "from .aid import RATE", "kit/aid.py": "RATE = 5"}),
        ("kit.aid", {"kit/aid.py": "RATE = 5"}),
    ],
)
def test_identical_copies_of_a_helper_are_shared_with_a_warning(folder, module, shared):
    result = compare_two(folder, f"from {module} import RATE", shared, "unrelated.py")
    assert sorted(rates(result.stdout)) == pytest.approx([10, 15])
    assert "which is identical to" in result.stderr


@pytest.mark.parametrize(
    ("module", "shared", "differing"),
    [
        ("middle", {"middle.py": "from aid import RATE"}, "aid.py"),
        ("kit", {"kit/__init__.py": "from .aid import RATE"}, "kit/aid.py"),
        ("kit.middle", {"kit/middle.py": "from .aid import RATE"}, "kit/aid.py"),
        ("aid", {"aid.py": "with open(__file__[:-2] + 'txt') as f: exec(f.read())"}, "aid.txt"),
    ],
)
def test_copies_that_reach_different_files_are_refused(folder, module, shared, differing):
    result = compare_two(folder, f"from {module} import RATE", shared, differing)
    assert result.exit_code == 1
    assert "only one module of each name" in result.stderr


def test_a_module_is_not_mistaken_for_a_file_of_its_name(folder):
    write(folder, {"ideas/first_try.py": NETWORK.format(top="", body="rate = 2")})
    assert "needs the module first_try" in compare("ideas/first_try.py:Mine,first_try:Mine").stderr


def test_a_helper_that_an_installed_module_hides_is_named(folder):
    source = NETWORK.format(top="import statistics", body="rate = 2")
    write(folder, {"mine.py": source, "statistics.py": ""})
    assert "gets the installed statistics" in compare("mine.py:Mine").stderr


def test_a_path_may_have_commas(folder):
    write(folder, {"a, b/c,d.py": NETWORK.format(top="", body="rate = 2")})
    assert sorted(rates(compare("langevin,a, b/c,d.py:Mine, langevin").stdout)) == [1, 1, 2]


def test_a_relative_import_is_told_a_name_that_works(folder):
    source = NETWORK.format(top="from ..aid import RATE", body="rate = RATE")
    files = {"__init__.py": "", "aid.py": "RATE = 2", "in_/__init__.py": "", "in_/mine.py": source}
    write(folder, {f"kit/{name}": text for name, text in files.items()})
    module = re.search(r"here (\S+):Class", compare("kit/in_/mine.py:Mine").stderr)[1]
    assert rates(compare(f"{module}:Mine").stdout) == [2]


@pytest.mark.slow
def test_files_of_one_name_may_both_use_joblib(folder):
    body = "(rate,) = joblib.Parallel(2)([joblib.delayed(work)()])"
    for rate in (2, 4):
        source = NETWORK.format(top=f"def work(): return {rate}", body=body)
        write(folder, {f"{rate}/mine.py": source})
    line = "-m samplerzoo compare cov.csv --json --samplers 2/mine.py:Mine,4/mine.py:Mine"
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, check=True)
    assert sorted(rates(done.stdout)) == [2, 4]


def test_code_with_an_invented_name_leaves_no_cache_beside_its_file(folder):
    """A compiler such as numba puts its cache beside the file that a function's code names."""
    (folder / "random.py").write_text(SOURCE)
    cls = named_class("random.py:Mine")
    assert not cls.__init__.__code__.co_filename.startswith(str(folder.resolve()))
    assert sys.modules[cls.__module__].__file__ == str(folder.resolve() / "random.py")
