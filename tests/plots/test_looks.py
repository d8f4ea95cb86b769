"""No two lines of one plot look alike."""

import collections
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import samplerzoo as sz
from samplerzoo import plots
from samplerzoo.plots.style import curve_look, distinct_looks
from tests.support import BUILT_IN, Bare, Stepped

LABELS = ["mala", "nuts", "rwm", "slice", "zigzag", "bps", "emcee", "mine", "a", "b", "c", "d"]
# Colours this far apart in CIELAB differ at a glance. The least visible difference is about 2.
PLAINLY_DIFFERENT = 20
NAMES = st.sampled_from(list(BUILT_IN)) | st.text("abcdef", min_size=1, max_size=4)


def cielab(colour):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])
    xyz = to_xyz @ linear / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def differ_plainly(one, other):
    return np.linalg.norm(cielab(one) - cielab(other)) > PLAINLY_DIFFERENT


def in_legend(ax):
    legend = ax.get_legend()
    labels = [text.get_text().split(":")[0] for text in legend.get_texts()]
    return dict(zip(labels, legend.legend_handles, strict=True))


def assert_all_differ(lines, count):
    assert len({line.get_color() for line in lines}) == len(lines) == count
    for one, other in itertools.combinations(lines, 2):
        shapes = {(line.get_linestyle(), line.get_marker()) for line in (one, other)}
        has_another_shape = count > 5 and len(shapes) == 2
        assert has_another_shape or differ_plainly(one.get_color(), other.get_color())


@given(st.lists(NAMES, min_size=2, max_size=12, unique=True))
def test_any_twelve_labels_differ_and_built_in_samplers_keep_their_colours(labels):
    looks = distinct_looks(dict.fromkeys(labels, "-"))
    assert looks == distinct_looks(dict.fromkeys(reversed(labels), "-"))
    assert all(looks[name]["color"] == plots.colour(name) for name in labels if name in BUILT_IN)
    for pair in itertools.combinations(labels, 2):
        one, other = (curve_look(looks, label) for label in pair)
        assert one["color"] != other["color"]
        are_apart = differ_plainly(one["color"], other["color"])
        assert are_apart or one["marker"] != other["marker"]
        assert are_apart or len(labels) > 5 or set(pair) <= set(BUILT_IN)


@pytest.mark.parametrize("count", [5, 12])
@pytest.mark.parametrize("plot", [plots.lag_curves, plots.error_curves])
def test_curves_with_labels_of_ones_own(small, plot, count):
    samplers = dict.fromkeys(LABELS[:count], sz.build("langevin", small))
    ax = plot(samplers, [1, 2], ax=Figure().subplots())
    assert_all_differ(in_legend(ax).values(), count)


@pytest.mark.parametrize("count", [5, 12])
def test_a_frontier_with_labels_of_ones_own(small, count):
    points = sz.frontier(small, dict.fromkeys(LABELS[:count], "langevin"))
    assert_all_differ(in_legend(plots.frontier(points, ax=Figure().subplots())).values(), count)


@pytest.mark.parametrize("count", [5, 12])
def test_the_settings_of_a_sweep(small, count):
    (record,) = sz.sweep(small, ["langevin"], n_jobs=1)
    records = [record | {"noise_std": noise} for noise in range(count)]
    lines = list(in_legend(plots.scaling(records, ax=Figure().subplots())).values())
    assert_all_differ(lines, count)
    assert lines[0].get_color() == plots.colour("langevin")
    assert {line.get_marker() for line in lines} == {"o"}


def test_beyond_twelve_labels_the_colours_are_shared_evenly():
    looks = distinct_looks({f"line {number}": "-" for number in range(24)})
    counts = collections.Counter(look["color"] for look in looks.values())
    assert list(counts.values()) == [2] * 12


def test_the_settings_of_one_sampler_do_not_take_the_colour_of_another():
    settings = [f"baoab, step_size={number}" for number in range(6)]
    looks = distinct_looks(dict.fromkeys([*settings, "mala"], "-"))
    assert looks["mala"]["color"] == plots.colour("mala")


def test_a_label_keeps_its_usual_colour_unless_another_line_has_it(small):
    network = sz.build("langevin", small)
    ax = plots.lag_curves({"mine": network, "langevin": network}, [1, 2], ax=Figure().subplots())
    assert [line.get_color() for line in ax.lines] == [plots.colour("mine"), "#000000"]
    assert [line.get_marker() for line in ax.lines] == ["", ""]


@pytest.mark.parametrize("is_compared", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_line_tells_the_kind_of_sampler_whatever_its_label(small, is_compared):
    samplers = {
        "network": sz.build("langevin", small),
        "chain": sz.build("gibbs", small),
        "cholesky": sz.build("gibbs", small),
        "simulated": Stepped(small),
        "neither": Bare(small),
    }
    given = sz.compare(small, samplers) if is_compared else samplers
    lines = in_legend(plots.lag_curves(given, [1, 2], ax=Figure().subplots()))
    assert [lines[label].get_linestyle() for label in samplers] == ["-", "--", "--", "--", "-."]


@pytest.mark.slow
def test_a_label_has_one_colour_in_all_panels_of_a_summary(small):
    comparison = sz.compare(small, dict.fromkeys(LABELS, "langevin"))
    ranking, strips, *errors = plots.summary(comparison, figure=Figure()).axes
    colours = [bar.lines[0].get_color() for bar in ranking.containers]
    assert [line.get_color() for line in strips.lines[1::2]] == colours
    for ax in errors:
        assert [line.get_color() for line in ax.lines] == colours
        assert_all_differ(ax.lines, 12)
