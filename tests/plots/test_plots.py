import itertools

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

import samplerzoo as sz
from samplerzoo import plots
from samplerzoo.plots import lettering
from samplerzoo.plots.overview import Overview
from tests.support import BUILT_IN, Stepped, assert_close, network, rotating


@pytest.fixture
def ax():
    before = dict(mpl.rcParams.copy(), backend=None)
    figure = Figure()
    yield figure.add_subplot()
    figure.draw_without_rendering()
    assert dict(mpl.rcParams.copy(), backend=None) == before


def test_lag_curves(small, ax):
    lags = np.array([0, 1, 2.5])
    assert plots.lag_curves(sz.build("cholesky", small), lags, tau_ms=20, ax=ax) is ax
    (line,) = ax.lines
    assert_close(line.get_xydata(), np.column_stack([20 * lags, np.exp(-lags)]))
    assert (line.get_color(), line.get_label()) == (plots.colour("cholesky"), "cholesky")
    assert "ms" in ax.get_xlabel()


def test_error_curves(small, ax):
    sampler = sz.build("gibbs", small)
    assert plots.error_curves([sampler], [1, 10], of="covariance", n_trials=5, ax=ax) is ax
    assert_close(ax.lines[0].get_ydata(), sz.estimation_error(sampler, [1, 10]).covariance_rmse)
    assert len(ax.containers) == 1


def test_weights_carry_names_as_plain_text(ax):
    target = sz.Gaussian(np.eye(2), names=["$x^$", "y"])
    network = sz.build("underdamped", target)
    assert plots.weights(network, ax=ax) is ax
    np.testing.assert_array_equal(ax.images[0].get_array(), network.weights)
    assert [tick.get_text() for tick in ax.get_yticklabels()][1:] == ["y", "hidden 1", "hidden 2"]


def test_spectrum(ax):
    assert plots.spectrum(rotating(), ax=ax) is ax
    assert_close(np.array(ax.collections[0].get_offsets())[:, 0], [0.45, 0.45])


def test_traces(ax):
    network = rotating()
    trace = network.simulate(5, rng=0)
    assert plots.trajectory(network, trace, ax=ax) is ax
    assert_close(np.abs(ax.lines[0].get_xydata()), np.abs(trace.draws[0]))
    image = plots.activity(trace, tau_ms=20, ax=ax.figure.add_subplot()).images[0]
    assert image.get_extent()[:2] == pytest.approx([0, 100])
    bars = plots.increments(network, trace, ax=ax.figure.add_subplot()).containers[0]
    assert sum(bar.get_width() * bar.get_height() for bar in bars) == pytest.approx(1)


def test_the_frontier_shows_a_network_without_weights(small, ax):
    plots.frontier(sz.frontier(small, ["cholesky", "random-skew"], l2=[0.1, 1]), ax=ax)
    assert [len(line.get_xdata()) for line in ax.lines] == [1, 2]
    assert ax.get_xlim()[0] < 0


@pytest.mark.parametrize(
    ("equal_damping", "prices", "over"),
    [
        (False, ["0, 1.00", "0.750, 0.625", ""], "Langevin"),
        (True, ["0, 1.00", "0.849, 1.00", ""], "Langevin with a damping of 1"),
    ],
)
def test_the_ranking_shows_the_damping_and_names_its_baseline(ax, equal_damping, prices, over):
    # Langevin's cells leak at 1 and 1/4, or at 8/5 and 2/5 for a damping of 1.
    target, names = sz.Gaussian(np.diag([1.0, 4.0])), ["cholesky", "langevin", "gibbs"]
    comparison = sz.compare(target, names, equal_damping=equal_damping)
    (right,) = plots.ranking(comparison, ax=ax).child_axes
    ticks = zip(comparison, right.get_yticklabels(), strict=True)
    shown = {row.sampler: tick.get_text() for row, tick in ticks}
    assert [shown[name] for name in names] == prices
    assert ax.texts[0].get_text().endswith("damping")
    assert ax.get_xlabel() == f"speed-up over {over}"


def test_the_frontier_gives_each_damping_or_its_range(ax):
    vary = {"langevin": ("noise_std", [2, 1])}
    points = sz.frontier(sz.Gaussian(2 * np.eye(2)), ["cholesky", "langevin"], vary=vary)
    texts = [text.get_text() for text in plots.frontier(points, ax=ax).get_legend().get_texts()]
    assert texts == ["cholesky: damping 1.0", "langevin: damping 0.50 to 2.0"]


def test_each_sampler_has_a_colour_of_its_own():
    assert len({plots.colour(name) for name in [*BUILT_IN, "mine"]}) == len(BUILT_IN) + 1


@pytest.mark.slow
def test_a_summary_with_every_kind_of_row(small):
    entries = ["langevin", "ula", Stepped, "ei", "baoab"]
    options = {"ei": {"max_dim": 1}, "baoab": {"step_size": -1}}
    comparison = sz.compare(small, entries, options=options)
    assert (comparison["ei"].status, comparison["baoab"].status) == ("skipped", "failed")
    figure = plots.summary(comparison, figure=Figure(layout="constrained", figsize=(11, 7)))
    figure.draw_without_rendering()
    labels = [tick.get_text() for tick in figure.axes[0].get_yticklabels()]
    assert labels == ["stepped", "langevin", "ula (biased)", "baoab"]


def test_skipped_samplers_take_no_room(small):
    def drawn(entries):
        comparison = sz.compare(small, entries, synaptic_time_constant=0.1)
        overview = Overview(comparison)
        rows = [
            (ax.get_ylim(), [tick.get_text() for tick in ax.get_yticklabels()])
            for ax in overview.summary(Figure()).axes[:2]
        ]
        return overview.height, rows

    chains = ["gibbs", "overrelaxed-gibbs", "hmc", "ula", "leapfrog", "baoab"]
    assert drawn(["cholesky", "langevin", *chains]) == drawn(["cholesky", "langevin"])


@pytest.mark.parametrize("spread", [2, 200, 1e6])
def test_tick_labels_do_not_collide(spread):
    comparison = sz.compare(sz.Gaussian(np.diag([1, spread])), ["cholesky", "underdamped"])
    figure = Figure((8, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.ranking(comparison, ax=left)
    plots.spectrum(comparison.samplers["underdamped"], ax=right)
    figure.draw_without_rendering()
    for ax in (left, right):
        low, high = ax.get_xlim()
        shown = [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]
        boxes = [text.get_window_extent() for text in shown]
        assert len(boxes) > 1
        assert all(one.x1 < other.x0 for one, other in itertools.pairwise(boxes))


def test_a_ringing_curve_is_drawn_as_its_average_and_its_range(ax):
    ringing = network([[-0.1, 300], [-300, -0.1]], np.eye(2), dim=1)  # exp(−τ / 10) |cos 300τ|
    plots.lag_curves(sz.compare(ringing.target, [ringing, "cholesky"]), ax=ax)
    curves = {line.get_label(): line.get_xydata().T for line in ax.lines}
    lags, smooth = curves["cholesky"]
    assert_close(smooth, np.exp(-lags))
    early, late, line = lags < 1e-3, lags > 0.5, curves["network"][1]
    assert_close(line[early], np.exp(-lags[early] / 10) * np.cos(300 * lags[early]))
    assert np.abs(np.diff(line[late])).max() < 0.04
    assert np.abs(line - 2 / np.pi * np.exp(-lags / 10))[late].mean() < 0.05
    (band,) = ax.collections
    x, y = band.get_paths()[0].vertices.T
    assert y[(x > 1) & (x < 2)].max() == pytest.approx(np.exp(-0.1), abs=0.1)


@pytest.mark.slow
def test_the_names_of_a_dozen_curves_do_not_collide(small):
    comparison = sz.compare(small, [name for name in BUILT_IN if name != "ei"])
    figure = plots.summary(comparison, figure=Figure((11, 8), layout="constrained"))
    figure.draw_without_rendering()
    for errors in figure.axes[2:]:
        assert {text.get_text() for text in errors.texts} == set(comparison.samplers)
        boxes = [Text.get_window_extent(text) for text in errors.texts]
        assert all(one.y1 <= other.y0 for one, other in itertools.pairwise(boxes))


def test_a_label_with_an_underscore_is_in_the_legend(small, ax):
    plots.lag_curves({"_mine": sz.build("gibbs", small)}, ax=ax)
    assert ax.get_legend().get_texts()[0].get_text().endswith("_mine")


def test_another_script_takes_another_font_or_is_spelt_out(ax, monkeypatch):
    # Of Matplotlib's own fonts, STIX has this kana and the default one does not.
    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    lettering._family.cache_clear()
    network = sz.build("langevin", sz.Gaussian(np.eye(2), names=["の", "速"]))
    with pytest.warns(sz.SamplerZooWarning, match="No installed font can draw '速'"):
        plots.weights(network, ax=ax)
    lettering._family.cache_clear()
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["の", r"\u901f"]
    assert "STIXGeneral" in ax.get_yticklabels()[0].get_fontfamily()


def test_a_stable_network_is_drawn_on_the_stable_side(ax):
    circuit = sz.LinearNetwork.from_weights([[2.5, -1.6], [1, 0]], time_constants=[1, 0.1])
    points = plots.spectrum(circuit, ax=ax).collections[0].get_offsets()
    np.testing.assert_allclose(np.sort(points[:, 0] - 1), [-8.38, -0.12], atol=0.01)
    assert ax.get_ylim()[1] > 0.5  # and not the rounding error of a real eigenvalue
