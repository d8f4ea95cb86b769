"""A comparison as one self-contained HTML page."""

import base64
import html
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from samplerzoo import plots
from samplerzoo._typing import StrPath
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.plots import scores
from samplerzoo.plots.curves import labelled
from samplerzoo.plots.rankings import SUMMARY_SIZE
from samplerzoo.report.pictures import draw_summary, render
from samplerzoo.scoring.score import Score
from samplerzoo.storage.atomic import write_text
from samplerzoo.trace import Trace

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.9rem }
th, td { padding: 0.25rem 0.6rem; border-bottom: 1px solid #ddd }
thead th { vertical-align: bottom; border-bottom: 2px solid #222 }
.facts th { text-align: left; vertical-align: top; white-space: nowrap }
img { max-width: 100% }
"""
_GUIDE = (
    "The slowing cost is the area under the squared lagged covariance, so lower is faster. Speed "
    "can be bought with larger weights or more noise, so both stand beside it."
)


def write_report(comparison: Comparison | Score, path: StrPath) -> None:
    """Write a comparison, or a score, as one self-contained HTML page."""
    if isinstance(comparison, Score):
        write_score_page(comparison, path)
    else:
        write_page(comparison, draw_summary(comparison), path)


def write_score_page(
    score: Score, path: StrPath, trace: Trace | None = None, source: str = ""
) -> None:
    """Write a score, with the chains of its worst variable if the draws are at hand."""
    figure = Figure((SUMMARY_SIZE[0], 4), layout="constrained")
    axes = figure.subplots(1, 1 if trace is None else 2, squeeze=False)[0]
    scores.effective_sizes(score, ax=axes[0])
    if trace is not None:
        scores.worst_chains(score, trace, ax=axes[1])
    picture = _image(figure, "Effective sample sizes, and the chains of the worst variable")
    _write("Score of a run", source, {"Score": score._repr_html_(), "Figures": picture}, path)


def write_page(comparison: Comparison, summary: Figure, path: StrPath) -> None:
    """Write the report round a summary that is already drawn."""
    target = comparison.target
    facts = {
        "source": comparison.source or "Made in Python.",
        "dimensions": target.dim,
        "variables": ", ".join(target.names or ["unnamed"]),
        "eigenvalues": f"{target.eigenvalues[0]:.4g} to {target.eigenvalues[-1]:.4g}",
        "seed": comparison.seed,
        **comparison.versions,
    }
    sections = {
        "Ranking": f"<p>{_GUIDE}</p>" * (comparison.per == "time") + comparison._repr_html_(),
        "Speed and error": _image(summary, "Speed-ups, lag curves and error curves"),
        "Networks": "".join(
            _image(_portrait(sampler), f"The weights of {label}, and their eigenvalues")
            for label, sampler in labelled(comparison).items()
            if isinstance(sampler, LinearNetwork) and sampler.weights.any()
        ),
        "Options": _facts({row.sampler: _options(comparison, row.sampler) for row in comparison}),
        "Target and versions": _facts(facts),
    }
    _write("Sampler comparison", comparison.source, sections, path)


def _write(title: str, source: str, sections: Mapping[str, str], path: StrPath) -> None:
    body = "\n".join(f"<h2>{heading}</h2>\n{part}" for heading, part in sections.items() if part)
    write_text(
        path,
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{title}</h1><p>{html.escape(source)}</p>\n{body}\n</body></html>\n",
    )


def _portrait(network: LinearNetwork) -> Figure:
    figure = Figure((SUMMARY_SIZE[0], 4), layout="constrained")
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.1})
    plots.weights(network, ax=left)
    plots.spectrum(network, ax=right)
    return figure


def _image(figure: Figure, description: str) -> str:
    data = base64.b64encode(render(figure, "png")).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{data}">'


def _options(comparison: Comparison, label: str) -> str:
    used = {
        **comparison.options.get(label, {}),
        **getattr(comparison.samplers.get(label), "options", {}),
    }
    shown = (f"{key}={_brief(value)}" for key, value in used.items())
    return ", ".join(shown) or "none"


def _facts(facts: Mapping[str, Any]) -> str:
    rows = (
        f"<tr><th>{html.escape(key)}</th><td>{html.escape(str(value))}</td></tr>"
        for key, value in facts.items()
    )
    return f'<table class="facts">{"".join(rows)}</table>'


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size > 10:
        return f"({' × '.join(map(str, value.shape))} array)"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
