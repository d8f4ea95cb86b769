import numpy as np
import pytest
from matplotlib.figure import Figure

import samplerzoo as sz
from tests.support import BUILT_IN, Bare, Stepped, network, slow_for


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


def flat(view):
    return " ".join(str(view).split())


@pytest.mark.parametrize("name", ["langevin", "optimal-skew"])
def test_a_speed_up_beside_another_noise_names_that_of_its_baseline(small, name):
    sampler = sz.build(name, small, rng=0, noise_std=30.0)
    comparison = sz.compare(small, {"loud": sampler, "langevin": "langevin"})
    label = sz.plots.ranking(comparison, ax=Figure().subplots()).get_xlabel()
    for view in (sz.evaluate(sampler), comparison.verdict, label):
        assert "Langevin at the default noise" in flat(view)


@pytest.mark.parametrize("frequency", [5, 2 * np.pi / 0.1])
def test_it_has_the_caveats_that_a_comparison_gives_its_row(frequency):
    sampler = network([[-0.1, frequency], [-frequency, -0.1]], np.eye(2), dim=1)
    row, verdict = sz.evaluate(sampler), sz.compare(sampler.target, [sampler]).verdict
    caveats = verdict[verdict.index("The decorrelation time flatters") :]
    assert ("alias" in caveats) == (frequency > 5)
    assert flat(row).endswith(caveats)
    assert caveats.split(". ")[0] in row._repr_html_()


def test_it_says_how_it_was_measured_even_from_a_file(small, tmp_path):
    comparison = sz.compare(small, ["ula"], duration=30, dt=0.5, bias_tolerance=5)
    sz.save(comparison, tmp_path / "saved.npz")
    for row in (comparison["ula"], sz.load(tmp_path / "saved.npz")["ula"]):
        assert "after 30 tau_m, with dt = 0.5" in flat(row)
        assert "has no bias above 500%" in flat(row)
