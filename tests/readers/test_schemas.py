"""Where a file says how it is laid out, that decides. These follow each program's manual."""

import json

import attrs
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import samplerzoo as sz
from tests.readers.writers import MATRIX, NAMES, frame, leapfrogs, log_density, make_draws, rows
from tests.support import assert_close

DRAWS = make_draws()
CHAIN = DRAWS[0]
WEIGHTS = np.random.default_rng(0).random((2, len(CHAIN)))
COSMOSIS = "#p--a\tp--b\tp--c"


@pytest.fixture
def written(tmp_path):
    def write(text, name="file.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_stans_diagnostic_file_has_momenta_and_gradients_after_the_positions(written):
    top = "lp__,a,b,c,p_a,p_b,p_c,g_a,g_b,g_c\n"
    trace = sz.load_trace(written(top + rows(log_density(CHAIN), CHAIN, DRAWS[1], CHAIN**3)))
    assert trace.names == ("a", "b", "c")


def test_a_variable_that_six_digits_cannot_resolve_is_pointed_out(written):
    def stan(offset):
        return written(
            "lp__,a,theta\n" + "".join(f"-1,{a},{offset + b / 2:.6g}\n" for a, b, _ in CHAIN)
        )

    with pytest.warns(sz.SamplerZooWarning, match="digits of theta.*save more digits"):
        sz.load_trace(stan(1e6 - 10))
    assert sz.load_trace(stan(1e3)).names == ("a", "theta")


def test_complex_numbers_and_tuples_are_selected_by_their_names(written):
    path = written(
        "lp__,z.real,z.imag,t:1,t:2.1,zz,t2\n" + rows(-(CHAIN[:, 0] ** 2), CHAIN, DRAWS[1])
    )
    assert sz.load_trace(path, select="z,t").names == ("z.real", "z.imag", "t:1", "t:2.1")


@pytest.mark.parametrize(
    "internals", [["accepted", "logprior", "loglikelihood", "logjoint"], ["lp", "SGLD_stepsize"]]
)
def test_turings_internals_are_the_last_columns(written, internals):
    table = frame(DRAWS, draw="iteration", first=1).rename(columns={"rate": "step_size"})
    noise = np.random.default_rng(0).random((len(internals), 80))
    text = table.assign(**dict(zip(internals, noise, strict=True))).to_csv(index=False)
    assert sz.load_trace(written(text)).names == ("step_size", "gain", "lag")


def test_turings_divergences_are_words(written):
    table = frame(DRAWS, draw="iteration", first=1).assign(lp=log_density(DRAWS).ravel())
    text = table.assign(numerical_error=["true"] * 3 + ["false"] * 77).to_csv(index=False)
    assert sz.load_trace(written(text)).statistics["diverging"].sum() == 3


def test_nonmem_with_commas(written):
    top = "TABLE NO. 1: MCMC Bayesian Analysis\nITERATION,THETA1,THETA2,OMEGA(1,1),MCMCOBJ\n"
    body = rows([-2, -1, *range(1, 38), -1e9], CHAIN, log_density(CHAIN))
    trace = sz.load_trace(written(top + body, "run.ext"))
    assert (trace.names[2], trace.draws.tolist()) == ("OMEGA(1,1)", [CHAIN[2:-1].tolist()])


def test_cosmosis_fisher_matrix_is_a_precision_with_a_mean(written):
    top = f"{COSMOSIS}\n#sampler=fisher\n#n_varied=3\n#mu_0=1\n#mu_1=2\n#mu_2=3\n"
    target = sz.load_target(written(top + rows(MATRIX, mark="\t")))
    assert_close(target.precision, MATRIX)
    assert target.mean.tolist() == [1, 2, 3]


def test_cosmosis_weights_iterations_and_walkers(written):
    def load(columns, settings, *values):
        return sz.load_trace(
            written(f"{COSMOSIS}{columns}\n{settings}\n" + rows(*values, mark="\t"))
        )

    old, new = WEIGHTS
    reweighted = load("\told_weight\tlog_weight", "#sampler=importance", CHAIN, old, np.log(new))
    assert_close(
        sz.Gaussian.from_samples(reweighted).covariance, np.cov(CHAIN.T, aweights=old * new)
    )
    last = load("\tlog_weight", "#sampler=pmc\n#nsample=30", CHAIN, np.log(new))
    np.testing.assert_array_equal(last.draws[0], CHAIN[10:])
    walkers = load("", "#sampler=kombine\n#walkers=2", DRAWS.transpose(1, 0, 2).reshape(-1, 3))
    np.testing.assert_array_equal(walkers.draws, DRAWS)


@pytest.mark.filterwarnings("ignore:These columns are not taken")
def test_an_unknown_cosmosis_sampler_is_refused_and_its_advice_works(written):
    header, body = f"{COSMOSIS}\tw\n", rows(CHAIN, WEIGHTS[0], mark="\t")
    with pytest.raises(sz.InvalidTargetError, match="abc sampler.*Delete its comments.*--weights"):
        sz.load_target(written(f"{header}#sampler=abc\n{body}"))
    target = sz.load_target(written(header + body), "samples", weights="w")
    assert_close(target.covariance, np.cov(CHAIN.T, aweights=WEIGHTS[0]))


@pytest.mark.parametrize("name", ["a-post_equal_weights.dat", "renamed.txt"])
@pytest.mark.filterwarnings("ignore:These columns are not taken")
def test_rows_in_order_of_likelihood_are_no_warm_up(written, name):
    draws = make_draws(n_chains=1, n_draws=2000)[0]
    draws[:3] = draws.mean(axis=0) + 15 * (draws[:3] - draws.mean(axis=0))
    ordered = draws[np.argsort(log_density(draws))]
    path = written(rows(ordered, log_density(ordered), mark=" "), name)
    assert_close(sz.load_target(path, "samples").mean[:3], draws.mean(axis=0))


def test_arvizs_json_gives_the_posterior_and_not_the_statistics(written):
    posterior = dict(zip(NAMES, DRAWS.transpose(2, 0, 1).tolist(), strict=True))
    document = {"posterior": posterior, "sample_stats": {"n_steps": leapfrogs(DRAWS).tolist()}}
    trace = sz.load_trace(written(json.dumps(document | {"attrs": {}})))
    assert (trace.draws.tolist(), trace.gradients.sum()) == (DRAWS.tolist(), leapfrogs(DRAWS).sum())


def test_text_among_the_numbers_of_a_json_is_placed(written):
    document = dict(zip(NAMES, DRAWS.transpose(2, 0, 1).tolist(), strict=True))
    document["gain"][1][17] = "n/a"
    with pytest.raises(sz.InvalidTargetError, match=r"gain\[1\]\[17\].*'n/a'"):
        sz.load_trace(written(json.dumps(document)))
    document["gain"][1][17] = DRAWS[1, 17, 1]
    shorter = {name: [first, second[:30]] for name, (first, second) in document.items()}
    with pytest.warns(sz.SamplerZooWarning, match="30 to 40 draws"):
        assert sz.load_trace(written(json.dumps(shorter))).names == NAMES


def test_our_own_exports_are_read_whole(tmp_path, small):
    network = sz.build("underdamped", small)
    trace = attrs.evolve(
        sz.Trace(0.5 * np.arange(40), DRAWS, hidden=DRAWS[..., :2] ** 2, names=NAMES),
        weights=1 + (WEIGHTS > 0.5),
        gradients=leapfrogs(DRAWS),
        statistics={"diverging": WEIGHTS > 0.9},
        origin=sz.Origin(program="Stan", inverse_metric=[1, 2, 3], variables=NAMES),
    )
    sz.export(trace, tmp_path / "run.mat")
    back = sz.load_trace(tmp_path / "run.mat")
    np.testing.assert_equal(attrs.asdict(back), attrs.asdict(trace))
    sz.export(network, tmp_path / "network.mat")
    sz.save(network, tmp_path / "network.npz")
    for name in ("network.mat", "network.npz"):
        target = sz.load_target(tmp_path / name)
        assert (target.names, target.mean.tolist()) == (small.names, small.mean.tolist())
        np.testing.assert_array_equal(target.covariance, small.covariance)


@pytest.mark.parametrize(
    "text",
    [
        rows(MATRIX),
        "4\n1,3\n0.5,0.2,2\n",
        rows(np.append(3, MATRIX)),
        "1 1 2\n2 2 3\n2 1 .5\n3 3 1",
    ],
)
def test_a_matrix_given_as_a_run_is_told_so(written, text):
    with pytest.raises(sz.InvalidTargetError, match="matrix.*samplerzoo compare"):
        sz.load_trace(written(text))


def test_a_zarr_store_is_named(tmp_path):
    (tmp_path / "zarr.json").touch()
    with pytest.raises(sz.FileError, match="Zarr.*to_netcdf"):
        sz.load_trace(tmp_path)


class TestASparsePrecisionOverTheLimit:
    """That of a stationary autoregression, whose covariance is keep^|i − j|."""

    SIZE, KEEP = 20_000, 0.9

    def precision(self):
        diagonal = np.r_[1, np.full(self.SIZE - 2, 1 + self.KEEP**2), 1]
        beside = np.full(self.SIZE - 1, -self.KEEP)
        bands = scipy.sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1])
        return bands / (1 - self.KEEP**2)

    @pytest.mark.parametrize("name", ["q.mtx", "q.mat"])
    def test_the_refusal_advises_select_which_gives_the_marginal(self, tmp_path, name):
        path, kept = tmp_path / name, np.array([0, 3, 9000, 9001])
        if name == "q.mtx":
            scipy.io.mmwrite(path, self.precision())
        else:
            scipy.io.savemat(path, {"Q": self.precision().tocsc()})
        with pytest.raises(sz.LimitError, match="sparse Cholesky factor.*--select"):
            sz.load_target(path, "precision")
        target = sz.load_target(path, "precision", select=kept.tolist())
        assert_close(target.covariance, self.KEEP ** np.abs(kept[:, None] - kept))

    @pytest.mark.parametrize(("shift", "fault"), [(0, "singular"), (-0.5, "indefinite")])
    def test_one_that_is_not_positive_definite_is_refused(self, tmp_path, shift, fault):
        matrix = self.precision().tolil()
        matrix.setdiag(0)
        matrix.setdiag(shift - matrix.sum(axis=1))  # a graph's Laplacian, and less
        scipy.io.mmwrite(tmp_path / "q.mtx", matrix)
        with pytest.raises(sz.InvalidTargetError, match=fault):
            sz.load_target(tmp_path / "q.mtx", "precision", select=[5])
