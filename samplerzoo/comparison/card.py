"""One row of a comparison on its own: a line for each figure, with its meaning."""

import html
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from samplerzoo._formatting import WIDTH, number, paragraph
from samplerzoo.comparison import caveats

if TYPE_CHECKING:
    from samplerzoo.comparison.result import Result

# The field, its name in words, its significant digits, and its meaning.
_FIGURES = (
    ("slowing_cost", "slowing cost", 4, "area under the squared K(lag)"),
    ("speedup", "speed-up", 3, "over {baseline}"),
    ("decorrelation_time", "decorrelation time", 3, "in tau_m (membrane time constants)"),
    ("slowest_time_constant", "slowest mode", 3, "its decay time, in tau_m"),
    ("mean_rmse", "mean error", 3, "RMS per entry, after {run}"),
    ("covariance_rmse", "covariance error", 3, "RMS per entry, after the same run"),
    ("covariance_mismatch", "covariance mismatch", 2, "relative error of an endless run"),
    ("weight_norm", "weights", 3, "Frobenius norm of W"),
    ("damping", "damping", 3, "mean leak rate of a cell, per tau_m"),
    ("noise_trace", "noise", 3, "trace of D"),
    ("synaptic_time_constant", "synapse", 3, "its time constant, in tau_m"),
    ("step_duration", "one step", 3, "counts as this many tau_m, however much it computes"),
    ("gradients_to_precision", "gradients", 4, "to match 100 independent draws"),
    ("gradients_per_step", "gradients per step", 3, ""),
)


def as_text(row: "Result") -> str:
    """Lay a row out for a terminal."""
    figures = list(_figures(row))
    width = max((len(value) for _, value, _ in figures), default=0)
    lines = [paragraph(_headline(row))]
    for name, value, meaning in figures:
        start = f"  {name:<19}  {value:>{width}}  "
        lines.append(textwrap.fill(start + meaning, WIDTH, subsequent_indent=" " * len(start)))
    return "\n".join([*lines, *map(paragraph, _caveats(row))])


def as_html(row: "Result") -> str:
    """Lay it out for a notebook."""
    left = 'style="text-align:left"'
    body = "".join(
        f'<tr><th {left}>{name}</th><td style="text-align:right">{value}</td>'
        f"<td {left}>{meaning.replace('tau_m', 'τ<sub>m</sub>')}</td></tr>"
        for name, value, meaning in _figures(row)
    )
    table = f'<table class="dataframe"><tbody>{body}</tbody></table>' if body else ""
    below = "".join(f"<p>{html.escape(caveat)}</p>" for caveat in _caveats(row))
    return f'<div class="samplerzoo"><p>{html.escape(_headline(row))}</p>{table}{below}</div>'


def _headline(row: "Result") -> str:
    if row.status != "ok":
        return f"{row.sampler} {row.status}: {row.message}"
    if row.biased:
        bias = "is biased"
    elif tolerance := _bias_tolerance(row):
        bias = f"has no bias above {100 * tolerance:g}%"
    else:
        bias = "shows no bias" if row.estimated else "is not biased"
    if row.estimated:
        method = "Its figures are estimates from a run, some with their standard errors."
    elif row.covariance_rmse_standard_error is not None:
        method = "It is not jointly Gaussian, so the figures with a margin are simulated."
    elif row.gradients_to_precision_low is not None:
        method = "It is not jointly Gaussian, so its count of gradients is simulated."
    elif caveats.ASSUMED in row.message:
        method = "Its figures follow from its K, and one rests on the assumption below."
    else:
        method = "Its figures are exact."
    return f"{row.sampler} {bias}. {method} {caveats.own_remark(row)}".strip()


def _caveats(row: "Result") -> Iterator[str]:
    return caveats.of_rows([row], _bias_tolerance(row))


def _bias_tolerance(row: "Result") -> float | None:
    return row._yardstick.bias_tolerance if row._yardstick else None


def _figures(row: "Result") -> Iterator[tuple[str, str, str]]:
    run, equal_damping = "one run", False
    if row._yardstick:
        run = f"{row._yardstick.duration:g} tau_m, with dt = {row._yardstick.dt:g}"
        equal_damping = row._yardstick.equal_damping
    baseline = caveats.baseline(bool(row.synaptic_time_constant), equal_damping)
    for field, name, digits, meaning in _FIGURES:
        if (value := getattr(row, field)) is not None:
            text = number(value, digits) + _margin(row, field)
            yield name, text, meaning.format(baseline=baseline, run=run)
        elif field == "gradients_to_precision" and row.gradients_per_step is not None:
            yield name, "never", "its bias alone exceeds the goal"


def _margin(row: "Result", field: str) -> str:
    """Return the standard error of a figure, or the 95% interval of a count, if it has one."""
    if (low := getattr(row, f"{field}_low", None)) is not None:
        high = getattr(row, f"{field}_high")
        return f" ({number(low)} to {number(high) if high else 'never'})"
    error = getattr(row, f"{field}_standard_error", None)
    return "" if error is None else f" +/- {number(error, 2)}"
