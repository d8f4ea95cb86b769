"""What samplers return in memory is read as its file would be."""

import subprocess
import sys
import warnings

import emcee
import numpy as np
import pandas as pd
import pytest

import samplerzoo as sz
from samplerzoo.runs.columns.layout import in_usual_order
from tests.autoregressions import autoregression
from tests.readers.writers import frame
from tests.support import assert_close

with warnings.catch_warnings(action="ignore"):
    import arviz

DRAWS = autoregression(0.3, (3, 200, 3)) + np.array([0, 5, -5])
STEPS = np.random.default_rng(0).choice([3, 7, 15], (3, 200))
DIVERGING = STEPS.cumsum(axis=1) % 50 == 0
POSTERIOR = {"mu": DRAWS[..., 0], "theta": DRAWS[..., 1:]}


def inference_data(**posterior):
    groups = {"posterior": POSTERIOR | posterior}
    groups["sample_stats"] = {"n_steps": STEPS, "diverging": DIVERGING}
    axes = {"coords": {"school": ["a", "b"]}, "dims": {"theta": ["school"]}}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **axes)
    return arviz.from_dict(groups, **axes)


def dataset(data):
    group = data["posterior"]
    return group.to_dataset() if hasattr(group, "children") else group


def in_memory(result, folder):
    return result


def through_a_file(result, folder):
    result.to_netcdf(folder / "run.nc", engine="h5netcdf")
    return folder / "run.nc"


WITH_STATISTICS = {
    "arviz": inference_data,
    "dictionary": lambda: POSTERIOR | {"num_steps": STEPS, "diverging": DIVERGING},
    "groups": lambda: {
        "posterior": POSTERIOR,
        "sample_stats": {"n_steps": STEPS, "diverging": DIVERGING},
    },
    "frame": lambda: frame(DRAWS).assign(n_leapfrog__=STEPS.ravel(), divergent__=DIVERGING.ravel()),
}
WITHOUT = {
    "dataset": lambda: dataset(inference_data()),
    "transposed": lambda: dataset(inference_data()).transpose("school", "draw", "chain"),
    "stacked": lambda: dataset(inference_data()).stack(sample=["draw", "chain"]),
    "indexed frame": lambda: frame(DRAWS).set_index(["chain", "draw"]),
    "frame of pairs": lambda: pd.DataFrame(
        DRAWS.reshape(-1, 3), pd.Index(list(np.ndindex(3, 200)), tupleize_cols=False)
    ),
    "lists": lambda: {name: values.tolist() for name, values in POSTERIOR.items()},
}


@pytest.mark.parametrize("form", WITH_STATISTICS | WITHOUT)
def test_every_entry_point_takes_a_result(form):
    result = (WITH_STATISTICS | WITHOUT)[form]()
    np.testing.assert_array_equal(sz.load_trace(result).draws, DRAWS)
    score, fit = sz.score(result), sz.Gaussian.from_samples(result)
    np.testing.assert_array_equal(score.r_hat, sz.score(DRAWS).r_hat)
    assert_close(fit.covariance, np.cov(DRAWS.reshape(-1, 3).T))
    assert fit.names == score.names
    if form in WITH_STATISTICS:
        assert (score.gradients, score.divergences) == (STEPS.sum(), DIVERGING.sum())
        for comparison in (
            sz.compare(result, "gibbs", per="gradient"),
            sz.compare(fit, ["gibbs", result], per="gradient"),
            sz.compare(fit, {"run": result}, per="gradient"),
        ):
            assert comparison["run"].gradients_per_step == pytest.approx(STEPS.mean())
    assert [row.sampler for row in sz.compare(fit, result, per="gradient")] == ["run"]


def test_labels_name_the_entries_and_can_be_selected():
    trace = sz.load_trace(inference_data(), select="theta", exclude="theta[a]", burn_in=10)
    assert (trace.names, trace.draws.tolist()) == (("theta[b]",), DRAWS[:, 10:, 2:].tolist())


@pytest.mark.parametrize("route", [in_memory, through_a_file])
class TestTheSchemaDecides:
    def test_a_thinned_run_has_no_count_of_gradients(self, route, tmp_path):
        trace = sz.load_trace(route(inference_data().isel(draw=slice(None, None, 5)), tmp_path))
        assert (trace.draws.shape, trace.gradients, trace.origin.thinning) == ((3, 40, 3), None, 5)

    def test_extracted_draws_go_back_into_their_chains(self, route, tmp_path):
        stacked = dataset(inference_data()).stack(sample=["chain", "draw"]).reset_index("sample")
        shuffled = stacked.isel(sample=np.random.default_rng(0).permutation(600))
        np.testing.assert_array_equal(sz.load_trace(route(shuffled, tmp_path)).draws, DRAWS)

    def test_nan_pads_a_shorter_chain(self, route, tmp_path):
        short = DRAWS.copy()
        short[1, 150:] = np.nan
        data = inference_data(mu=short[..., 0], theta=short[..., 1:])
        with pytest.warns(sz.SamplerZooWarning, match="150 to 200 draws"):
            trace = sz.load_trace(route(data, tmp_path))
        assert trace.weights.sum(axis=1).tolist() == [200, 150, 200]
        assert trace.gradients.sum() == STEPS.sum() - STEPS[1, 150:].sum()

    def test_an_indicator_stuck_in_each_chain_is_not_mixed(self, route, tmp_path):
        data = inference_data(z=np.repeat([[0], [1], [2]], 200, axis=1))
        with pytest.warns(sz.SamplerZooWarning, match="not mixed.*for z"):
            assert not sz.score(sz.load_trace(route(data, tmp_path))).mixed

    def test_one_that_never_moves_counts_against_the_run(self, route, tmp_path):
        with pytest.warns(sz.SamplerZooWarning, match=r"z \(constant\)"):
            trace = sz.load_trace(route(inference_data(z=np.ones((3, 200), int)), tmp_path))
        assert "never moved, in any chain: z" in sz.score(trace).verdict


def test_a_stuck_indicator_is_no_counter_in_a_frame_or_a_dictionary():
    stuck = np.repeat([[0], [1], [2]], 200, axis=1)
    for result in (POSTERIOR | {"z": stuck}, frame(DRAWS).assign(z=stuck.ravel())):
        assert sz.load_trace(result).names[-1] == "z"


def test_a_thinned_table_has_no_count_of_gradients():
    table = frame(DRAWS).assign(n_leapfrog__=STEPS.ravel())
    assert sz.load_trace(table[table["draw"] % 4 == 0]).gradients is None


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_what_varies_only_by_rounding_is_constant(precision):
    angle = DRAWS[..., 0].astype(precision)
    one = np.sin(angle) ** 2 + np.cos(angle) ** 2
    assert np.ptp(one) > 0
    with pytest.warns(sz.SamplerZooWarning, match=r"one \(constant\)"):
        assert sz.load_trace({"angle": angle, "one": one}).names == ("angle",)
    with pytest.raises(sz.InvalidTargetError, match="constant.*--exclude 1"):
        sz.Gaussian.from_samples(np.dstack([angle, one]))
    assert sz.load_trace({"angle": angle, "tight": 1 + 1e-7 * DRAWS[..., 1]}).names[-1] == "tight"


def test_a_dictionary_of_one_chain_and_one_of_unequal_chains():
    flat = {name: values.reshape(600, *values.shape[2:]) for name, values in POSTERIOR.items()}
    np.testing.assert_array_equal(sz.load_trace(flat).draws, DRAWS.reshape(1, 600, 3))
    with pytest.warns(sz.SamplerZooWarning, match="padded"):
        trace = sz.load_trace({"mu": [DRAWS[0, :, 0], DRAWS[1, :50, 0]]})
    assert trace.weights.sum(axis=1).tolist() == [200, 50]


@pytest.fixture(scope="module")
def ensemble():
    sampler = emcee.EnsembleSampler(
        24, 2, lambda x: -(x["a"] ** 2 + x["b"] ** 2) / 2, parameter_names=["a", "b"]
    )
    sampler.random_state = np.random.RandomState(0).get_state()
    sampler.run_mcmc(np.random.default_rng(0).standard_normal((24, 2)), 200)
    return sampler


@pytest.mark.filterwarnings("ignore:The chains have not mixed")
@pytest.mark.parametrize(
    ("flat", "warning"), [(False, "axes"), (True, "24 chains that take turns")]
)
def test_emcees_walkers_are_its_chains_however_they_are_laid_out(ensemble, flat, warning):
    right = sz.score(ensemble)
    assert (right.n_chains, right.names) == (24, ("a", "b"))
    for read in (sz.score, lambda array: sz.score(sz.load_trace(array))):
        with pytest.warns(sz.SamplerZooWarning, match=warning):
            score = read(ensemble.get_chain(flat=flat))
        assert_close(score.effective_sample_size, right.effective_sample_size)


@pytest.mark.parametrize("shape", [(300, 25, 2), (2, 30, 400), (1, 40, 300)])
@pytest.mark.parametrize("keep", [-0.5, 0, 0.8])
def test_an_array_in_the_usual_order_is_left_alone(shape, keep):
    for seed in range(5):
        draws = autoregression(keep, shape, seed)
        draws += autoregression(keep, (*shape[:2], 1), seed + 9)  # a factor that all share
        drifting = draws + 5 * 0.8 ** np.arange(shape[1])[:, None]  # as in a warm-up
        for one in (draws, drifting):
            np.testing.assert_array_equal(in_usual_order(one)[0], one)


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (sz.targets.spiked(30, rng=0).covariance, "30 × 30 matrix"),
        (pd.DataFrame(np.eye(30)), "30 × 30 matrix"),
        ({"a": [[1.0, 2, "n/a"]], "b": [[1.0, 2, 3]]}, r"'a' holds 'n/a' at index \[0, 2\]"),
        ({"a": np.zeros((2, 50)), "b": np.zeros(7)}, r"b \(7,\)"),
        ({"prior": POSTERIOR}, "no group named posterior"),
        ({"a": DRAWS[..., 0], "tiny": 1e-80 * DRAWS[..., 1]}, "--exclude tiny"),
        (dataset(inference_data()).to_dataframe(), "Give the Dataset"),
    ],
)
def test_what_is_no_run_is_told_what_it_is(draws, message):
    with pytest.raises(sz.SamplerZooError, match=message):
        sz.score(draws)


@pytest.mark.slow
def test_no_library_is_imported_for_a_dictionary():
    code = "sz.score({'a': np.random.default_rng(0).normal(size=(4, 99))}); print(*sys.modules)"
    script = f"import sys, numpy as np, samplerzoo as sz; {code}"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "xarray", "arviz", "emcee"} & set(loaded)
