"""The layout of a panel, and the portraits that are written without Matplotlib."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread

import samplerzoo as sz
from samplerzoo.plots.curve_data import lag_data
from samplerzoo.report.layout import Panel
from samplerzoo.report.pictures import panel

SVG = "{http://www.w3.org/2000/svg}"


def decoded(url):
    return base64.b64decode(url.partition(",")[2])


def labelled(ax, length):
    ax.set_yticks([0, 1], ["short", "x" * length])
    ax.set_xlabel("a label that is centred on the plot, and is wider")


@pytest.mark.parametrize("length", [1, 20])
def test_the_labels_fill_a_panel_and_stay_inside_it(length):
    figure = Panel((5.2, 3))
    ax = figure.subplots()
    labelled(ax, length)
    FigureCanvasAgg(figure).draw()
    extent = ax.get_tightbbox()
    gaps = np.append(extent.min, figure.bbox.max - extent.max) / figure.dpi
    assert np.all((gaps > 0) & (gaps < 0.1))


def test_a_plain_panel_is_fitted_once(monkeypatch):
    def draw(ax):
        ax.set_xticks([0, 1])
        ax.set_yticks([0, 1], ["one label", "and another"])

    fits, adjust = [], Panel.subplots_adjust
    monkeypatch.setattr(Panel, "subplots_adjust", lambda *given: fits.append(adjust(*given)))
    panel(draw)
    assert len(fits) == 1


def test_a_panel_grows_only_for_labels_that_would_not_fit():
    def width(length):
        picture = ElementTree.fromstring(decoded(panel(lambda ax: labelled(ax, length))))
        return float(picture.get("width").removesuffix("pt")) / 72

    assert width(20) == pytest.approx(5.2)
    assert width(70) > 7


def test_a_strip_loses_only_what_is_too_small_to_see():
    comparison = sz.compare(sz.targets.spiked(6, rng=0), ["hamiltonian-ei", "hmc", "ula"], rng=0)
    whole, cut = (
        np.array([curve.values for curve in lag_data(comparison, unseen=unseen).found])
        for unseen in (0, 0.005)
    )
    assert 1e-4 < np.abs(whole - cut).max() < 0.005


@pytest.fixture(scope="module", params=[None, 0.1])
def portraits(request, tmp_path_factory):
    target = sz.Gaussian(sz.targets.spiked(3, rng=0).covariance, names=["<b>", "速度", "$x$"])
    network = sz.build("random-skew", target, rng=0, synaptic_time_constant=request.param)
    path = tmp_path_factory.mktemp("report") / "report.html"
    sz.write_report(sz.compare(target, [network]), path)
    urls = re.findall(
        r'alt="The (?:weights|eigenvalues)[^"]*" src="([^"]*)"', path.read_text("utf-8")
    )
    return network, *(ElementTree.fromstring(decoded(url)) for url in urls)


def test_the_weights_have_their_names_and_the_colours_of_the_plot(portraits):
    network, picture, _ = portraits
    texts = [text.text for text in picture.iter(f"{SVG}text")]
    assert [text for text in texts if text in network.target.names] == 2 * ["<b>", "速度", "$x$"]
    pixels = imread(io.BytesIO(decoded(picture.find(f"{SVG}image").get("href"))))
    (image,) = sz.plots.weights(network.weights, ax=Figure().subplots()).images
    assert pixels[60::120, 60::120] == pytest.approx(image.to_rgba(network.weights), abs=0.01)


def test_the_eigenvalues_can_be_read_off_the_axes(portraits):
    network, _, picture = portraits

    def read(coordinate, is_its_tick):
        numbers = [t for t in picture.findall(f"{SVG}g/{SVG}text") if is_its_tick(t)]
        places = [float(number.get(coordinate)) for number in numbers]
        values = [float(number.text.replace("\N{MINUS SIGN}", "-")) for number in numbers]
        dots = [float(dot.get(f"c{coordinate}")) for dot in picture.iter(f"{SVG}circle")]
        return np.sort(np.polyval(np.polyfit(places, values, 1), dots))

    expected = 1 + np.linalg.eigvals(network.drift)
    assert read("x", lambda t: not t.get("dy")) == pytest.approx(np.sort(expected.real), abs=0.01)
    assert read("y", lambda t: t.get("dy")) == pytest.approx(np.sort(expected.imag), abs=0.01)
