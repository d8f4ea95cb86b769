"""A score as its verdict, its tables and their notes."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from samplerzoo._formatting import html_table, listed, number, paragraph, text_table
from samplerzoo.runs.scoring import verdict
from samplerzoo.runs.scoring.figures import SIZES, Figures, worst_first, worst_values

_ESTIMATES = {
    "mean": "\nmean",
    "mean_standard_error": "standard\nerror",
    "std": "\ns.d.",
    "quantile_5": "\n5%",
    "median": "\n50%",
    "quantile_95": "\n95%",
}
_DIAGNOSTICS = {
    "effective_sample_size": "ESS of\nmean",
    "variance_effective_sample_size": "ESS of\nvariance",
    "bulk_effective_sample_size": "ESS of\nbulk",
    "tail_effective_sample_size": "ESS of\ntails",
    "r_hat": "\nR-hat",
    "effective_draws_per_gradient": "ESS per\ngradient",
}
_MOST_SHOWN_WHOLE, _WORST_FEW = 20, 10


class _Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def as_text(score: Figures, all_variables: bool = False) -> str:
    """Return the verdict, a table of estimates, one of diagnostics, and the notes."""
    shown = _shown(score, all_variables)
    tables = [text_table(*_table(score, shown, fields)) for fields in (_ESTIMATES, _DIAGNOSTICS)]
    above = [paragraph(text, indent="") for text in verdict.paragraphs(score)]
    return "\n\n".join([*above, *tables, *map(paragraph, _notes(score, shown))])


def as_html(score: Figures, with_verdict: bool = True, all_variables: bool = False) -> str:
    """Return the same as one table, for a notebook or a report."""
    shown = _shown(score, all_variables)
    above = verdict.paragraphs(score) if with_verdict else []
    return html_table(above, *_table(score, shown, _ESTIMATES | _DIAGNOSTICS), _notes(score, shown))


def _shown(score: Figures, all_variables: bool) -> list[int]:
    if all_variables or len(score.names) <= _MOST_SHOWN_WHOLE:
        return list(range(len(score.names)))
    return worst_first(score)[:_WORST_FEW]


def _table(score: Figures, shown: list[int], headings: dict[str, str]) -> _Table:
    records = score.to_records()
    fields = [field for field in headings if records[0][field] is not None]
    rows = [records[at] for at in shown]
    if len(records) > 1 and "r_hat" in fields:
        rows.append({"variable": "(worst)"} | worst_values(records))
    return _Table(
        ["\nvariable", *(headings[field] for field in fields)],
        [[row["variable"], *(_cell(row, field, score.mixed) for field in fields)] for row in rows],
    )


def _cell(row: dict[str, Any], field: str, mixed: bool) -> str:
    value = row.get(field)
    if value is None:
        return ""
    if field in SIZES:
        return f"{value:,.0f}" if mixed else f"<{_rounded_up(value):,}?"
    if field == "r_hat":
        return f"{value:.3f}" if value < 100 else number(value)
    if field == "mean_standard_error":
        return number(value, 2) if mixed else f">{number(value, 1)}?"
    if field in ("std", "effective_draws_per_gradient"):
        return number(value)
    # A location needs enough digits to resolve a tenth of the standard deviation.
    in_deviations = max(abs(value) / row["std"], 1)
    digits = 2 + math.ceil(math.log10(in_deviations))
    return number(value, min(max(digits, 3), 6))


def _rounded_up(value: float) -> int:
    """Round up to one significant digit."""
    unit = 10 ** max(0, math.floor(math.log10(value)))
    return int(unit * math.ceil(value / unit))


def _notes(score: Figures, shown: list[int]) -> Iterator[str]:
    yield (
        "ESS is the effective sample size, over all chains. The standard error is the Monte Carlo "
        "error of the mean."
    )
    if not score.mixed:
        yield (
            "As the chains have not mixed, <5? stands for a figure that is probably below 5, and "
            ">5? for one that is probably above it, perhaps by far."
        )
    limit = score.assumed_max_tree_depth
    assumed = f", which was not recorded and is taken to be {limit}" if limit else ""
    recorded = {
        "Divergences": score.divergences,
        f"Transitions at the maximum tree depth{assumed}": score.transitions_at_max_tree_depth,
    }
    facts = [f"{what}: {count:,}." for what, count in recorded.items() if count is not None]
    if score.e_bfmi:
        facts.append(f"Lowest E-BFMI of a chain: {min(score.e_bfmi):.2f}.")
    if verdict.assumes_no_thinning(score):
        facts.append("These figures assume that the run was not thinned.")
    elif facts and score.thinned:
        facts.append("These are of the transitions that were kept.")
    if facts:
        yield " ".join(facts)
    if score.origin.redundant:
        yield (
            "These were left out, as constants or linear functions of the others: "
            f"{listed(score.origin.redundant)}."
        )
    if len(shown) < len(score.names):
        yield (
            f"These are the worst {len(shown)} of {len(score.names):,} variables. To see them "
            "all, use --all, or to_text(all_variables=True) in Python."
        )
