"""Sphinx settings."""

import os
import sys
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
    str(examples / d) for d in ("figures", "samplerzoo-mala", "samplerzoo-blackjax")
)
os.environ["TQDM_DISABLE"] = "1"


def _mark_prose(app, doctree, name):
    """Let printed text wrap if it has no columns, which runs of spaces would show."""
    for block in doctree.findall(nodes.literal_block):
        if "output" in block["classes"] and "  " not in block.astext().replace("\n  ", "\n"):
            block["classes"].append("prose")


def setup(app):
    """Register the step above."""
    app.connect("doctree-resolved", _mark_prose)
