"""Axes that the user states are obeyed, or refused with the reason."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from tests.autoregressions import autoregression
from tests.runs.layouts import dataset, in_turns, table

DRAWS = autoregression(0.8, (4, 200, 3), 0)
ONE = DRAWS[..., :1]


@pytest.mark.parametrize(
    ("given", "axes", "expected"),
    [
        (ONE[..., 0].T, ["draw", "chain"], ONE),
        (ONE[..., 0], "chain, draw", ONE),
        (DRAWS[0].T, ("variable", "draw"), DRAWS[:1]),
        (ONE[0, :, 0], "draw", ONE[:1]),
        (in_turns(DRAWS), ("draw", "variable"), in_turns(DRAWS)[None]),
        (table(in_turns(DRAWS)), ("draw", "variable"), in_turns(DRAWS)[None]),
        (table(ONE[..., 0].T), ("draw", "chain"), ONE),
        (table(np.vstack(DRAWS)).assign(chain=np.arange(800) // 200), "draw,variable", DRAWS),
        (list(DRAWS.swapaxes(0, 1)), ("draw", "chain", "variable"), DRAWS),
        ({"a": in_turns(DRAWS)}, ("draw",), in_turns(DRAWS)[None]),
        (
            {"a": DRAWS[..., 0].T, "b": DRAWS[..., 1:].transpose(1, 2, 0)},
            "draw,variable,chain",
            DRAWS,
        ),
    ],
)
def test_each_form_takes_them_in_silence(given, axes, expected):
    trace = sz.load_trace(given, axes=axes)
    np.testing.assert_array_equal(trace.draws, expected)
    assert trace.origin.remarks == ()


@pytest.mark.parametrize(
    ("given", "axes", "message"),
    [
        (DRAWS, ("draws", "chain", "variable"), "draws.*draw"),
        (DRAWS, ("draw", "draw", "variable"), "no axis twice"),
        (DRAWS, ("chain", "variable"), "must name draw"),
        (DRAWS, {"draw", "chain", "variable"}, "in order"),
        (DRAWS, 3, "in order"),
        (DRAWS, ("draw", "chain"), r"\(4, 200, 3\), which does not fit the 2 axes"),
        (DRAWS[0], ("draw", "chain", "variable"), "does not fit the 3 axes"),
        (table(DRAWS[0]), ("draw", "chain", "variable"), "does not fit the 3 axes"),
        ({"a": DRAWS[0], "b": DRAWS[0, :, 0]}, ("draw", "chain"), "'b'.*does not fit"),
        ({"a": DRAWS[0], "b": DRAWS[0, :, :2]}, ("draw", "chain"), "different numbers of chains"),
        (table(DRAWS[0]).assign(draw=range(200)), ("draw", "chain"), "'draw' that holds no draws"),
        (dataset(DRAWS, {"a": (3,)}), ("draw", "chain"), "says itself"),
        ({"posterior": {"a": DRAWS}}, ("draw", "chain"), "says itself"),
        (sz.Trace(range(200), DRAWS), ("draw", "chain", "variable"), "says itself"),
    ],
)
def test_a_name_or_a_count_that_does_not_fit(given, axes, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        sz.load_trace(given, axes=axes)


def records(path, arrays):
    fields = np.empty((200, 4), dtype=[(name, float) for name in arrays])
    for name, values in arrays.items():
        fields[name] = values
    np.save(path, fields)


@pytest.mark.parametrize(
    ("ending", "write"),
    [
        ("npz", lambda path, arrays: np.savez(path, **arrays)),
        ("mat", scipy.io.savemat),
        ("json", lambda path, one: path.write_text(json.dumps({k: one[k].tolist() for k in one}))),
        ("npy", records),
    ],
)
def test_files_with_an_array_for_each_parameter(ending, write, tmp_path):
    write(tmp_path / f"run.{ending}", dict(zip("abc", DRAWS.T, strict=True)))
    trace = sz.load_trace(tmp_path / f"run.{ending}", axes=("draw", "chain"))
    np.testing.assert_array_equal(trace.draws, DRAWS)
    assert trace.names == ("a", "b", "c")


def test_a_file_with_an_axis_for_its_one_chain(tmp_path):
    np.savez(tmp_path / "run.npz", a=DRAWS[:1, :, 0].T, b=DRAWS[:1, :, 1:].swapaxes(0, 1))
    trace = sz.load_trace(tmp_path / "run.npz", axes=("draw", "chain"))
    np.testing.assert_array_equal(trace.draws, DRAWS[:1])


def test_a_file_for_each_chain(tmp_path):
    paths = [tmp_path / f"{at}.txt" for at in range(4)]
    for path, chain in zip(paths, DRAWS, strict=True):
        np.savetxt(path, chain.T)
    np.testing.assert_allclose(sz.load_trace(paths, axes="variable,draw").draws, DRAWS)


def test_the_commands_take_them(tmp_path):
    stuck = DRAWS + 3 * np.eye(4)[3, :, None, None]
    np.save(tmp_path / "run.npy", stuck.transpose(1, 2, 0))
    words = [str(tmp_path / "run.npy"), "--axes", "draw,variable,chain", "--json"]
    score = json.loads(CliRunner().invoke(main, ["score", *words]).stdout)
    assert (score["n_chains"], score["mixed"]) == (4, False)
    compared = CliRunner().invoke(main, ["compare", *words, "--samplers", "langevin"])
    assert json.loads(compared.stdout)["target"]["dim"] == 3
    refused = CliRunner().invoke(main, ["compare", *words, "--kind", "precision"])
    assert "--axes is for a run" in refused.stderr


def test_a_series_is_one_variable():
    trace = sz.load_trace(pd.Series(ONE[0, :, 0], name="a"), axes="draw")
    assert (trace.names, trace.draws.shape) == (("a",), (1, 200, 1))
