"""Columns are judged by what they do, in a file and in a data frame alike."""

import numpy as np
import pandas as pd
import pytest

import samplerzoo as sz
from tests.readers.writers import NAMES, log_density, make_draws
from tests.support import assert_close

N = 400
CHAIN = make_draws(n_chains=1, n_draws=N)[0]
RNG = np.random.default_rng(2)
REPEATS = RNG.geometric(0.4, N)


@pytest.fixture(params=["file", "frame"])
def fit(request, tmp_path):
    def fitted(columns, **options):
        frame = pd.DataFrame(CHAIN, columns=NAMES).assign(**columns)
        if request.param == "frame":
            return sz.Gaussian.from_samples(frame, **options)
        frame.to_csv(tmp_path / "a.csv", index=False)
        return sz.load_target(tmp_path / "a.csv", "samples", **options)

    return fitted


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (5000 + 250 * np.arange(N), "counting"),
        (np.arange(N) % 100, "counting"),
        (np.arange(N) // 100, "counting"),
        (0.1 * np.arange(N), "counting"),
        (np.cumsum(REPEATS), "counting"),
        (0.3, "constant"),
        ("ok", "words"),
        (CHAIN @ [1, 1, 0], "linear function"),
        ((CHAIN @ [np.pi, -1, 0.01] + 7).round(3), "linear function"),
        ([float(f"{x:.4g}") for x in CHAIN @ [1e9, 3e9, 0]], "linear function"),
        ((CHAIN @ [np.pi, 1, 0]).astype(np.float32), "linear function"),
        (log_density(CHAIN) - 731.5, "log density"),
    ],
)
def test_a_column_that_is_no_variable_is_left_out_aloud(fit, values, reason):
    with pytest.warns(sz.SamplerZooWarning, match=f"other \\(.*{reason}"):
        target = fit({"other": values})
    assert target.names == NAMES
    assert_close(target.covariance, np.cov(CHAIN.T))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("state", RNG.integers(0, 3, N)),
        ("switch", np.cumsum(RNG.random(N) < 0.05) % 2),
        ("level", np.abs(np.cumsum(RNG.choice([-1, 0, 1], N)))),
        ("draw", RNG.random(N)),
        ("weight", RNG.normal(size=N)),
        ("close", CHAIN[:, 0] + 1e-4 * RNG.normal(size=N)),
        ("coarse", (0.1 * CHAIN[:, 0] + 0.05 * RNG.normal(size=N)).round(1)),
        ("huge", 1e12 + RNG.normal(size=N)),
        ("climbing", np.cumsum(RNG.normal(size=N))),
    ],
)
def test_a_variable_that_only_resembles_one_is_kept(fit, name, values):
    assert fit({name: values}).names == (*NAMES, name)


def test_weights_are_used_unless_they_are_named_as_a_variable(fit):
    with pytest.warns(sz.SamplerZooWarning, match=r'used as weights.*--select "\*,weight"'):
        assert_close(fit({"weight": REPEATS}).covariance, np.cov(CHAIN.T, fweights=REPEATS))
    assert_close(fit({"weight": REPEATS}, select="*,weight").mean, [*CHAIN.mean(0), REPEATS.mean()])


@pytest.mark.filterwarnings("ignore:These columns")
def test_a_doubtful_weight_is_kept_aloud(fit):
    kilograms = RNG.normal(70, 5, N)
    with pytest.warns(sz.SamplerZooWarning, match="--weights weight"):
        assert fit({"weight": kilograms}).dim == 4
    assert_close(
        fit({"weight": kilograms}, weights="weight").covariance, np.cov(CHAIN.T, aweights=kilograms)
    )


def test_a_gap_matters_only_in_a_column_that_is_kept(fit):
    gappy = {"y_rep": np.where(np.arange(N) == 9, np.nan, RNG.random(N))}
    with pytest.raises(sz.InvalidTargetError, match="not finite.*--exclude y_rep"):
        fit(gappy)
    assert fit(gappy, exclude="y_*").names == NAMES


def test_brackets_in_a_pattern_are_themselves(fit):
    entries = {name: RNG.random(N) for name in ("b[1,1]", "b[1,2]", "b1", "c.1", "c.2")}
    assert fit(entries, select="b[1,2],c").names == ("b[1,2]", "c.1", "c.2")
    assert fit(entries, select=["b"]).names == ("b[1,1]", "b[1,2]")
