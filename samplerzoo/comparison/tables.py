"""Lay out results for an 80-column terminal, in ASCII, and for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from samplerzoo.comparison.result import Result

_WIDTH = 80
_MAX_LABEL_WIDTH = 18


class _Column(NamedTuple):
    field: str
    text: str
    markup: str
    digits: int = 3


_SPEED = (
    _Column("slowing_cost", "slowing\ncost", "slowing cost ψ", digits=4),
    _Column("speedup", "\nspeed-up", "speed-up"),
    _Column("decorrelation_time", "decorr.\ntime", "decorrelation time"),
    _Column("slowest_time_constant", "slowest\nmode", "slowest mode"),
    _Column("weight_norm", "weights\n|W|_F", "weights ‖W‖<sub>F</sub>"),
    _Column("noise_trace", "noise\ntr D", "noise tr D"),
)
_ACCURACY = (
    _Column("mean_rmse", "mean\nerror", "mean error"),
    _Column("covariance_rmse", "covariance\nerror", "covariance error"),
    _Column("covariance_mismatch", "covariance\nmismatch", "covariance mismatch", digits=2),
    _Column("build_seconds", "build\ntime (s)", "build time (s)", digits=2),
)


def as_text(results: Sequence[Result], dim: int, duration: float, dt: float) -> str:
    """Return two tables, of speed and of accuracy, and then any reasons and caveats."""
    measured = [result for result in results if result.status == "ok"]
    parts = [_speed_caption(dim), _text_table(results, _SPEED)]
    if measured:
        parts += [_accuracy_caption(duration, dt), _text_table(measured, _ACCURACY)]
    parts += [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in _notes(results)]
    return "\n\n".join(parts)


def as_html(results: Sequence[Result], dim: int, duration: float, dt: float) -> str:
    """Return one table, and then any reasons and caveats."""
    columns = (*_SPEED, *_ACCURACY)
    head = "".join(f"<th>{column.markup}</th>" for column in columns)
    rows = "".join(
        f'<tr><th style="text-align:left;white-space:nowrap">{html.escape(_label(result))}</th>'
        + "".join(f"<td>{cell}</td>" for cell in _cells(result, columns))
        + "</tr>"
        for result in results
    )
    caption = f"{_speed_caption(dim)} {_accuracy_caption(duration, dt)}"
    return (
        f'<div class="samplerzoo" style="overflow-x:auto">'
        f"<p>{caption.replace('tau_m', 'τ<sub>m</sub>')}</p>"
        f'<table class="dataframe" style="text-align:right">'
        f'<thead><tr><th style="text-align:left">sampler</th>{head}</tr></thead>'
        f"<tbody>{rows}</tbody></table>"
        + "".join(f"<p>{html.escape(note)}</p>" for note in _notes(results))
        + "</div>"
    )


def number(value: float, digits: int = 3) -> str:
    """Format a figure to some significant digits, in as few characters as stay readable."""
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{value:.{max(0, digits - 1 - int(exponent))}f}"
    return f"{mantissa}e{int(exponent)}"


def _speed_caption(dim: int) -> str:
    return f"Fastest first, for N = {dim}. Speed-up is over Langevin; times are in tau_m."


def _accuracy_caption(duration: float, dt: float) -> str:
    return f"Errors are RMS per entry, after {duration:g} tau_m with a draw every {dt:g}."


def _cells(result: Result, columns: Sequence[_Column]) -> list[str]:
    if result.status != "ok":
        return [result.status, *[""] * (len(columns) - 1)]
    cells = []
    for column in columns:
        value = getattr(result, column.field)
        if value is None:
            cells.append("-")
        elif result.estimated and column.field != "build_seconds":
            cells.append("~" + number(value, column.digits - 1))
        else:
            cells.append(number(value, column.digits))
    return cells


def _label(result: Result) -> str:
    return result.sampler + "*" * result.biased


def _text_table(results: Sequence[Result], columns: Sequence[_Column]) -> str:
    from tabulate import tabulate

    def label(result: Result) -> str:
        return textwrap.fill(_printable(_label(result)), _MAX_LABEL_WIDTH)

    # The headings go in as a row, since tabulate pads real ones too widely for 80 columns.
    headings = ["\nsampler", *(column.text for column in columns)]
    lines = tabulate(
        [headings, *([label(result), *_cells(result, columns)] for result in results)],
        tablefmt="plain",
        colalign=["left", *["right"] * len(columns)],
        disable_numparse=True,
        preserve_whitespace=True,
    ).splitlines()
    return "\n".join([*lines[:2], "-" * max(map(len, lines)), *lines[2:]])


def _notes(results: Sequence[Result]) -> list[str]:
    notes = []
    if any(result.biased for result in results):
        notes.append("* Biased: it does not sample the target, so it ranks after those that do.")
    notes += [_uncertainty(result) for result in results if result.estimated]
    for result in results:
        if result.message:
            status = "" if result.status == "ok" else f" {result.status}"
            notes.append(f"{result.sampler}{status}: {result.message}")
    return list(map(_printable, notes))


def _uncertainty(result: Result) -> str:
    errors = {
        "slowing cost": result.slowing_cost_standard_error,
        "mean error": result.mean_rmse_standard_error,
        "covariance error": result.covariance_rmse_standard_error,
    }
    listed = ", ".join(f"{key} {number(e, 2)}" for key, e in errors.items() if e is not None)
    return f"~ {result.sampler} is estimated by simulation. Standard errors: {listed}."


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
