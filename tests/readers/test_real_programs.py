"""Files that the real programs wrote, against what those programs said about them."""

import json
import lzma
import re
from pathlib import Path

import numpy as np
import pytest

import samplerzoo as sz

REAL = Path(__file__).with_name("real")
EXPECTED = json.loads((REAL / "expected.json").read_text())
R_LINES = (REAL / "expected-r.txt").read_text().splitlines()
FROM_R = {key: float(value) for key, value in map(str.split, R_LINES)}
STAN = [REAL / "stan_1.csv.xz", REAL / "stan_2.csv.xz"]


def means_of(target, names):
    labels = target.names or tuple(map(str, range(target.dim)))
    return [target.mean[labels.index(name)] for name in names]


def assert_means_are_rs(target, key):
    names = ["p[1]", "beta[1]", "beta[2]", "noise", "product"]
    written = names if "p[1]" in target.names else [re.sub(r"\[(.)\]", r".\1", n) for n in names]
    expected = [FROM_R[f"{key}.{name}"] for name in names]
    np.testing.assert_allclose(means_of(target, written), expected, rtol=1e-4, atol=1e-6)


# The suite makes any warning an error, so these also check that an ordinary file draws none.
@pytest.mark.parametrize("name", [name for name in EXPECTED if "shape" in EXPECTED[name]])
def test_a_run_of_a_python_program(name):
    expected, trace = EXPECTED[name], sz.load_trace(REAL / name)
    assert list(trace.draws.shape[:2]) == expected["shape"]
    target = sz.Gaussian.from_samples(trace)
    np.testing.assert_allclose(means_of(target, expected["names"]), expected["means"], rtol=1e-5)
    if "gradients" in expected:
        assert trace.gradients.sum() == expected["gradients"]
        assert trace.statistics["diverging"].sum() == expected["divergences"]
        assert {"energy", "lp"} <= trace.statistics.keys()
    if name.startswith("numpyro"):  # in single precision, with a simplex and a correlation matrix
        assert sorted(trace.names) == ["R[0,1]", "a", "b", "p[0]", "p[1]"]
    if name.startswith(("pymc", "nutpie")):
        assert len(trace.names) == 6
        assert "effect[St. Paul's]" in trace.names
        assert trace.origin.program.startswith("PyMC")


def test_cobaya_leaves_out_what_is_derived_and_undoes_a_temperature():
    cool = sz.load_target(REAL / "cobaya.1.txt")
    with pytest.warns(sz.SamplerZooWarning, match="temperature of 3"):
        hot = sz.load_target(REAL / "cobaya-hot.1.txt")
    for target, name in ((cool, "cobaya.1.txt"), (hot, "cobaya-hot.1.txt")):
        assert target.names == ("a", "b")
        np.testing.assert_allclose(target.mean, EXPECTED[name]["means"], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:These columns are not taken")
@pytest.mark.parametrize(
    ("store", "advice", "export"),
    [
        ("nautilus.h5.xz", "nautilus.*log_weight=log_w", "nautilus.csv.xz"),
        ("ultranest.h5.xz", "UltraNest.*weighted_post.txt", "weighted_post.txt.xz"),
    ],
)
def test_a_nested_samplers_store_is_refused_and_the_advised_file_is_right(store, advice, export):
    with pytest.raises(sz.InvalidTargetError, match=advice):
        sz.load_target(REAL / store)
    target = sz.load_target(REAL / export)
    assert list(target.names) == EXPECTED[export]["names"]
    np.testing.assert_allclose(target.mean, EXPECTED[export]["means"], rtol=1e-3)


def test_stans_files_and_the_gain_that_it_really_had_from_a_dense_metric():
    trace = sz.load_trace(STAN)
    assert trace.names == ("p.1", "p.2", "beta.1", "beta.2", "noise", "product")
    assert_means_are_rs(sz.Gaussian.from_samples(trace), "stan")
    score = sz.score(trace)
    assert (score.gradients, score.divergences) == (FROM_R["stan.gradients"], 0)
    assert 1 / 1.5 < score.dense_metric_gain / FROM_R["stan.gain"] < 1.5
    assert 'In Stan, set metric="dense_e"' in score.verdict
    assert "p.3" in str(score)
    assert "beta.2 was left out" in sz.score(sz.load_trace(STAN, exclude="beta.2")).verdict


@pytest.mark.parametrize(
    "name",
    [
        *(f"draws_{form}.rds" for form in ("array", "df", "list", "matrix", "rvars")),
        "stan_array.rds",
        "workspace.RData",
    ],
)
def test_each_of_rs_forms_gives_the_same_chains(name):
    trace = sz.load_trace(REAL / name)
    assert trace.draws.shape == (2, 40, 6)
    assert_means_are_rs(sz.load_target(REAL / name), "draws")
    second_chain = trace.draws[1, :, trace.names.index("beta[2]")]
    assert second_chain.mean() == pytest.approx(FROM_R["draws.chain_2.beta"])


@pytest.mark.parametrize("form", ["samples", "coda"])
def test_rjags(form):
    trace = sz.load_trace(REAL / f"jags_{form}.rds")
    assert (trace.names, trace.draws.shape) == (("beta[1]", "beta[2]", "precision"), (2, 40, 3))
    assert trace.draws[1, :, 1].mean() == pytest.approx(FROM_R[f"{form}.chain_2.beta"])


def test_rstans_permuted_draws_can_be_fitted_but_not_scored():
    assert_means_are_rs(sz.load_target(REAL / "stan_extract.rds"), "extract")
    with pytest.raises(sz.InvalidArgumentError, match=r"shuffled.*as\.array\(fit\)"):
        sz.score(sz.load_trace(REAL / "stan_extract.rds"))


@pytest.mark.parametrize("load", [sz.load_trace, sz.load_target])
def test_a_stanfit_is_named_and_not_called_damaged(load):
    with pytest.raises(sz.InvalidTargetError, match=r"stanfit.*saveRDS\(as\.array\(fit\)"):
        load(REAL / "stanfit.rds")


def test_no_file_holds_a_path_of_the_machine_that_made_it():
    for path in REAL.glob("*.*"):
        data = path.read_bytes()
        data = lzma.decompress(data) if data.startswith(b"\xfd7zXZ") else data
        assert not re.search(rb"/(tmp|home|root|work|Users|var)/", data), path.name
