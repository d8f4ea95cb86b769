"""With no file, the command tells the paper's finding first, and marks the paper's samplers."""

import re

import attrs
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main

SIX = ["ei", "optimal-skew", "cholesky", "random-skew", "gibbs", "langevin"]


def marked(text):
    return re.findall(r"([\w-]+) \(paper\)", text)


@pytest.fixture
def demo(toy):
    speedups = dict(zip(SIX, [60, 30, 20, 8, 2, 1], strict=True)) | {"other": 40}
    rows = [
        sz.Result(sampler=name, status="ok", slowing_cost=1 / speedup, speedup=speedup)
        for name, speedup in speedups.items()
    ]
    settings = {"samplers": {}, "options": {}, "duration": 10, "dt": 0.1, "seed": 0, "versions": {}}
    return sz.Comparison(target=toy, results=rows, source="The paper's target.", **settings)


def test_the_first_sentence_is_about_the_papers_samplers(demo):
    assert demo.verdict.startswith(
        "On the paper's target, ei samples 60 times as fast as langevin, optimal-skew 30 times, "
        "cholesky 20 times, random-skew 8.0 times and gibbs 2.0 times."
    )
    assert marked(str(demo)) == 2 * SIX  # in the table of speeds, and in that of errors
    assert marked(demo._repr_html_()) == SIX


def test_no_other_comparison_is_called_the_papers(demo):
    others = [
        attrs.evolve(demo, source="cov.csv (matrix)."),
        attrs.evolve(demo, source="The paper's target, standardized."),
        attrs.evolve(demo, options={"ei": {"l2": 1}}),
        attrs.evolve(demo, results=demo.results[1:]),
    ]
    assert [other for other in others if "paper" in str(other)] == []


@pytest.mark.slow
def test_the_command_with_no_arguments_is_that_demo():
    text = CliRunner().invoke(main, ["compare"]).stdout
    assert text.startswith("On the paper's target, ei samples")
    assert marked(text) == 2 * SIX
