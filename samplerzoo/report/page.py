"""A comparison or a score as one self-contained HTML page. Its words are in `templates`."""

import functools
import math
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import jinja2
import markupsafe
import numpy as np

from samplerzoo import analysis, plots, registry
from samplerzoo._formatting import html_table, number
from samplerzoo._typing import StrPath
from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.comparison import tables, verdict
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.comparison.result import Result
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.plots import scores
from samplerzoo.plots.arguments import HOW_TO_COMPARE
from samplerzoo.plots.curve_data import LARGE_FROM_DIM, QUANTITIES, labelled, pictured_rows
from samplerzoo.plots.overview import Overview
from samplerzoo.report import portraits
from samplerzoo.report.pictures import data_url, panel
from samplerzoo.runs.scoring import summary
from samplerzoo.runs.scoring import verdict as score_verdict
from samplerzoo.runs.scoring.score import Score
from samplerzoo.storage.atomic import write_text

_MILLISECONDS = 20  # in a membrane time constant, as in the paper


class _Entry(NamedTuple):
    label: str
    description: str
    options: str


class _Portrait(NamedTuple):
    label: str
    weights: str
    eigenvalues: str
    is_featured: bool


def write_report(comparison: Comparison | Score, path: StrPath) -> None:
    """Write a comparison, or a score, as one self-contained HTML page.

    Parameters
    ----------
    comparison : Comparison or Score
    path : path-like
        The page is written whole or not at all, so a failure leaves any old file as it was.

    Raises
    ------
    InvalidArgumentError
        If `comparison` is neither a comparison nor a score.
    FileError
        If the file cannot be written.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> comparison = sz.compare(sz.Gaussian([[1.0]]), "gibbs", per="gradient")
    >>> sz.write_report(comparison, "report.html")
    """
    if not isinstance(comparison, Comparison | Score):
        remedy = f"{HOW_TO_COMPARE} For a run, use samplerzoo.score(trace)."
        if isinstance(path, Comparison | Score):
            remedy = "What is reported comes first, and the path second."
        raise wrong_kind("comparison", "a Comparison or a Score", comparison, remedy)
    if not isinstance(path, str | os.PathLike):
        raise wrong_kind("path", "the name of a file", path, 'Give one such as "report.html".')
    if isinstance(comparison, Score):
        write_score_page(comparison, path)
    else:
        write_page(Overview(comparison), path)


def write_score_page(
    score: Score, path: StrPath, source: str = "", all_variables: bool = False
) -> None:
    """Write a score, with traces and rank plots of its worst variables."""
    worst = [
        (
            score.names[place],
            panel(functools.partial(scores.traces, score, column), height=2.8),
            panel(functools.partial(scores.ranks, score, column), height=2.8),
        )
        for column, place in enumerate(score.excerpt.places if score.excerpt else ())
    ]
    table = summary.as_html(score, with_verdict=False, all_variables=all_variables)
    _write(
        path,
        "score.html",
        score=score,
        source=source,
        verdict=score_verdict.paragraphs(score),
        is_sound=score_verdict.is_sound(score),
        table=markupsafe.Markup(table),
        sizes=panel(functools.partial(scores.effective_sizes, score)),
        worst=worst,
    )


def write_page(overview: Overview, path: StrPath) -> None:
    """Write the report of a comparison, whose curves may be computed already."""
    comparison = overview.comparison
    pictures = {"ranking": panel(functools.partial(plots.ranking, comparison), overview.height)}
    if comparison.per == "time":
        pictures["lags"] = panel(overview.lags, overview.height)
        pictures |= {of: panel(functools.partial(overview.errors, of=of)) for of in QUANTITIES}
    _write(
        path,
        "comparison.html",
        comparison=comparison,
        source=comparison.source,
        verdict=verdict.paragraphs(comparison),
        table=markupsafe.Markup(tables.as_html(comparison, with_verdict=False)),
        baseline=verdict.baseline(comparison, pictured_rows(comparison)),
        pictures=pictures,
        portraits=list(_portraits(comparison)),
        margins=_margins(comparison),
        entries=[_entry(comparison, row) for row in pictured_rows(comparison)],
    )


def _write(path: StrPath, template: str, **values: Any) -> None:
    write_text(path, _templates().get_template(template).render(values))


def _drawn(template: str, values: dict[str, Any]) -> str:
    return data_url("svg+xml", _templates().get_template(template).render(values).encode())


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("samplerzoo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["tau"] = markupsafe.Markup("τ<sub>m</sub>")
    return environment


def _entry(comparison: Comparison, row: Result) -> _Entry:
    sampler = comparison.samplers.get(row.sampler)
    used = {**comparison.options.get(row.sampler, {}), **getattr(sampler, "options", {})}
    options = (f"{key}={_brief(value)}" for key, value in used.items() if value is not None)
    return _Entry(row.sampler, _description(row, sampler), ", ".join(options))


def _networks(comparison: Comparison) -> dict[str, LinearNetwork]:
    """Return the networks that have connections, fastest first. If they are large, only one."""
    networks = [
        (label, sampler)
        for label, sampler in labelled(comparison).items()
        if isinstance(sampler, LinearNetwork) and comparison[label].weight_norm
    ]
    return dict(networks[:1] if comparison.target.dim >= LARGE_FROM_DIM else networks)


def _portraits(comparison: Comparison) -> Iterator[_Portrait]:
    """Picture each network. Those of the winner and of the baseline, Langevin, are featured."""
    networks = _networks(comparison)
    winner = comparison.best.sampler if comparison.best else None
    for place, (label, network) in enumerate(networks.items()):
        is_the_winner = label == winner or (place == 0 and winner not in networks)
        yield _Portrait(
            label,
            _drawn("weights.svg", portraits.weights(network)),
            _drawn("spectrum.svg", portraits.spectrum(network)),
            is_featured=is_the_winner or network.name == "langevin",
        )


def _margins(comparison: Comparison) -> markupsafe.Markup:
    """Return a table of each network's margins of stability, or nothing if there is none."""
    rows = []
    for label, network in _networks(comparison).items():
        limits = attrs.astuple(analysis.margins(network))
        cells = [number(_MILLISECONDS * x, 2) if math.isfinite(x) else "any" for x in limits]
        rows.append([label, *cells])
    headings = ["network", "synapse (ms)", "delay (ms)", "Euler step (ms)"]
    return markupsafe.Markup(html_table([], headings, rows, []) if rows else "")


def _description(row: Result, sampler: object) -> str:
    if sampler is not None and not type(sampler).__module__.startswith("samplerzoo."):
        line = registry.summary_line(type(sampler))
    else:
        offer = registry.offers().get(getattr(sampler, "name", row.sampler))
        line = registry.summary_line(offer.sampler) if offer else ""
    unnamed = (
        "Draws that were supplied"
        if sampler is None and row.estimated
        else "A sampler that was supplied"
    )
    return line or f"{unnamed} with the comparison."


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size > 10:
        return f"({' × '.join(map(str, value.shape))} array)"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
