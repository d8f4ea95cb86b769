import base64
import json
import re
import warnings

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.readers.writers import rows
from tests.support import assert_close

SHAPE = (4, 1000)
RUN = sz.Trace(np.arange(1000), autoregression(0.3, (*SHAPE, 2)), names=("a", "b"))
EVERY_HUNDREDTH = np.arange(4000).reshape(SHAPE) % 100 == 0


def with_statistics(run=RUN, **statistics):
    return attrs.evolve(run, statistics=statistics)


def test_arviz_agrees_on_the_tails_the_bulk_the_standard_error_and_the_energy():
    with warnings.catch_warnings(action="ignore"):
        import arviz

    energy = autoregression(0.9, SHAPE, 1)
    draws = np.exp(autoregression(0.7, (*SHAPE, 3)))
    run = with_statistics(sz.Trace(np.arange(1000), draws), energy=energy)
    score, data = sz.score(run), run.to_arviz()
    for ours, theirs in [
        (score.tail_effective_sample_size, arviz.ess(data, method="tail", prob=(0.05, 0.95))),
        (score.bulk_effective_sample_size, arviz.ess(data, method="bulk")),
        (score.mean_standard_error, arviz.mcse(data)),
    ]:
        np.testing.assert_allclose(ours, theirs["r"], rtol=0.1)
    np.testing.assert_allclose(score.e_bfmi, arviz.bfmi(energy), rtol=2e-3)
    assert_close(score.quantiles, np.percentile(draws, [5, 50, 95], axis=(0, 1)))
    assert score.verdict.startswith("E-BFMI is below 0.3 in 4 of 4 chains")


def test_a_sound_run_is_told_its_worth_and_what_it_did_not_record_is_none():
    score = sz.score(RUN)
    assert score.verdict.startswith("The run has 4,000 draws in 4 chains. We estimate that")
    assert (score.divergences, score.transitions_at_max_tree_depth, score.e_bfmi) == (None,) * 3
    assert sz.score(with_statistics(diverging=np.zeros(SHAPE))).divergences == 0


def test_divergences_come_first_and_forbid_any_claim_of_worth():
    run = attrs.evolve(with_statistics(diverging=EVERY_HUNDREDTH), origin=sz.Origin(program="Stan"))
    score = sz.score(run)
    assert score.verdict.startswith("40 of 4,000 transitions (1%) ended in a divergence")
    assert ("adapt_delta" in score.verdict, "as good as" in score.verdict) == (True, False)
    document = json.loads(score.to_json())
    assert (document["verdict"], document["divergences"]) == (score.verdict, 40)


def test_chains_that_sit_apart_are_worse_news_than_one_divergence():
    apart = attrs.evolve(RUN, draws=RUN.draws + np.arange(4)[:, None, None])
    with pytest.warns(sz.SamplerZooWarning, match="not mixed"):
        score = sz.score(with_statistics(apart, diverging=np.arange(4000).reshape(SHAPE) == 7))
    assert re.match("The chains have not mixed.* 1 of 4,000 transitions", score.verdict)


def test_a_bias_sets_what_the_run_is_worth():
    draws = np.random.default_rng(0).standard_normal((4, 20_000, 1)) + 0.25
    verdict = sz.score(draws, sz.Gaussian([[1.0]])).verdict
    assert verdict.startswith("The draws are biased.")
    assert int(re.search(r"about (\d+) exact draws", verdict)[1]) in (15, 16, 17)  # 1 / 0.25²
    assert "as good as" not in verdict


def test_tails_too_heavy_to_test_are_named():
    draws = np.random.default_rng(0).standard_t(3, (*SHAPE, 1))
    verdict = sz.score(draws, sz.Gaussian([[3.0]], names=["wild"])).verdict
    assert "cannot tell whether the draws of wild" in verdict
    assert "No bias was found" not in verdict


@pytest.mark.parametrize(
    ("draws", "sign"),
    [
        (RUN.draws + np.array([0, 0, 0, 0.5])[:, None, None], "R-hat is above 1.01 for 2 of 2"),
        (autoregression(0.85, (*SHAPE, 1)), "effective sample size is below 400"),
    ],
)
def test_stans_thresholds_warn_of_a_run_that_has_mixed(draws, sign):
    score = sz.score(draws)
    assert score.mixed
    assert sign in score.verdict.split("The run has")[0]


@pytest.mark.parametrize(
    ("statistics", "limit", "count"),
    [
        ({"tree_depth": 3 + 7 * EVERY_HUNDREDTH}, None, 40),
        ({"tree_depth": 3 + 7 * EVERY_HUNDREDTH}, 12, 0),
        ({"tree_depth": 3 + 2 * EVERY_HUNDREDTH}, 5, 40),
        ({"tree_depth": 3 + 8 * EVERY_HUNDREDTH}, None, None),
        ({"reached_max_treedepth": EVERY_HUNDREDTH}, None, 40),
    ],
)
def test_transitions_at_the_maximum_tree_depth(statistics, limit, count):
    run = attrs.evolve(with_statistics(**statistics), origin=sz.Origin(max_tree_depth=limit))
    score = sz.score(run)
    assert score.transitions_at_max_tree_depth == count
    assert ("maximum tree depth" in score.verdict) == bool(count)


def test_pathfinder_is_an_approximation_and_its_repeats_count_once(tmp_path):
    points = RUN.draws[0, :50][np.random.default_rng(0).permutation(np.arange(1000) % 50)]
    top = "# stan_version_major = 2\n# method = pathfinder\nlp_approx__,lp__,a,b\n"
    (tmp_path / "a.csv").write_text(top + rows(-(points**2), points))
    with warnings.catch_warnings(action="ignore"):
        score = sz.score(sz.load_trace(tmp_path / "a.csv"))
    assert re.match("These 1,000 draws are from an approx.*Pathfinder.* 50 distinct", score.verdict)
    assert score.effective_sample_size.tolist() == [50, 50]
    assert "as good as" not in score.verdict


@pytest.mark.slow
def test_of_many_variables_the_worst_few_are_printed_and_pictured(tmp_path):
    draws = autoregression(0, (2, 300, 60))
    draws[..., 41] = autoregression(0.6, (2, 300), 1)
    names = tuple(f"v{at}_" for at in range(60))
    diverging = np.arange(600).reshape(2, 300) % 200 == 0
    score = sz.score(
        with_statistics(sz.Trace(np.arange(300), draws, names=names), diverging=diverging)
    )
    printed = re.findall(r"^v\d+_", str(score), re.MULTILINE)
    assert (printed[0], len(set(printed)), "--all" in str(score)) == ("v41_", 10, True)
    assert all(name in score.to_text(all_variables=True) for name in names)

    sz.write_report(score, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    for kind in ("chains", "ranks"):
        picture = re.search(f'alt="The {kind} of v41_" src="[^,]*,([^"]*)"', page)[1]
        crosses = re.findall(
            r'<use [^>]*style="stroke: #000000"', base64.b64decode(picture).decode()
        )
        assert len(crosses) == 3
