"""A limit on the depth of trees, or thinning, that a run does not record."""

import functools

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.runs.plain_nuts import nuts

pytestmark = pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")


@functools.cache
def healthy():
    return nuts(np.eye(12), 0.55, 400)


def thinned(run, step):
    return sz.Trace(
        run.times[::step],
        run.draws[:, ::step],
        gradients=run.gradients[:, ::step],
        statistics={name: values[:, ::step] for name, values in run.statistics.items()},
    )


def test_a_limit_is_inferred_from_deep_trees_that_go_nowhere():
    run = nuts(sz.targets.equicorrelated(2, 0.9995).precision, 0.02, 200, max_depth=3)
    score = sz.score(run)
    assert score.transitions_at_max_tree_depth == np.count_nonzero(run.gradients > 3)
    assert "appear to have reached the maximum tree depth" in score.verdict
    assert "taken to be 3:" in " ".join(str(score).split())


def test_healthy_trees_of_one_depth_show_no_limit_and_the_assumptions_are_stated():
    assert (np.mean(healthy().gradients == 7) > 0.9, healthy().gradients.max()) == (True, 7)
    score = sz.score(healthy())
    assert (score.transitions_at_max_tree_depth, score.assumed_max_tree_depth) == (0, 10)
    assert "assumed the usual 10. We assumed that the run was not thinned" in score.verdict
    notes = " ".join(str(score).split()).split("ESS is")[1]
    assert ("taken to be 10" in notes, "not thinned" in notes) == (True, True)


@pytest.mark.parametrize(("n_slow", "dim"), [(1, 3), (2, 30)])
def test_a_few_slow_variables_show_no_limit(n_slow, dim):
    draws = autoregression(0, (2, 500, dim))
    draws[..., :n_slow] = autoregression(0.98, (2, 500, n_slow), 1)
    run = sz.Trace(np.arange(500), draws, statistics={"tree_depth": np.full((2, 500), 4)})
    assert sz.score(run).transitions_at_max_tree_depth == 0


def test_nothing_is_assumed_of_a_run_that_states_its_settings():
    origin = sz.Origin(program="Stan", warm_up=1000, max_tree_depth=10)
    score = sz.score(attrs.evolve(healthy(), origin=origin))
    assert (score.thinned, "assume" in str(score)) == (False, False)


@pytest.mark.parametrize("step", [2, 4])
def test_the_energies_show_thinning(step):
    run = thinned(healthy(), step)
    score = sz.score(run)
    assert (score.thinned, score.gradients, score.e_bfmi) == (True, None, None)
    assert "as in a thinned run" in score.verdict
    assert "appears to be thinned" in score.why_no_gain
    assert sz.score(run, gradients=50_000).gradients == 50_000


def test_large_errors_in_the_energy_are_not_taken_for_thinning():
    run = nuts(np.eye(1), 1.7, 1000)
    assert run.statistics["acceptance_rate"].mean() < 0.7
    assert sz.score(run).thinned is None


def test_numpyro_is_told_how_to_record_its_gradients():
    run = attrs.evolve(healthy(), gradients=None, origin=sz.Origin(program="NumPyro"))
    assert 'extra_fields=("num_steps"' in sz.score(run).why_no_gain


def test_unmixed_chains_get_a_key_and_a_number_is_called_a_variable():
    score = sz.score(autoregression(0, (2, 200, 1)) + np.reshape([0, 5], (2, 1, 1)))
    assert ("for variable 0)" in score.verdict, "<5? stands for" in str(score)) == (True, True)


@pytest.mark.parametrize("has_depths", [False, True])
def test_a_thinned_run_has_a_total_only_if_its_counts_cover_the_dropped_trees(has_depths):
    run = thinned(healthy(), 4)
    kept = np.resize([7, 11, 13, 15, 19], run.gradients.shape)  # most trees were abandoned
    depths = {"tree_depth": np.ceil(np.log2(kept + 1))} if has_depths else {}
    run = attrs.evolve(run, gradients=kept, statistics=dict(run.statistics) | depths)
    assert sz.score(run).gradients is None
    assert sz.score(run, gradients=4 * kept).gradients == 4 * kept.sum()
