"""Promises about the tree itself."""

import ast
import re
from pathlib import Path

import samplerzoo as sz

ROOT = Path(__file__).parents[1]


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def test_the_readme_code_runs(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)), {})
    assert "(4, 500, 20)" in capsys.readouterr().out


def test_the_core_imports_no_plugin():
    assert not [name for name in imports("samplerzoo") if name.startswith("samplerzoo_plugins")]


def test_plugins_use_only_the_top_level():
    assert not [name for name in imports("plugins") if name.startswith("samplerzoo.")]


def test_every_public_name_loads():
    assert all(getattr(sz, name) is not None for name in sz.__all__)
