"""What the manual says to install, to read and to call is there."""

import ast
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

import samplerzoo as sz

ROOT = Path(__file__).parents[1]
TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
MODULE_OF = {"scikit-learn": "sklearn"}
BRINGS = {"blackjax": {"jax"}, "samplerzoo": {"samplerzoo_plugins"}}


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def section(page, title):
    return read(f"docs/reference/{page}").split(f"\n## {title}\n")[1].split("\n## ")[0]


def installed_by(word):
    """Return the modules that one argument of pip brings: a folder of the clone, or a name."""
    if not word.startswith("."):
        name = re.match(r"[\w-]+", word)[0]
        return {MODULE_OF.get(name, name.replace("-", "_")), *BRINGS.get(name, ())}
    folder, *extras = re.findall(r"[^\[\],]+", word)
    project = tomllib.loads(read(f"{folder}/pyproject.toml"))["project"]
    optional = [name for extra in extras for name in project["optional-dependencies"][extra]]
    return set().union(*map(installed_by, [project["name"], *project["dependencies"], *optional]))


def imported_by(cell):
    if "as_frame=True" in cell:  # scikit-learn then imports pandas, which it does not require
        yield "pandas"
    for node in ast.walk(ast.parse(cell)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_begins_with_all_that_it_needs_installed_and_no_more(path):
    page = read(path)
    opening = re.search(r"^# .+\n\n.*`pip install (.+?)`", page, re.MULTILINE)
    assert opening, "The first sentence says what to install."
    brought = [installed_by(word) for word in shlex.split(opening[1])]
    cells = re.findall(r"```\{code-cell\}\n(?::.*\n)*((?s:.*?))```", page)
    needed = {name for cell in cells if not cell.startswith("%%") for name in imported_by(cell)}
    assert "samplerzoo" in needed
    assert needed.difference(sys.stdlib_module_names, *brought) == set()
    assert all((modules - brought[0]) & needed for modules in brought[1:])


def test_each_result_of_the_paper_has_the_file_and_the_test_that_are_named():
    rows = section("architecture.md", "From the paper to the code").split("| --- |\n")[1]
    for row in rows.strip().splitlines():
        code, file, test = re.findall(r"`(.+?)`", row)
        places = [ROOT / folder / code for folder in ("samplerzoo", "plugins/samplerzoo_plugins")]
        assert sum(path.is_file() for path in [*places, ROOT / code]) == 1, code
        assert f"\ndef {test}(" in read(f"tests/{file}")


def test_the_files_to_read_first_exist():
    names = re.findall(r"`(.+?)`", section("architecture.md", "Where to begin reading"))
    assert len(names) > 6
    plugins = ROOT / "plugins/samplerzoo_plugins"
    assert [
        name for name in names if not ((ROOT / name).exists() or (plugins / name).exists())
    ] == []


def test_the_summary_of_the_api_has_one_line_for_each_name():
    opened = ("analysis", "bounds", "plots", "targets", "testing")
    members = {
        f"{module}.{name}"
        for module in opened
        for name in getattr(sz, module).__all__
        if getattr(getattr(sz, module), name) is not getattr(sz, name, None)
    }
    names = {*sz.__all__, *members} - {*opened, "testing.strategies", "__version__"}
    lines = re.findall(r"^\| \[`(.+?)`\]\(#.+\) \| .+\. \|$", section("api.md", "By task"), re.M)
    assert sorted(lines) == sorted(names)
