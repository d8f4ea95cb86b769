"""The built manual in a real browser. `make browser-test` builds it first if it is out of date."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [source.relative_to(ROOT / "docs").with_suffix("").as_posix() for source in SOURCES]
WIDTHS = [390, 1280]

# The theme clips what sticks out of a page, so the width of the document alone would miss it.
STICKING_OUT = """article => {
    const scrolls = element => ["auto", "scroll"].includes(getComputedStyle(element).overflowX);
    const inScroller = ({parentElement: parent}) =>
        article.contains(parent) && (scrolls(parent) || inScroller(parent));
    const edge = Math.min(innerWidth, article.closest(".content").getBoundingClientRect().right);
    const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), found = [];
    while (texts.nextNode()) {
        const range = new Range(), holder = texts.currentNode.parentElement;
        range.selectNode(texts.currentNode);
        if (holder.closest("mjx-assistive-mml") || scrolls(holder) || inScroller(holder)) continue;
        if (range.getBoundingClientRect().right > edge) found.push(range.toString());
    }
    for (const box of article.querySelectorAll("img, table, pre"))
        if (!inScroller(box) && box.getBoundingClientRect().right > edge) found.push(box.outerHTML);
    return found;
}"""


@pytest.fixture
def opened(browser):
    """Give a function that opens a page of the manual, with its mathematics typeset."""
    page = browser.new_page(offline=True)

    def open_page(name, width):
        path = ROOT / "build" / "docs" / f"{name}.html"
        assert path.exists(), "Build the manual first, with `make docs`."
        page.set_viewport_size({"width": width, "height": 844})
        page.goto(path.as_uri())
        page.evaluate("async () => { await window.MathJax?.startup.promise; }")
        return page

    yield open_page
    page.close()


def holds_sentences(table):
    """Return whether most of a table's cells have words, leaving out the labels of its rows."""
    cells = table.locator("tbody :is(th, td):not(:first-child)").all_text_contents()
    filled = [cell for cell in cells if cell.strip()]
    with_words = [cell for cell in filled if re.search("[A-Za-z]{3}", cell)]
    return len(with_words) > len(filled) / 2


def needs_scrolling(element):
    """Return whether an element is wider than any of the boxes that hold it."""
    return element.evaluate("""element => {
        for (let box = element; !box.matches("article"); box = box.parentElement) {
            const clips = getComputedStyle(box).overflowX !== "visible";
            if (clips && box.scrollWidth > box.clientWidth + 1) return true;
        }
        return false;
    }""")


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", [*PAGES, "genindex"])
def test_no_page_overflows(opened, name, width):
    page = opened(name, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("article").evaluate(STICKING_OUT) == []


@pytest.mark.parametrize("width", WIDTHS)
def test_no_table_of_sentences_needs_scrolling(opened, width):
    scrolls = {}
    for name in PAGES:
        for number, table in enumerate(opened(name, width).locator("article table").all(), 1):
            if holds_sentences(table):
                scrolls[f"{name}, table {number}"] = needs_scrolling(table)
    assert "paper, table 1" in scrolls
    assert [table for table in scrolls if scrolls[table]] == []


@pytest.mark.parametrize("width", WIDTHS)
def test_every_claim_of_the_paper_shows_its_verdict(opened, width):
    verdicts = opened("paper", width).locator("#its-claims td:last-child > p").all()
    assert len(verdicts) > 10
    for verdict in verdicts:
        box = verdict.bounding_box()
        assert verdict.inner_text().startswith(("Holds", "Differs."))
        assert box["x"] + box["width"] <= width


def test_a_phone_wraps_a_printed_verdict_and_scrolls_its_table(opened):
    printed = opened("tutorials/first-comparison", 390).locator(".cell_output pre")
    verdict = printed.filter(has_text="is the fastest").first
    assert not needs_scrolling(verdict)
    assert "\n" not in verdict.inner_text().strip()
    assert needs_scrolling(printed.filter(has_text="-----").first)


def test_no_warning_names_the_temporary_file_of_a_cell(opened):
    texts = {name: opened(name, 1280).locator("article").inner_text() for name in PAGES}
    assert [name for name in PAGES if re.search(r"\.py:\d+: \w*Warning", texts[name])] == []
