import numpy as np
import pytest

import samplerzoo as sz
from tests.support import BUILT_IN, Bare, Stepped, slow_for


@pytest.mark.parametrize("name", slow_for([*BUILT_IN, Bare, Stepped], "ei", Stepped))
@pytest.mark.parametrize("settings", [{}, {"duration": 3, "dt": 0.5, "per": "gradient"}])
def test_it_is_the_row_that_compare_gives(small, name, settings):
    sampler = sz.build(name, small, rng=0)
    assert (sz.evaluate(sampler, **settings),) == sz.compare(small, [sampler], **settings).results


def test_the_reference_values_of_langevin(toy):
    row = sz.evaluate(sz.build("langevin", toy), duration=100)
    figures = row.slowing_cost, row.mean_rmse, row.covariance_rmse
    assert figures == pytest.approx((2.3175, 0.846286, 0.995731), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "per", "shown", "absent"),
    [
        ("langevin", "time", ["langevin is not biased", "exact", "trace of D"], "gradients"),
        ("ula", "gradient", ["ula is biased", "never"], "weights"),
        (Stepped, "time", ["shows no bias", "+/-"], "exact"),
        ("langevin", "gradient", ["langevin skipped: Networks"], "slowing"),
    ],
)
def test_it_shows_the_figures_that_apply(small, name, per, shown, absent):
    target = sz.Gaussian(np.eye(2)) if name == "ula" else small
    row = sz.evaluate(sz.build(name, target, rng=0), per=per)
    assert max(map(len, str(row).splitlines())) <= 80
    for view in (str(row), row._repr_html_()):
        assert all(part in view for part in shown)
        assert absent not in view
        assert "None" not in view


def test_a_label_is_not_markup():
    assert "<b>" not in sz.Result(sampler="<b>", status="failed", message="<b>")._repr_html_()


@pytest.mark.parametrize(("given", "advice"), [("gibbs", "build"), (np.ones((9, 2)), "score")])
def test_anything_but_a_sampler_is_sent_to_the_right_function(given, advice):
    with pytest.raises(sz.InvalidArgumentError, match=f"samplerzoo.{advice}"):
        sz.evaluate(given)
