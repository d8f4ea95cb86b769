"""Sphinx settings."""

import os
import re
import sys
from itertools import pairwise
from pathlib import Path

from docutils import nodes

import samplerzoo

project = "samplerzoo"
release = samplerzoo.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_click",
    "sphinx-mathjax-offline",  # so that the mathematics needs no network
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_in_temp = True
nb_execution_timeout = 900
nb_merge_streams = True
nb_render_markdown_format = "gfm"

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
default_role = "literal"

html_theme = "furo"
html_title = "samplerzoo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["samplerzoo.css"]

# The pages run in kernels of their own, which must find the command and the examples.
examples = Path(__file__).parents[1] / "examples"
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
os.environ["PYTHONPATH"] = os.pathsep.join(
    str(examples / d) for d in ("samplerzoo-mala", "samplerzoo-blackjax")
)
os.environ["TQDM_DISABLE"] = "1"


def _mark_tables_of_sentences(app, doctree, name):
    """Mark the tables that must fit the page, which are those with no right-aligned column.

    A phone has room for two columns of sentences. With more, the style sheet shows one row after
    another, so each cell after the first is given a copy of its column's heading.
    """
    for table in doctree.findall(nodes.table):
        if any("text-right" in cell["classes"] for cell in table.findall(nodes.entry)):
            continue
        table["classes"].append("sentences")
        headings, *rows = table.findall(nodes.row)
        if len(headings) <= 2 or table.next_node(nodes.thead) is None:
            continue
        table["classes"].append("stacked")
        for row in rows:
            for heading, cell in zip(headings[1:], row[1:], strict=True):
                if cell.astext():
                    copy = heading.deepcopy().children
                    cell.insert(0, nodes.container("", *copy, classes=["column-heading"]))


def _printed_blocks(doctree):
    """Return the blocks of text that the cells of a page printed."""
    return [block for block in doctree.findall(nodes.literal_block) if "output" in block["classes"]]


def _drop_the_places_of_warnings(app, doctree, name):
    """Show only the message of a warning, since the file of a cell is a temporary one."""
    warning = re.compile(r"^.+\.py:\d+: (\w*Warning: .*)(\n  .*)?", re.MULTILINE)
    for block in _printed_blocks(doctree):
        block.rawsource = warning.sub(r"\1", block.astext())
        block[:] = [nodes.Text(block.rawsource)]


def _has_columns(text):
    """Return whether text is aligned by runs of spaces, other than a hanging indent."""
    return "  " in text.replace("\n  ", "\n")


def _unwrapped(paragraph):
    """Undo the line breaks that made a paragraph fit a terminal of 80 columns."""
    lines = paragraph.splitlines()
    text = lines[0]
    for above, line in pairwise(lines):
        first_word = line.strip().partition(" ")[0]
        was_wrapped = len(above) <= 80 < len(f"{above} {first_word}")
        text += f" {line.strip()}" if was_wrapped else f"\n{line}"
    return text


def _split_printed_text(app, doctree, name):
    """Make each printed paragraph a block, so that a verdict wraps while its table scrolls."""
    for block in _printed_blocks(doctree):
        printed = nodes.container(classes=["printed"])
        for text in filter(str.strip, block.astext().strip("\n").split("\n\n")):
            part = block.copy()
            if not _has_columns(text):
                text = _unwrapped(text)
                part["classes"].append("prose")
            part.rawsource = text
            part += nodes.Text(text)
            printed += part
        block.parent.replace(block, printed)


def setup(app):
    """Register the steps above, which prepare each page for the style sheet."""
    for step in (_mark_tables_of_sentences, _drop_the_places_of_warnings, _split_printed_text):
        app.connect("doctree-resolved", step)
