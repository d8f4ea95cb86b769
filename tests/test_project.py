"""Promises about the tree itself."""

import ast
import subprocess
import sys
from pathlib import Path

import samplerzoo as sz
from tests.support import BUILT_IN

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


EXACT_CORE = [
    "_typing _version _progress _quiet _formatting _immutable errors",
    "validation _authorship",
    "_settings",
    "_building _unused_lines",
    "_subclassing",
    "_limits linalg origin",
    "targets",
    "trace",
    "sampler capabilities",
    "dynamics",
    "registry measures bounds",
]
LAYERS = [
    *EXACT_CORE,
    "estimators analysis",
    "black_box runs",
    "readers comparison",
    "plots storage",
    "report sweeps testing",
    "cli",
    "__main__ __init__",
]
ABOUT_RUNS = (
    "samplerzoo.runs",
    "samplerzoo.readers",
    "samplerzoo.estimators",
    "samplerzoo.black_box",
)
EXACT_WORK = """
import sys
import samplerzoo as sz

target = sz.targets.spiked(4, rng=0)
for name in sz.available():
    sampler = sz.build(name, target, rng=0)
    sampler.simulate(1, rng=0)
    print(sz.evaluate(sampler), sz.evaluate(sampler, per="gradient"))
sz.simulated_error(sampler, 1, rng=0), sz.time_to_error(sampler, mean_rmse=1)
sz.effective_sample_size(sampler, 10), sz.transient(sampler, target, [1])
sz.analysis.margins(sz.build("langevin", target))
print(sz.compare(target, ["langevin", sampler]), sz.compare(target, {"label": "gibbs"}))
print(*sys.modules)
"""


def test_each_layer_imports_only_from_below():
    height = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    upwards = []
    for path in (ROOT / "samplerzoo").rglob("*.py"):
        own = path.relative_to(ROOT / "samplerzoo").parts[0].removesuffix(".py")
        for name in imports_of(path):
            package, _, rest = name.partition(".")
            used = rest.partition(".")[0]
            if package == "samplerzoo" and used not in ("", own) and height[used] >= height[own]:
                upwards.append((path.name, name))
    assert upwards == [("gaussian.py", "samplerzoo.runs.fit.fitted_moments")]  # for from_samples


def test_exact_work_loads_nothing_about_runs():
    done = subprocess.run([sys.executable, "-c", EXACT_WORK], capture_output=True, check=True)
    loaded = done.stdout.decode(errors="replace").splitlines()[-1].split()
    assert "samplerzoo.measures.exact" in loaded
    assert [name for name in loaded if name.startswith(ABOUT_RUNS)] == []


def test_the_plugins_folder_shows_the_samplers_and_none_imports_another():
    folder = ROOT / "plugins/samplerzoo_plugins"
    modules = {path.stem for path in folder.iterdir() if not path.name.startswith(("_", "py."))}
    assert modules == {name.replace("-", "_") for name in BUILT_IN}
    for path in folder.rglob("*.py"):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        ours = [name for name in imports_of(path) if name.startswith("samplerzoo_plugins.")]
        assert {name.split(".")[1] for name in ours} <= {own, "_shared"}, path


def test_no_test_module_imports_another():
    assert [
        name for name in imports("tests") if name.startswith("tests.") and ".test_" in name
    ] == []


def test_every_public_name_is_documented():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in sz.__all__ if f"samplerzoo.{name}" not in page] == ["__version__"]
