import warnings

import emcee
import numpy as np
import pytest
import scipy.io

import samplerzoo as sz
from tests.readers.writers import NAMES, RUNS, leapfrogs, log_density, make_draws, rows
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:These columns are not taken")

DRAWS = make_draws()
CHAIN = DRAWS[0]
REPEATS = np.random.default_rng(1).geometric(0.4, len(CHAIN))


@pytest.mark.parametrize("program", RUNS)
def test_each_programs_run(tmp_path, program):
    paths = RUNS[program](tmp_path, DRAWS)
    trace = sz.load_trace(paths)
    np.testing.assert_array_equal(trace.draws, DRAWS)
    assert tuple(name.removeprefix("p--") for name in trace.names) == NAMES
    assert trace.weights is None
    if program.startswith(("stan", "turing", "netcdf")):
        np.testing.assert_array_equal(trace.gradients, leapfrogs(DRAWS))
    assert_close(sz.load_target(paths).covariance, np.cov(DRAWS.reshape(-1, 3).T))
    cut = sz.load_trace(paths, select=["*a*"], exclude="*gain", burn_in=7)
    np.testing.assert_array_equal(cut.draws, DRAWS[:, 7:, ::2])


def test_what_arviz_itself_writes(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        sz.Trace(np.arange(40), DRAWS, names=NAMES).to_arviz("theta").to_netcdf(tmp_path / "a.nc")
    trace = sz.load_trace(tmp_path / "a.nc", select="theta")
    np.testing.assert_array_equal(trace.draws, DRAWS)
    assert trace.names == ("theta[rate]", "theta[gain]", "theta[lag]")


def test_what_emcee_itself_writes_when_it_is_stopped_early(tmp_path):
    backend = emcee.backends.HDFBackend(str(tmp_path / "a.h5"))
    sampler = emcee.EnsembleSampler(8, 3, lambda x: float(log_density(x)), backend=backend)
    for _ in zip(range(10), sampler.sample(CHAIN[:8], iterations=50), strict=False):
        pass
    expected = sampler.get_chain().transpose(1, 0, 2)
    np.testing.assert_array_equal(sz.load_trace(tmp_path / "a.h5").draws, expected)


@pytest.mark.parametrize(
    ("name", "top", "listed"),
    [
        ("root_1.txt", "", "rate r\ngain g\nlag l\ncube* c\n"),
        ("2020_100__1.txt", "", "rate\ngain\nlag\ncube*\n"),
        ("root.1.txt", "#  weight  minuslogpost rate gain lag chi2__like\n", None),
    ],
)
def test_weighted_chains(tmp_path, name, top, listed):
    (tmp_path / name).write_text(
        top + rows(REPEATS, -log_density(CHAIN), CHAIN, CHAIN[:, 0] ** 3, mark=" ")
    )
    if listed:
        (tmp_path / f"{name[:-6]}.paramnames").write_text(listed)
    trace, target = sz.load_trace(tmp_path / name), sz.load_target(tmp_path / name)
    assert (trace.names, trace.weights.tolist()) == (NAMES, [REPEATS.tolist()])
    assert_close(target.covariance, np.cov(np.repeat(CHAIN, REPEATS, axis=0).T))
    assert_close(sz.Gaussian.from_samples(trace).covariance, target.covariance)


def test_nested_samplers(tmp_path):
    weights = np.random.default_rng(0).dirichlet(np.ones(40))
    expected = np.cov(CHAIN.T, aweights=weights)
    (tmp_path / "bare.txt").write_text(rows(weights, -2 * log_density(CHAIN), CHAIN, mark=" "))
    (tmp_path / "logs.csv").write_text("a,b,c,logwt\n" + rows(CHAIN, np.log(weights) - 800))
    top = "#p--a\tp--b\tp--c\tweight\n#sampler=multinest\n"
    body = rows(CHAIN + 9, weights, mark="\t") + rows(CHAIN, weights, mark="\t")
    (tmp_path / "cosmosis.txt").write_text(f"{top}{body}#nsample=40\n")
    for path in tmp_path.iterdir():
        assert_close(sz.load_target(path).covariance, expected, 1e-6)
    (tmp_path / "a-post_equal_weights.dat").write_text(rows(CHAIN, log_density(CHAIN), mark=" "))
    assert_close(sz.load_target(tmp_path / "a-post_equal_weights.dat").mean, CHAIN.mean(axis=0))


def test_montepython_before_its_last_update_is_left_out(tmp_path):
    table = rows(REPEATS, -log_density(CHAIN), CHAIN, mark="\t")
    (tmp_path / "a__1.txt").write_text(
        f"{table}# After 40 accepted steps: update proposal\n{table}"
    )
    (tmp_path / "a_.paramnames").write_text("\n".join(NAMES))
    with pytest.warns(sz.SamplerZooWarning, match="first 40 rows"):
        assert sz.load_trace(tmp_path / "a__1.txt").draws.shape == (1, 40, 3)


def test_chains_of_unequal_length_lose_nothing(tmp_path):
    paths = RUNS["stan"](tmp_path, [DRAWS[0], DRAWS[1, :30]])
    pooled = DRAWS.reshape(-1, 3)[:70]
    with pytest.warns(sz.SamplerZooWarning, match="padded"):
        trace = sz.load_trace(paths)
    np.testing.assert_array_equal(trace.draws[trace.weights > 0], pooled)
    assert trace.gradients.sum() == leapfrogs(pooled).sum()
    for target in (sz.load_target(paths), sz.Gaussian.from_samples(trace)):
        assert_close(target.covariance, np.cov(pooled.T))


def test_a_thinned_stan_run_has_no_count_of_gradients(tmp_path):
    (tmp_path / "a.csv").write_text(
        "# thin = 2\nlp__,n_leapfrog__,a,b,c\n" + rows(CHAIN[:, :2], CHAIN)
    )
    assert sz.load_trace(tmp_path / "a.csv").gradients is None


@pytest.mark.parametrize("order", [(1, 0, 2), (1, 2, 0), (2, 0, 1), (0, 2, 1)])
def test_the_axes_of_an_array_are_worked_out_aloud(tmp_path, order):
    np.save(tmp_path / "a.npy", DRAWS.transpose(order))
    with pytest.warns(sz.SamplerZooWarning, match="axes"):
        np.testing.assert_array_equal(sz.load_trace(tmp_path / "a.npy").draws, DRAWS)


def test_many_short_chains_keep_their_axes(tmp_path):
    draws = (
        sz.build("langevin", sz.targets.equicorrelated(2)).simulate(2, n_chains=100, rng=0).draws
    )
    np.save(tmp_path / "a.npy", draws)
    np.testing.assert_array_equal(sz.load_trace(tmp_path / "a.npy").draws, draws)


def test_parameters_that_are_arrays(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"fit": {"mu": CHAIN[:, :1], "b": CHAIN[:, 1:]}})
    with pytest.warns(sz.SamplerZooWarning, match="--variable"):
        trace = sz.load_trace(tmp_path / "a.mat")
    assert (trace.names, trace.draws.tolist()) == (
        ("fit.mu", "fit.b[0]", "fit.b[1]"),
        [CHAIN.tolist()],
    )


def test_a_warm_up_that_nothing_marks_is_pointed_out(tmp_path):
    cold = CHAIN + 300 * 0.2 ** np.arange(40)[:, None]
    (path,) = RUNS["beast"](tmp_path, [cold])
    with pytest.warns(sz.SamplerZooWarning, match="--burn-in 8 "):
        sz.load_trace(path)
    assert_close(sz.load_target(path, burn_in=8).covariance, np.cov(CHAIN[8:].T), 1e-3)


@pytest.mark.slow
def test_a_long_file_is_read_in_bulk_to_the_same_numbers(tmp_path):
    long = make_draws(n_chains=1, n_draws=45_000)[0]
    path = tmp_path / "a.csv"
    path.write_text("Title\n,a,b,c\n" + rows(np.arange(len(long)) % 15_000, long))
    np.testing.assert_array_equal(sz.load_trace(path).draws, long.reshape(3, -1, 3))
    with path.open("a") as file:
        file.write("0,1,x2,3\n")
    with pytest.raises(sz.InvalidTargetError, match="Line 45003, column 3"):
        sz.load_trace(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "rat"}, "Did you mean 'rate'"),
        ({"burn_in": 40}, "leaves nothing"),
        ({"exclude": "*"}, "no variable"),
    ],
)
def test_a_slip_is_named(tmp_path, options, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        sz.load_trace(RUNS["stan"](tmp_path, DRAWS), **options)


def test_files_of_different_runs_are_not_joined(tmp_path):
    paths = [RUNS[program](tmp_path, DRAWS)[0] for program in ("stan", "cosmosis")]
    with pytest.raises(sz.InvalidTargetError, match="different columns"):
        sz.load_trace(paths)


def test_beasts_priors_on_the_tree_are_log_densities(tmp_path):
    priors = ["CalibratedYuleModel", "FBD", "BDSKY_Contemp", "logP(mrca(primates))"]
    variables = ["birthRateY.t:tree", "originFBD", "mrca.age(primates)"]
    header = "\t".join(["Sample", "posterior", *priors, *variables])
    table = np.c_[np.arange(50), np.random.default_rng(0).normal(size=(50, 8))]
    np.savetxt(tmp_path / "beast.log", table, delimiter="\t", header=header, comments="")
    assert sz.load_trace(tmp_path / "beast.log").names == tuple(variables)


def test_what_a_file_holds_beside_the_run_is_named_in_the_verdict(tmp_path):
    a, b = np.random.default_rng(0).normal(size=(2, 4, 200))
    np.savez(tmp_path / "run.npz", a=a, b=b, step_size=np.ones(4))
    assert "left out: step_size" in sz.score(sz.load_trace(tmp_path / "run.npz")).verdict
