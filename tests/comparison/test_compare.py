import csv
import io
import json

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.support import three_methods


def raising(error, label="broken"):
    @attrs.frozen(eq=False)
    class Raising(sz.LinearNetwork):
        name = label

        @classmethod
        def build(cls, target, *, rng=None):
            raise error

    return Raising


@pytest.fixture(scope="module")
def ranking(toy):
    return sz.compare(toy, ["langevin", "gibbs", "cholesky", "random-skew", "optimal-skew"])


def test_the_ranking_on_the_toy_target(ranking):
    order = [result.sampler for result in ranking]
    assert order == ["optimal-skew", "cholesky", "random-skew", "gibbs", "langevin"]
    feedforward = ranking["cholesky"]
    assert feedforward.speedup == pytest.approx(2.3175 / 0.1125)
    assert feedforward.decorrelation_time == pytest.approx(1)
    assert (feedforward.weight_norm, feedforward.noise_trace) == (0, pytest.approx(300))
    assert feedforward.mean_rmse == pytest.approx(0.735223, abs=1e-6)
    assert ranking["langevin"].slowest_time_constant == pytest.approx(21)
    assert ranking["gibbs"].weight_norm is None
    assert all(result.covariance_mismatch < 1e-12 for result in ranking)


def test_exports_hold_the_same_figures(ranking):
    assert json.loads(ranking.to_json())["results"] == ranking.to_records()
    rows = list(csv.DictReader(io.StringIO(ranking.to_csv())))
    assert [float(row["slowing_cost"]) for row in rows] == [r.slowing_cost for r in ranking]
    assert "0.1125" in str(ranking)
    assert "<td>0.1125</td>" in ranking._repr_html_()


@pytest.mark.parametrize("units", [1e-24, 1, 1e24])
def test_the_table_fits_80_columns(small, units):
    target = sz.Gaussian(units * small.covariance)
    entries = {"a-sampler-" * 5: "langevin", "x": "optimal-skew", "y": raising(OSError("no " * 90))}
    assert max(map(len, str(sz.compare(target, entries)).splitlines())) <= 80


def test_skips_and_failures_are_rows(small):
    skipper = raising(sz.SkipSampler("needs N > 5"), "picky")
    comparison = sz.compare(small, [raising(ZeroDivisionError("oops")), skipper, "gibbs"])
    assert [(row.sampler, row.status, row.message.partition(" [")[0]) for row in comparison] == [
        ("gibbs", "ok", ""),
        ("picky", "skipped", "needs N > 5"),
        ("broken", "failed", "ZeroDivisionError: oops"),
    ]
    assert comparison["broken"].message.endswith(": raise error]")
    assert "picky skipped: needs N > 5" in str(comparison)
    assert comparison["broken"].slowing_cost is None


def test_instances_keep_apart_and_must_share_the_target(small):
    own, other = sz.build("gibbs", small), sz.build("gibbs", sz.Gaussian(np.eye(3)))
    comparison = sz.compare(small, [own, three_methods(own), other])
    assert comparison["three-methods"].slowing_cost == pytest.approx(sz.slowing_cost(own))
    assert comparison["three-methods"].slowest_time_constant is None
    assert "another target" in comparison["gibbs (2)"].message


def test_a_row_depends_on_the_seed_and_not_on_other_rows(small):
    def cost(samplers, rng):
        return sz.compare(small, samplers, rng=rng)["random-skew"].slowing_cost

    assert cost(["random-skew"], 1) == cost(["optimal-skew", "random-skew"], 1)
    assert cost(["random-skew"], 1) != cost(["random-skew"], 2)
    unseeded = sz.compare(small, "random-skew", rng=None)
    assert cost("random-skew", unseeded.seed) == unseeded["random-skew"].slowing_cost


def test_options_reach_the_sampler(small):
    comparison = sz.compare(small, ["langevin"], options={"langevin": {"noise_std": 2}})
    assert comparison["langevin"].noise_trace == pytest.approx(12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samplers": ["langvin"]}, "Did you mean 'langevin'"),
        ({"samplers": []}, "at least one"),
        ({"options": {"optimal-skew": {"l3": 1}}}, "option 'l3'.*l2"),
        ({"options": {"gibs": {}}}, "Did you mean 'gibbs'"),
        ({"dt": 0}, "dt must be"),
    ],
)
def test_a_slip_is_refused_before_any_work(small, arguments, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        sz.compare(small, **arguments)


def test_a_missing_row_is_a_key_error(ranking):
    assert "gibbs" in ranking
    with pytest.raises(KeyError, match="Did you mean 'gibbs'"):
        ranking["gibs"]


def test_an_interrupt_keeps_the_finished_rows(small):
    with pytest.raises(KeyboardInterrupt) as caught:
        sz.compare(small, ["gibbs", raising(KeyboardInterrupt()), "langevin"])
    assert [row.sampler for row in caught.value.comparison] == ["gibbs"]


def test_names_stay_text(small):
    comparison = sz.compare(small, {"=1+1": "gibbs", "<b>": raising(sz.SkipSampler("@x <i>"))})
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert (rows[0]["sampler"], rows[1]["message"]) == ("'=1+1", "'@x <i>")
    page = comparison._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "<i>" not in page
