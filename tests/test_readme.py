"""The README's code and commands run, and its figures are today's."""

import glob
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.support import BUILT_IN, assert_close

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
INTERFACE, PLUGIN = re.findall(r"```python\n(.*?)```", README, re.DOTALL)


def test_the_three_methods_and_the_evaluator_run(capsys):
    names = {}
    exec(INTERFACE, names)
    assert_close(names["covariance"], names["target"].covariance)
    assert names["trace"].draws.shape == (4, 500, 20)
    assert "optimal-skew is the fastest" in capsys.readouterr().out


def test_the_plugin_is_the_example_and_its_hook_offers_it(small):
    shown, example = {"__name__": "readme"}, runpy.run_path(ROOT / "examples/jacobi.py")
    exec(PLUGIN, shown)
    (one,), (other,) = (module["samplerzoo_samplers"]() for module in (shown, example))
    sz.testing.check_sampler(one)
    assert np.array_equal(one(small, gain=2).weights, other(small, gain=2).weights)


@pytest.mark.parametrize("line", re.findall(r"samplerzoo (\w+ [^`\n]*/[^`\n]*)", README))
def test_each_command_on_a_file_of_the_clone_works(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    words = [path for word in line.split() for path in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
    result = CliRunner().invoke(main, words)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "failed" not in result.stdout


@pytest.mark.slow
def test_the_table_has_todays_figures_and_every_sampler_is_named(toy_comparison):
    rows = re.findall(r"^\| `([\w-]+)` \|[^|]+\|(.*)\|$", README, re.MULTILINE)
    assert len(rows) == 6
    for name, cells in rows:
        row = toy_comparison[name]
        figures = row.slowing_cost, row.mean_rmse, row.covariance_rmse
        shown = [float(cell) for cell in cells.split("|") if cell.strip()]
        if row.weight_norm is not None:
            figures += row.weight_norm, row.damping
        # Another processor can lead an optimiser to a slightly different network.
        assert shown == pytest.approx(list(figures), rel=0.03)
    assert [name for name in BUILT_IN if f"`{name}`" not in README] == []


@pytest.mark.slow
def test_errors_in_the_weights_do_what_is_said(toy_comparison):
    error, change, condition = map(
        float, re.search(r"Errors of (\d+)% .*? by (\d+)% .*? about (\d+)", README, re.S).groups()
    )
    for name in ("optimal-skew", "ei"):
        copies = sz.analysis.robustness(toy_comparison.samplers[name], error / 100, n_trials=10)
        assert copies.chance_of_instability == 0
        assert 100 * np.median(copies.covariance_mismatch) == pytest.approx(change, abs=0.5)
    harder = sz.build("langevin", sz.targets.conditioned(10, condition))
    assert sz.analysis.robustness(harder, error / 100, n_trials=300).chance_of_instability > 0


def test_the_property_is_where_it_is_said_to_be():
    name, file = re.search(r"`(test_\w+)` in `(\S+)`", README).groups()
    assert f"def {name}(" in (ROOT / file).read_text(encoding="utf-8")
