"""Promises about the tree itself."""

import ast
from pathlib import Path

import samplerzoo as sz

ROOT = Path(__file__).parents[1]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports(folder):
    return [name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)]


def test_the_core_imports_no_plugin():
    assert not [name for name in imports("samplerzoo") if name.startswith("samplerzoo_plugins")]


def test_plugins_use_only_the_top_level():
    assert not [name for name in imports("plugins") if name.startswith("samplerzoo.")]


def test_every_public_name_loads():
    assert all(getattr(sz, name) is not None for name in sz.__all__)


LAYERS = [
    "_typing _version _progress _quiet _formatting _immutable errors",
    "validation _authorship _subclassing",
    "_limits linalg",
    "columns",
    "targets",
    "trace",
    "sampler capabilities scoring",
    "dynamics",
    "registry",
    "measures bounds readers",
    "analysis",
    "comparison",
    "plots storage",
    "report sweeps testing",
    "cli",
    "__main__ __init__",
]


def test_each_layer_imports_only_from_below():
    height = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "samplerzoo").rglob("*.py"):
        own = path.relative_to(ROOT / "samplerzoo").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports_of(path) if name.startswith("samplerzoo.")}
        assert not {name for name in used - {own} if height[name] >= height[own]}, path


def test_every_public_name_is_documented():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in sz.__all__ if f"samplerzoo.{name}" not in page] == ["__version__"]
