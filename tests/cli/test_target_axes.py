"""What is said about the target of a score names its file, and the flags that apply to it."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from samplerzoo.cli import main

SPREAD = np.array([1, 1.1, 1.2, 1.3])[:, None]
RUN, REFERENCE = SPREAD * np.random.default_rng(0).standard_normal((2, 1000, 4, 4))
TURING = "draw,variable,chain"


@pytest.fixture
def score(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def score(*words, scale=1.0, reference=REFERENCE):
        np.save("run.npy", scale * RUN)
        np.save("truth.npy", reference)
        given = ["score", "run.npy", "--axes", TURING, "--target", "truth.npy", "--json"]
        return CliRunner().invoke(main, [*given, *words])

    return score


@pytest.mark.parametrize(("scale", "is_biased"), [(1.0, False), (1.15, True)])
def test_the_axes_of_the_reference_can_be_stated(score, scale, is_biased):
    done = score("--target-axes", TURING, scale=scale)
    assert (json.loads(done.stdout)["biased"], done.stderr) == (is_biased, "")


@pytest.mark.parametrize(
    ("words", "level"), [((), "Warning"), (("--target-axes", "draw,chain"), "Error")]
)
def test_a_message_about_them_names_the_file_and_the_flag(score, words, level):
    [line] = score(*words).stderr.splitlines()
    assert line.startswith(f"{level}: The target truth.npy: ")
    assert ("--target-axes" in line, "--axes" in line) == (True, False)


def test_no_message_advises_a_flag_that_score_lacks(score, tmp_path):
    (tmp_path / "stan.csv").write_text("lp__,a\n" + "1,2\n" * 30)
    error = score("--target-mean", "stan.csv", reference=np.eye(4)).stderr
    assert ("run of Stan, not a vector" in error, "--kind" in error) == (True, False)


@pytest.mark.parametrize("words", [(), ("--target-axes", "draw,variable")])
def test_a_stated_mean_replaces_that_of_bare_draws(score, words):
    np.save("mean.npy", np.zeros(4))
    shifted = REFERENCE.swapaxes(1, 2).reshape(-1, 4) + 5
    done = score("--target-mean", "mean.npy", *words, reference=shifted)
    assert json.loads(done.stdout)["biased"] is False


def test_the_flag_needs_a_target(tmp_path):
    np.save(tmp_path / "run.npy", RUN)
    done = CliRunner().invoke(main, ["score", str(tmp_path / "run.npy"), "--target-axes", TURING])
    assert "--target-axes needs --target" in done.stderr
