"""The reports in a real browser."""

import re

import numpy as np
import pytest

import samplerzoo as sz
from tests.support import BUILT_IN

LABEL = "_私の<b>sampler</b>"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder, covariance = tmp_path_factory.mktemp("reports"), sz.targets.spiked(4, rng=0).covariance
    target = sz.Gaussian(covariance, names=["_a", "速度", "δ", "a_long_name_" * 3])
    entries = {name: name for name in BUILT_IN} | {LABEL: "gibbs"}
    results = {per: sz.compare(target, entries, per=per) for per in ("time", "gradient")}
    results["score"] = sz.score(np.random.default_rng(0).normal(size=(4, 500, 3)))
    for kind, result in results.items():
        sz.write_report(result, folder / f"{kind}.html")
    return {kind: ((folder / f"{kind}.html").as_uri(), results[kind]) for kind in results}


def opened(browser, address, width):
    page, fetched = browser.new_page(viewport={"width": width, "height": 844}, offline=True), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address)
    assert [url for url in fetched if not url.startswith("data:")] == [address]
    return page


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("kind", ["time", "gradient", "score"])
def test_it_fits_and_every_figure_is_legible_and_has_a_caption(browser, reports, kind, width):
    page = opened(browser, reports[kind][0], width)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    figures = page.locator("figure").all()
    assert len(figures) == page.locator("img").count() > 0
    for figure in figures:
        image, caption = figure.locator("img"), figure.locator("figcaption")
        drawn, shown = image.evaluate("e => e.naturalWidth"), image.bounding_box()
        assert 0 < 0.7 * drawn <= shown["width"]  # so that its smallest text is 8 px or more
        assert caption.bounding_box()["y"] >= shown["y"] + shown["height"]
        assert len(caption.inner_text().split()) > 8


def test_a_phone_shows_the_verdict_first_and_keeps_the_labels_in_view(browser, reports):
    address, comparison = reports["time"]
    page = opened(browser, address, 390)
    verdict = page.locator(".verdict")
    assert verdict.inner_text().split() == comparison.verdict.replace("tau_m", "τm").split()
    assert verdict.bounding_box()["y"] < 200
    row = page.locator("tbody tr").first
    row.locator("td").last.scroll_into_view_if_needed()
    for cell in (row.locator("th"), row.locator("td").last):
        box = cell.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 390


def test_only_the_winner_and_the_baseline_are_pictured_until_more_is_asked_for(browser, reports):
    address, comparison = reports["time"]
    captions = opened(browser, address, 1280).locator("figcaption:visible").all_inner_texts()
    pictured = re.findall(r"The weights of ([\w-]+)", " ".join(captions))
    assert pictured == [comparison.best.sampler, "langevin"]


def test_every_sampler_is_described_and_labels_show_as_written(browser, reports):
    address, comparison = reports["time"]
    page = opened(browser, address, 1280)
    for row in comparison:
        line = page.locator(f'dt:text-is("{row.sampler}") + dd').inner_text()
        assert len(line.split()) > 5
        assert "supplied" not in line
    pictures = [image.get_attribute("src") for image in page.locator("img").all()[:5]]
    for picture, label in zip(pictures, [*[LABEL] * 4, "速度"], strict=True):
        page.goto(picture)
        assert label in page.evaluate("document.documentElement.textContent")
