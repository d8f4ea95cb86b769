"""A score in words, and as a table."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from samplerzoo._formatting import html_table, number, paragraph, text_table

if TYPE_CHECKING:
    from samplerzoo.scoring.score import Score

PER_VARIABLE = {
    "mean": "\nmean",
    "std": "\ns.d.",
    "effective_sample_size": "ESS of\nmean",
    "variance_effective_sample_size": "ESS of\nvariance",
    "r_hat": "\nR-hat",
    "effective_draws_per_gradient": "ESS per\ngradient",
}
_MOST_ROWS = 30
_MOST_DEVIATIONS = 5


def worst(records: list[dict[str, Any]]) -> dict[str, float | None]:
    """Return the least of each effective sample size, and the largest R-hat."""
    columns = {key: [record[key] for record in records] for key in list(PER_VARIABLE)[2:]}
    return {
        key: None if None in values else (max if key == "r_hat" else min)(values)
        for key, values in columns.items()
    }


def as_text(score: "Score") -> str:
    """Return the verdict, the table and its notes."""
    above, below = (list(map(paragraph, part)) for part in (_verdict(score), _notes(score)))
    return "\n\n".join([*above, text_table(*_table(score)), *below])


def as_html(score: "Score") -> str:
    """Return the same for a notebook."""
    return html_table(_verdict(score), *_table(score), _notes(score))


def _table(score: "Score") -> tuple[list[str], list[list[str]]]:
    records = score.to_records()
    fields = [field for field in PER_VARIABLE if records[0][field] is not None]

    def cell(field: str, value: float | None) -> str:
        if value is None:
            return ""
        if "size" in field:
            return f"{value:,.0f}" if score.mixed else f"<{_one_digit_up(value):,}?"
        return f"{value:.3f}" if field == "r_hat" and value < 100 else number(value)

    sizes = np.minimum(score.effective_sample_size, score.variance_effective_sample_size)
    shown = [records[at] for at in sorted(np.argsort(sizes / score.r_hat**20)[:_MOST_ROWS])]
    shown += [{"variable": "(worst)"} | worst(records)] * (len(records) > 1)
    rows = [[row["variable"], *(cell(field, row.get(field)) for field in fields)] for row in shown]
    return ["\nvariable", *(PER_VARIABLE[field] for field in fields)], rows


def _one_digit_up(value: float) -> int:
    unit = 10 ** max(0, math.floor(math.log10(value)))
    return int(unit * math.ceil(value / unit))


def _verdict(score: "Score") -> Iterator[str]:
    spent = f", which took {score.gradients:,.0f} gradients" if score.gradients else ""
    chains = f"{score.n_chains} chain{'s' * (score.n_chains > 1)}"
    size = f"{score.n_draws:,} draws in {chains}{spent}."
    if score.mixed:
        least = min(score.effective_sample_size.min(), score.variance_effective_sample_size.min())
        yield f"{size} Every mean and variance is as good as from {least:,.0f} independent draws."
    else:
        yield size
    if score.message:
        yield score.message
    if score.biased is None:
        return
    doubt = "" if score.mixed else " As the chains have not mixed, this test is unreliable."
    rate = f"The test raises a false alarm in at most {score.false_alarm_rate:.0%} of runs.{doubt}"
    if not score.biased:
        visible = f"{score.smallest_visible_bias:.1%}"
        yield f"No bias was found. An error of {visible} in a standard deviation would show. {rate}"
        return
    more = len(score.deviations) - _MOST_DEVIATIONS
    listed = " ".join(map(str, score.deviations[:_MOST_DEVIATIONS]))
    yield f"The draws are biased. {listed}{f' There are {more} more.' * (more > 0)} {rate}"


def _notes(score: "Score") -> Iterator[str]:
    yield "ESS is the effective sample size, over all chains."
    if len(score.names) > _MOST_ROWS:
        yield f"Shown are the worst {_MOST_ROWS} of {len(score.names):,}. The JSON has them all."
