"""Each refusal's advice is followed, and must lead to the right target."""

import json
import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.readers.writers import MATRIX, NAMES, RUNS, labelled, make_draws, rows, triangle
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:These columns are not taken")

DRAWS = make_draws()
POOLED = np.cov(DRAWS.reshape(-1, 3).T)
FIXED = np.insert(np.insert(MATRIX, 1, 0, axis=0), 1, 0, axis=1)
WITH_SUM = np.vstack([np.eye(3), [np.pi, 1, 0]]) @ MATRIX @ np.vstack([np.eye(3), [np.pi, 1, 0]]).T
CORRELATION = np.array([[1, 0.6, 0.2], [0.6, 1, 0.5], [0.2, 0.5, 1]])


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*flags, name="file"):
    line = ["compare", name, "--samplers", "cholesky", "--save", "kept.npz", *flags]
    return CliRunner().invoke(main, line, catch_exceptions=False)


def text(content):
    return lambda: Path("file").write_text(content)


def array(values):
    return lambda: np.save("file.npy", values) or Path("file.npy").rename("file")


def hdf5_groups():
    with h5py.File("file", "w") as file:
        file["fit/cov"], file["prior/cov"] = MATRIX, np.eye(3)


@pytest.mark.parametrize(
    ("write", "advice", "expected"),
    [
        (
            text(pd.DataFrame(FIXED, *[["a", "O(2,1)", "b", "c"]] * 2).to_csv()),
            r"--exclude \S+",
            MATRIX,
        ),
        (text(rows(FIXED)), r"--exclude \S+", MATRIX),
        (text(rows(WITH_SUM)), r"--exclude \S+", MATRIX),
        (text(rows((WITH_SUM - np.diag([0, 0, 0, 1e-4])).round(4))), r"--exclude \S+", MATRIX),
        (text(rows(MATRIX + np.triu(np.full((3, 3), 1e-6), 1))), "--nearest", MATRIX),
        (text(triangle(CORRELATION[1:, :2], lambda _: "")), "--no-diagonal", CORRELATION),
        (text(triangle(MATRIX / 10, lambda _: "")), "--diagonal", MATRIX / 10),
        (text(rows(DRAWS.reshape(-1, 3))), "--kind samples", POOLED),
        (array(DRAWS), "--kind samples", POOLED),
        (text("2,000\t1,000\n1,000\t2,000"), "--decimal ,", [[2, 1], [1, 2]]),
        (hdf5_groups, "fit/cov", MATRIX),
        (
            lambda: scipy.io.savemat(
                "file", {"fit": {"cov": MATRIX}, "P": np.eye(3)}, appendmat=False
            ),
            "fit.cov",
            MATRIX,
        ),
    ],
)
def test_a_flag_that_is_advised(write, advice, expected):
    write()
    refusal = run()
    assert refusal.exit_code == 1
    assert "--ridge" not in refusal.stderr
    flags = shlex.split(re.search(advice, refusal.stderr)[0])
    assert run(*([] if advice.startswith("-") else ["--variable"]), *flags).exit_code == 0
    assert_close(sz.load("kept.npz").target.covariance, expected, 1e-5)


@pytest.mark.parametrize(
    ("write", "advice", "mended", "expected"),
    [
        (
            text(rows(np.vstack([MATRIX, [1, 2, 4]]))),
            "further row.*Remove",
            text(rows(MATRIX)),
            MATRIX,
        ),
        (text(rows(MATRIX) * 2), "several matrices.*Keep one", text(rows(MATRIX)), MATRIX),
        (array(np.stack([MATRIX] * 4)), "stack of matrices", array(MATRIX), MATRIX),
        (
            text(rows(np.tril(MATRIX))),
            "leave the other half empty",
            text(triangle(MATRIX, lambda _: "")),
            MATRIX,
        ),
        (
            text("1 1 2\n2 2 3\n1 2 .5\n2 2 3\n"),
            "triplets.*repeated",
            text("1 1 2\n2 2 3\n1 2 .5\n2 1 .5"),
            [[2, 0.5], [0.5, 3]],
        ),
        (text(str(np.eye(50))), "savetxt", lambda: np.savetxt("file", np.eye(50)), np.eye(50)),
        (text("SIMPLE  =    T"), "FITS.*numpy.save", array(MATRIX), MATRIX),
        (lambda: pd.to_pickle(MATRIX, "file"), "pickle.*numpy.save", array(MATRIX), MATRIX),
        (
            text("TABLE NO. 1: FO\n ITERATION A OBJ\n 0 1 2\n 5 2 1\n"),
            r"\.cov",
            text("TABLE NO. 1\n NAME rate gain lag\n" + labelled(MATRIX)),
            MATRIX,
        ),
        (
            text(json.dumps([[1, 0], [0, 1]])[:-1]),
            "printed array|valid JSON",
            array(np.eye(2)),
            np.eye(2),
        ),
    ],
)
def test_an_edit_that_is_advised(write, advice, mended, expected):
    write()
    refusal = run().stderr
    assert re.search(advice, refusal)
    assert not re.search("--ridge|--kind samples", refusal)
    mended()
    assert_close(sz.load_target("file").covariance, expected)


def test_a_companion_file_that_is_advised(tmp_path):
    first, second, index = RUNS["coda"](tmp_path, DRAWS)
    assert "Give those instead" in run(name=index.name).stderr
    index.rename("elsewhere")
    Path("elsewhere").rename(re.search(r"as (\S+)\.$", run(name=first.name).stderr)[1])
    assert (
        run(
            second.name, "--burn-in", "3", "--select", "rate", "--select", "lag", name=first.name
        ).exit_code
        == 0
    )
    assert_close(sz.load("kept.npz").target.covariance, np.cov(DRAWS[:, 3:, ::2].reshape(-1, 2).T))


def test_choosing_variables_of_a_matrix_gives_their_marginal():
    pd.DataFrame(np.linalg.inv(MATRIX), NAMES, NAMES).to_csv("file")
    target = sz.load_target("file", "precision", exclude="gain", mean=[1, 2, 3])
    assert_close(target.covariance, MATRIX[::2, ::2])
    assert (target.names, target.mean.tolist()) == (("rate", "lag"), [1, 3])
    np.savetxt("file", FIXED)
    assert_close(sz.load_target("file", "precision", exclude=[1]).precision, MATRIX)


@pytest.mark.parametrize(
    "name", ["St. Paul's", "a, b", "z[Mt Hermon, MA]", "two  blanks", "-x", 'say "$HOME"', "b) c"]
)
def test_an_advised_exclude_can_be_pasted_into_a_shell(name):
    names = ["first", name, "b", "c", "second"]
    fixed = np.pad(np.insert(np.insert(MATRIX, 1, 0, axis=0), 1, 0, axis=1), (0, 1))
    pd.DataFrame(fixed, names, names).to_csv("file")
    advice = re.search(r"(--exclude .*) \(exclude=", run().stderr)[1]
    assert run(*shlex.split(advice)).exit_code == 0
    assert sz.load("kept.npz").target.names == ("first", "b", "c")
