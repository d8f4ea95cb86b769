"""From a sampler's result to a `Trace`, and from a `Trace` back to a table."""

from typing import Any

import numpy as np

from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array
from samplerzoo.errors import warn
from samplerzoo.runs.columns.axes import Axes, refuse_if_stated
from samplerzoo.runs.columns.objects import columns_of
from samplerzoo.runs.columns.run import Choices, Run, make_run
from samplerzoo.runs.columns.table import Columns
from samplerzoo.trace import GRADIENTS, Trace


def trace_of(draws: Any, choices: Choices | None = None, axes: Axes | None = None) -> Trace:
    """Read what a sampler returned, or a bare array, as its file would be read."""
    choices = choices or Choices()
    if isinstance(draws, Trace):
        refuse_if_stated(axes, "A Trace")
        return draws if choices == Choices() else as_trace(make_run(table_of(draws), choices))
    return as_trace(make_run(columns_of(draws, choices.selection, axes), choices))


def table_of(trace: Trace) -> Columns:
    """Lay a trace out as a table, from which it can be made again whole."""
    per_draw = dict(trace.statistics)
    if trace.gradients is not None:
        per_draw[GRADIENTS] = trace.gradients
    extras = {"times": np.tile(trace.times, len(trace.draws))}
    if trace.hidden is not None:
        extras["hidden"] = trace.hidden.reshape(len(extras["times"]), -1)
    columns = Columns.of_chains(
        trace.draws,
        trace.names,
        complete=True,
        statistics={name: values.ravel() for name, values in per_draw.items()},
        origin=trace.origin,
        extras=extras,
    )
    return columns if trace.weights is None else columns.with_weights(trace.weights.ravel())


def as_trace(run: Run) -> Trace:
    """Lay the chains side by side, padding the shorter ones with their last draw."""
    lengths, longest = run.lengths, int(run.lengths.max())
    is_present = np.arange(longest) < lengths[:, None]
    rows: Any = slice(None)
    if not is_present.all():
        check_trace_bytes(8 * is_present.size * run.rows.shape[1])
        starts = np.cumsum(lengths) - lengths
        within_chain = np.minimum(np.arange(longest), lengths[:, None] - 1)
        rows = (starts[:, None] + within_chain).ravel()
        if run.weights is None:
            warn(
                f"The chains have from {lengths.min():,} to {longest:,} draws. The shorter ones "
                "are padded with draws whose weight, in trace.weights, is zero."
            )

    def by_chain(values: Array) -> Array:
        return np.asarray(values[rows].reshape(*is_present.shape, *values.shape[1:]))

    weights: Any = None
    if run.weights is not None:
        weights = by_chain(run.weights) * is_present
    elif not is_present.all():
        weights = is_present
    extras = {name: by_chain(values) for name, values in run.extras.items()}
    return Trace(
        extras["times"][lengths.argmax()] if "times" in extras else np.arange(longest),
        by_chain(run.rows),
        hidden=extras.get("hidden"),
        names=run.names,
        weights=weights,
        gradients=None if run.gradients is None else by_chain(run.gradients) * is_present,
        statistics={name: by_chain(values) for name, values in run.statistics.items()},
        origin=run.origin,
    )
