import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.readers.writers import RUNS, leapfrogs, make_draws


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, small):
    monkeypatch.chdir(tmp_path)
    np.savetxt("cov.csv", small.covariance, delimiter=",")
    np.save("precision.npy", small.precision)
    Path("bad.csv").write_text("1,2\n2,1\n")


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def rows(line):
    return {row["sampler"]: row for row in json.loads(run(f"{line} --json").stdout)["results"]}


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "samplerzoo", "--version"]
    assert sz.__version__ in subprocess.check_output(command, encoding="utf-8")


def test_the_default_target_is_the_papers():
    assert "2.31" in run("compare --samplers langevin,gibbs").stdout


@pytest.mark.parametrize("source", ["cov.csv", "precision.npy --kind precision"])
def test_json_and_csv_hold_the_librarys_figures(source, small):
    table = rows(f"compare {source} --samplers gibbs --csv out.csv")
    assert table["gibbs"]["slowing_cost"] == pytest.approx(
        sz.slowing_cost(sz.build("gibbs", small))
    )
    assert repr(table["gibbs"]["slowing_cost"]) in Path("out.csv").read_text()


def test_flags_take_effect():
    base = "compare cov.csv --samplers cholesky,langevin,random-skew"
    assert rows(f"{base} --standardize")["cholesky"]["noise_trace"] == 3
    assert rows(f"{base} --set langevin.noise_std=2")["langevin"]["noise_trace"] == 12
    assert rows(f"{base} --duration 1 --dt 1")["cholesky"]["mean_rmse"] == pytest.approx(
        np.sqrt(7 / 3)
    )
    costs = {rows(f"{base} --seed {seed}")["random-skew"]["slowing_cost"] for seed in (1, 1, 2)}
    assert len(costs) == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare missing.csv", "missing.csv"),
        ("compare bad.csv", "indefinite"),
        ("compare --samplers gibs", "Did you mean 'gibbs'"),
        ("compare --set l2", "SAMPLER.OPTION=VALUE"),
        ("compare --set gibbs.l2=1", "option 'l2'"),
        ("compare --dt nan", "dt must be"),
        ("compare --seed -1", "--seed"),
        ("compare --plot out.doc", "image format"),
        ("compare --bogus", "--bogus"),
        ("compare --kind precision", "needs a FILE"),
        ("compare cov.csv --csv cov.csv", "would overwrite"),
        ("compare cov.csv --max-dim 2", "limit of 2"),
        ("show cov.csv", "not saved by samplerzoo"),
        ("compare cov.csv --samplers gibbs --csv nowhere/out.csv", "Cannot write"),
    ],
)
def test_an_error_is_one_line(line, message):
    result = run(line)
    assert result.exit_code != 0
    assert len(result.stderr.splitlines()) == 1
    assert message in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("sz.compare(sz.Gaussian([[1]]), 'gibbs')", {"matplotlib", "click", "tabulate"}),
        ("sz.Gaussian, sz.build, sz.compare", {"matplotlib", "click", "tabulate", "tqdm"}),
        (
            "import click, samplerzoo.cli as c; c.compare.get_help(click.Context(c.compare))",
            {"scipy", "numpy"},
        ),
    ],
)
def test_only_what_is_needed_is_imported(code, unwanted):
    script = f"import sys, samplerzoo as sz; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not unwanted & set(loaded)


def test_save_and_show():
    first = run("compare cov.csv --samplers gibbs,langevin --save kept.npz")
    assert run("show kept.npz").stdout == first.stdout
    assert "cov.csv" in json.loads(run("show kept.npz --json").stdout)["target"]["source"]
    sz.save(sz.load("kept.npz").samplers["gibbs"], "one.npz")
    assert rows("show one.npz")["gibbs"]["speedup"] == rows("show kept.npz")["gibbs"]["speedup"]


@pytest.mark.parametrize("flag", ["--nearest", "--ridge 2"])
def test_a_repair_is_reported_and_recorded(flag):
    result = run(f"compare bad.csv --samplers gibbs --json {flag}")
    assert "Warning: Repaired" in result.stderr
    assert "Repaired" in json.loads(result.stdout)["target"]["source"]


def test_ctrl_c_prints_the_finished_rows(monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("samplerzoo_plugins.langevin.Langevin.build", interrupt)
    Path("old.csv").write_text("old")
    result = run(
        "compare cov.csv --samplers gibbs,langevin --save new.npz --csv old.csv --overwrite"
    )
    assert result.exit_code == 130
    assert "gibbs" in result.stdout
    assert len(sz.load("new.npz")) == 1
    assert Path("old.csv").read_text() == "old"


NOISY = """
import os, numpy as np, samplerzoo as sz
from samplerzoo.cli import main

@sz.register
class Noisy(sz.LinearNetwork):
    name = "noisy"

    @classmethod
    def build(cls, target, *, rng=None):
        os.write(1, b"a solver's banner")
        return cls(target, 0 * target.covariance, target.covariance)

    def lagged_covariance(self, lag):
        print("asked for", lag)
        return super().lagged_covariance(lag) * (np.nan if lag > 6 else 1)

main()
"""


@pytest.mark.slow
def test_a_plugin_spoils_neither_the_json_nor_the_report_and_a_log_is_appended_to():
    Path("log").write_text("earlier\n")
    line = "compare cov.csv --samplers noisy,gibbs --json --report r.html --csv /dev/stdout"
    with Path("log").open("a") as log:
        command = [sys.executable, "-c", NOISY, *line.split()]
        done = subprocess.run(command, stdout=log, stderr=subprocess.PIPE, text=True, check=True)
    earlier, rest = Path("log").read_text().split("\n", 1)
    document, end = json.JSONDecoder().raw_decode(rest)
    assert (earlier, len(document["results"])) == ("earlier", 2)
    assert [row.split(",")[0] for row in rest[end:].strip().splitlines()] == [
        "sampler",
        "noisy",
        "gibbs",
    ]
    assert "noisy is left out" in done.stderr
    assert "gibbs" in Path("r.html").read_text()


def test_an_infinite_option_is_recorded():
    result = run("compare cov.csv --samplers ula --set ula.max_dim=inf --json --save k.npz")
    assert json.loads(result.stdout)["options"] == {"ula": {"max_dim": "inf"}}
    assert sz.load("k.npz").options == {"ula": {"max_dim": np.inf}}


def test_a_file_that_cannot_be_written_is_refused_before_the_work(monkeypatch):
    Path("kept.csv").touch(0o444)
    monkeypatch.setenv("PATH", "")  # so that there is no TeX
    for flag, cause in [("--csv kept.csv", "read-only"), ("--plot a.pgf", "Use .png")]:
        result = run(f"compare cov.csv {flag}")
        assert (result.exit_code, result.stdout) == (1, "")
        assert cause in result.stderr


def test_a_run_is_scored_and_set_beside_the_zoo():
    draws = make_draws(n_chains=2, n_draws=300)
    files = " ".join(path.name for path in RUNS["stan"](Path(), draws))
    np.savetxt("reference.csv", make_draws(1, 1, 2000)[0] + [0, 1, 0])
    document = json.loads(
        run(f"score {files} --target reference.csv --json --report s.html").stdout
    )
    library = sz.score(draws, gradients=leapfrogs(draws))
    assert (
        document["overall"]["effective_draws_per_gradient"]
        == library.effective_draws_per_gradient.min()
    )
    assert "of gain" in [deviation["where"] for deviation in document["deviations"]]
    assert "biased" in Path("s.html").read_text()
    table = rows(f"compare {files} --per gradient --standardize --plot p.png")
    assert table["run"]["gradients_per_step"] == leapfrogs(draws).mean()
    assert "fitted to this run" in table["run"]["message"]
    assert (
        rows(f"compare {files} --per gradient --gradients 6000")["run"]["gradients_per_step"] == 10
    )
