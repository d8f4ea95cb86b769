"""One row of a comparison on its own: a line for each figure, with its meaning."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

from samplerzoo._formatting import number, paragraph

# The field, its name in words, its significant digits, and its meaning.
_FIGURES = (
    ("slowing_cost", "slowing cost", 4, "area under the squared K(lag)"),
    ("speedup", "speed-up", 3, "over Langevin"),
    ("decorrelation_time", "decorrelation time", 3, "in tau_m (membrane time constants)"),
    ("slowest_time_constant", "slowest mode", 3, "its decay time, in tau_m"),
    ("mean_rmse", "mean error", 3, "RMS per entry, after one run"),
    ("covariance_rmse", "covariance error", 3, "RMS per entry, after one run"),
    ("covariance_mismatch", "covariance mismatch", 2, "relative error of an endless run"),
    ("weight_norm", "weights", 3, "Frobenius norm of W"),
    ("noise_trace", "noise", 3, "trace of D"),
    ("synaptic_time_constant", "synapse", 3, "its time constant, in tau_m"),
    ("step_duration", "one step", 3, "counts as this many tau_m"),
    ("gradients_to_precision", "gradients", 4, "to match 100 independent draws"),
    ("gradients_per_step", "gradients per step", 3, ""),
)


def as_text(row: Mapping[str, Any]) -> str:
    """Lay a row's record out for a terminal."""
    figures = list(_figures(row))
    width = max((len(value) for _, value, _ in figures), default=0)
    lines = [
        f"  {name:<19}  {value:>{width}}  {meaning}".rstrip() for name, value, meaning in figures
    ]
    return "\n".join([paragraph(_headline(row)), *lines])


def as_html(row: Mapping[str, Any]) -> str:
    """Lay it out for a notebook."""
    left = 'style="text-align:left"'
    body = "".join(
        f'<tr><th {left}>{name}</th><td style="text-align:right">{value}</td>'
        f"<td {left}>{meaning.replace('tau_m', 'τ<sub>m</sub>')}</td></tr>"
        for name, value, meaning in _figures(row)
    )
    table = f'<table class="dataframe"><tbody>{body}</tbody></table>' if body else ""
    return f'<div class="samplerzoo"><p>{html.escape(_headline(row))}</p>{table}</div>'


def _headline(row: Mapping[str, Any]) -> str:
    if row["status"] != "ok":
        return f"{row['sampler']} {row['status']}: {row['message']}"
    if row["estimated"]:
        bias = "is biased" if row["biased"] else "shows no bias"
        method = "Its figures are estimates from a run, some with their standard errors."
    else:
        bias = "is biased" if row["biased"] else "is not biased"
        method = "Its figures are exact."
    return f"{row['sampler']} {bias}. {method} {row['message']}".strip()


def _figures(row: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    for field, name, digits, meaning in _FIGURES:
        if row.get(field) is not None:
            error = row.get(f"{field}_standard_error")
            margin = "" if error is None else f" +/- {number(error, 2)}"
            if field == "speedup" and row["synaptic_time_constant"]:
                meaning += " with no synapse"
            yield name, number(row[field], digits) + margin, meaning
        elif field == "gradients_to_precision" and row["gradients_per_step"] is not None:
            yield name, "never", "its bias alone exceeds the goal"
