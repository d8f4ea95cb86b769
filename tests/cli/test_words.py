"""Words that are out of place, and samplers that are named by their file or module."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main

SAMPLERS = """
from pathlib import Path

import numpy as np
import samplerzoo as sz

Path("mark").touch()
print("chatter on import")

class Nameless(sz.LinearNetwork):
    @classmethod
    def build(cls, target, *, rng=None, rate=1.0):
        return cls(target, (1 - rate) * np.eye(target.dim), rate * target.covariance)

class Mine(Nameless):
    name = "mine"

class Namesake(Nameless):
    name = "gibbs"
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, small):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    np.savetxt("cov.csv", small.covariance, delimiter=",")
    for seed, name in enumerate(["run.csv", "a.csv", "b.csv"]):
        draws = np.random.default_rng(seed).standard_normal((300, 2))
        np.savetxt(name, draws, delimiter=",", header="x,y", comments="")
    Path("old.json").write_text("{}")
    Path("hmc").mkdir()
    Path("my_samplers.py").write_text(SAMPLERS)
    yield
    sys.modules.pop("my_samplers", None)


def run(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def noise_traces(line):
    results = json.loads(run(f"compare cov.csv --json {line}").stdout)["results"]
    return {row["sampler"]: row["noise_trace"] for row in results}


@pytest.mark.parametrize(
    ("line", "word", "advice"),
    [
        ("compare cov.csv --samplers langevin gibbs", "gibbs", "--samplers langevin,gibbs"),
        ("compare --samplers langevin gibbs ula cov.csv", "gibbs", "langevin,gibbs,ula"),
        ("compare --samplers=langevin gibbs", "gibbs", "--samplers langevin,gibbs"),
        ("compare --samplers langevin, gibbs", "gibbs", "--samplers langevin,gibbs"),
        ("compare --samplers langevin hmc", "hmc", "--samplers langevin,hmc"),
        ("compare --samplers gibbs my.py:Mine", "my.py:Mine", "--samplers gibbs,my.py:Mine"),
        ("compare --samplers my.py Mine", "Mine", "--samplers my.py:Mine"),
        ("compare cov.csv langevin gibbs", "langevin", "--samplers langevin,gibbs"),
        ("compare cov.csv --json out.json", "out.json", "--json > out.json"),
        ("compare cov.csv --json old.json", "old.json", "--json > old.json"),
        ("compare --json out.json", "out.json", "--json > out.json"),
        ("compare cov.csv --select a b", "b", "--select a,b"),
        ("compare --set a.x=1 b.y=2", "b.y=2", "--set a.x=1 --set b.y=2"),
        ("compare --set a.x = 1", "=", "--set a.x=1"),
        ("compare --set a.x 1", "1", "--set a.x=1"),
        ("compare --set ei.connections=[0.1, 0.6]", "0.6]", '--set "ei.connections=[0.1,0.6]"'),
        ("compare cov.csv --standardize true", "true", "--standardize alone"),
        ("compare --seed 1 2", "2", "in quotes if it has spaces"),
        ("score run.csv --json out.json", "out.json", "--json > out.json"),
        ("score run.csv --exclude x theta.raw", "theta.raw", "--exclude x,theta.raw"),
        ("score --select x y run.csv", "y", "--select x,y"),
        ("show kept.npz --json out.json", "out.json", "--json > out.json"),
        ("show --json out.json kept.npz", "out.json", "--json > out.json"),
        ("show one.npz two.npz", "two.npz", "Run it once for each."),
        ("check ula gibbs", "gibbs", "Run it once for each."),
        ("check my.py Mine", "Mine", "my.py:Mine"),
        ("check ula --set ula.x=1 ula.y=2", "ula.y=2", "--set ula.x=1 --set ula.y=2"),
        ("check --set ula.x=1 ula.y=2 ula", "ula.y=2", "--set ula.x=1 --set ula.y=2"),
        ("list gibbs", "gibbs", "Leave it out."),
    ],
)
def test_a_stray_word_is_named_with_what_to_write(line, word, advice):
    result = run(line)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"Error: {word!r} ")
    assert result.stderr.endswith(f"{advice}\n")


@pytest.mark.parametrize(
    "line",
    ["compare --samplers gibbs lost.csv", "compare cov.csv lost.csv", "score a.csv lost.csv"],
)
def test_a_missing_file_is_not_taken_for_a_stray_word(line):
    result = run(line)
    assert result.exit_code == 1
    assert "Cannot read lost.csv" in result.stderr


def test_a_file_may_follow_any_flag(small):
    Path("cov.json").write_text(json.dumps(small.covariance.tolist()))
    for line in ["--samplers gibbs --json cov.json", "--json --samplers gibbs cov.csv"]:
        assert json.loads(run(f"compare {line}").stdout)["target"]["source"].startswith("cov.")
    assert "Usage" in run("compare --samplers langevin gibbs --help").stdout


def test_a_second_file_after_target_is_not_quietly_made_a_chain():
    assert "b.csv is read as a chain" in run("score run.csv --target a.csv b.csv").stderr
    assert "as a chain" not in run("score --target a.csv run.csv").stderr


def test_samplers_may_be_repeated():
    assert noise_traces("--samplers langevin --samplers gibbs,ula").keys() == {
        "langevin",
        "gibbs",
        "ula",
    }
    assert "no sampler to compare" in run("compare --samplers ''").stderr


@pytest.mark.parametrize("place", ["my_samplers.py", "my_samplers"])
def test_a_class_is_ranked_and_set_by_its_label_or_its_place(place):
    traces = noise_traces(
        f"--samplers {place}:Mine,{place}:Nameless --set mine.rate=2 --set {place}:Nameless.rate=3"
    )
    assert traces == pytest.approx({"mine": 14, "Nameless": 21})  # the covariance's trace is 7
    assert "mine" not in sz.available()


def test_a_listed_sampler_keeps_its_name_beside_a_namesake():
    word = "my_samplers.py:Namesake"
    traces = noise_traces(f"--samplers {word},gibbs --set {word}.rate=2")
    assert traces == {"gibbs": None, "gibbs (2)": pytest.approx(14)}


@pytest.mark.slow
@pytest.mark.parametrize("place", ["my_samplers.py", "my_samplers"])
def test_showing_a_saved_result_runs_nothing_that_it_names(place):
    first = run(f"compare cov.csv --samplers {place}:Mine,{place}:Nameless --save kept.npz")
    Path("mark").unlink()
    # With -m, the folder is on the path, so that an import would succeed.
    command = [sys.executable, "-m", "samplerzoo", "show", "kept.npz", "--report", "r.html"]
    assert subprocess.check_output(command, encoding="utf-8") == first.stdout
    assert not Path("mark").exists()
