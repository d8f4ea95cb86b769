"""A program is the same under each of its names."""

import attrs
import pytest

import samplerzoo as sz
from tests.runs.plain_nuts import nuts


@pytest.fixture(scope="module")
def score_as():
    """Score draws that are so narrow that the floor of Stan's metric matters."""
    run = nuts(sz.targets.equicorrelated(3, 0.97).precision, 0.14, 300)
    run = attrs.evolve(run, draws=run.draws / 1000)
    return lambda program: sz.score(attrs.evolve(run, origin=sz.Origin(program=program)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::samplerzoo.SamplerZooWarning")
def test_neither_letter_case_nor_an_interface_changes_the_advice(score_as):
    stan, pymc = score_as("Stan"), score_as("PyMC")
    assert pymc.dense_metric_gain > 3 * stan.dense_metric_gain
    assert (score_as("cmdstanpy").verdict, score_as("pymc").verdict) == (stan.verdict, pymc.verdict)
