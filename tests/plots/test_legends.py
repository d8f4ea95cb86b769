"""A legend covers nothing and stays inside its figure, however that is laid out."""

import pickle

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import samplerzoo as sz
from samplerzoo import plots
from samplerzoo.plots import scores
from tests.support import rotating


@pytest.fixture(scope="module")
def drawings(small):
    network = rotating()
    dozen = {f"network {number}": network for number in range(12)}
    targets = [sz.targets.conditioned(2, condition) for condition in (10, 100)]
    records = sz.sweep(targets, ["langevin"], n_jobs=1)
    settings = [row | {"noise_std": noise} for noise in range(12) for row in records]
    points = sz.frontier(small, ["langevin", "cholesky", "underdamped"])
    return {
        "lag_curves": lambda ax: plots.lag_curves(dozen, [0, 1, 2], ax=ax),
        "error_curves": lambda ax: plots.error_curves(dozen, [1, 10], ax=ax),
        "frontier": lambda ax: plots.frontier(points, ax=ax),
        "scaling": lambda ax: plots.scaling(settings, ax=ax),
        "power_spectrum": lambda ax: plots.power_spectrum(network, ax=ax),
        "increments": lambda ax: plots.increments(network, network.simulate(20, rng=0), ax=ax),
    }


def assert_is_clear(ax):
    """Data are clipped to their Axes, so a legend that is outside all of those covers none."""
    figure = ax.figure
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    for other in figure.axes:
        assert not legend.overlaps(other.bbox)
    assert not legend.overlaps(ax.xaxis.get_tightbbox())
    assert figure.bbox.contains(*legend.min)
    assert figure.bbox.contains(*legend.max)
    assert ax.bbox.height > 0.5 * legend.height


@pytest.mark.parametrize(
    "name", ["lag_curves", "error_curves", "frontier", "scaling", "power_spectrum", "increments"]
)
def test_on_a_new_figure(drawings, name):
    ax = drawings[name](None)
    pyplot.close(ax.figure)
    assert_is_clear(ax)
    assert ax.get_legend().get_texts()[0].get_fontsize() == pytest.approx(8.33)  # "small"


@pytest.mark.slow
@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("name", ["lag_curves", "scaling"])
def test_among_the_small_plots_of_a_users_figure(drawings, name, layout):
    axes = Figure((7, 7), layout=layout).subplots(2, 2)
    for ax in axes.diagonal():
        drawings[name](ax)
    for ax in axes.diagonal():
        assert_is_clear(ax)


@pytest.mark.slow
def test_after_a_figure_is_tightened_resized_or_pickled(drawings):
    ax = drawings["scaling"](Figure().subplots())
    ax.figure.tight_layout()
    assert_is_clear(ax)
    ax.figure.set(size_inches=(9, 5), dpi=200)
    assert_is_clear(ax)
    assert_is_clear(pickle.loads(pickle.dumps(ax.figure)).axes[0])


@pytest.mark.parametrize("change", [lambda ax: ax.get_legend().remove(), lambda ax: ax.legend()])
def test_the_room_is_given_back_if_the_user_moves_the_legend(drawings, change):
    ax = Figure().subplots()
    place = ax.get_position().bounds
    change(drawings["frontier"](ax))
    ax.figure.draw_without_rendering()
    assert ax.get_position().bounds == pytest.approx(place)


def test_the_effective_sizes_of_a_score():
    score = sz.score(rotating().simulate(500, dt=1, n_chains=4, rng=0))
    assert_is_clear(scores.effective_sizes(score, Figure(layout="constrained").subplots()))
