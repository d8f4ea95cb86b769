"""The moments of a run or of a table of draws, behind `Gaussian.from_samples`."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._formatting import flag_value
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array, Patterns
from samplerzoo.errors import InvalidTargetError
from samplerzoo.runs.columns.degenerate import constant_columns
from samplerzoo.runs.columns.layout import axis_order, in_usual_order
from samplerzoo.runs.columns.moments import moments
from samplerzoo.runs.columns.objects import columns_of, is_a_result
from samplerzoo.runs.columns.run import Choices, make_run
from samplerzoo.runs.columns.selection import Selection, labels_of
from samplerzoo.runs.columns.table import Columns
from samplerzoo.targets.diagnosis import Names, column_names
from samplerzoo.targets.digits import redundant, rounding_variance
from samplerzoo.targets.labels import axis_labels, by_label
from samplerzoo.validation import real_array


def fitted_moments(
    draws: Any,
    names: Iterable[object] | None,
    select: Patterns,
    exclude: Patterns,
    weights: ArrayLike | str | None,
) -> tuple[Array, Array, Names]:
    """Return the covariance, the mean and the names of the variables."""
    labels = None if names is None else column_names(draws, names)
    selection = Selection(select, exclude)
    if hasattr(draws, "iloc") and len(np.atleast_1d(np.asarray(weights))) == len(draws):
        weights = by_label("the weights", weights, axis_labels(draws)[0], [0], InvalidTargetError)
    if is_a_result(draws):
        column = weights if isinstance(weights, str) else None
        table = _renamed(columns_of(draws, selection), labels)
        if weights is not None and column is None:
            table = table.with_weights(_checked_weights(weights, len(table.values)))
        run = make_run(table, Choices(selection=selection, weights=column))
        draws, labels, weights, selection = run.rows, run.names, run.weights, Selection()
    elif hasattr(draws, "draws"):
        labels = labels or draws.names
        weights = draws.weights if weights is None else weights
        draws = draws.draws
    elif np.ndim(draws) == 3 and weights is None and not isinstance(draws, list | tuple):
        array = real_array("The table of draws", draws, InvalidTargetError)
        n_names = len(labels) if labels else None
        # Pooling needs to know only where the variables are.
        if array.size and axis_order(array, n_names).order[2] != 2:
            draws = in_usual_order(np.asarray(draws), n_names)[0]
    rows, shares = _rows_and_weights(draws, weights)
    if selection:
        kept = selection.chosen(labels_of(labels, rows.shape[1]))
        rows, labels = rows[:, kept], labels and tuple(labels[at] for at in kept)
    dim = rows.shape[1]
    check_dim(dim)
    n_draws = len(rows) if shares is None else np.count_nonzero(shares)
    if n_draws <= dim:
        raise InvalidTargetError(
            f"{n_draws} draws in {dim} dimensions give a singular covariance: at least "
            f"{dim + 1} are needed. Each row must be one draw; transpose them if not. "
            "Otherwise choose fewer variables, with --select."
        )
    mean, covariance = moments(rows, shares)
    _check_resolved(rows, covariance, labels_of(labels, dim))
    return covariance, mean, labels


def _renamed(table: Columns, names: Names) -> Columns:
    if names is None:
        return table
    if len(names) != len(table.labels):
        raise InvalidTargetError(f"There are {len(names)} names for {len(table.labels)} columns.")
    return attrs.evolve(table, names=names)


def _rows_and_weights(draws: Any, weights: ArrayLike | None) -> tuple[Array, Array | None]:
    plain = type(draws) is np.ndarray and draws.dtype.kind == "f" and np.isfinite(draws).all()
    rows = draws if plain else real_array("The table of draws", draws, InvalidTargetError)
    if rows.ndim not in (1, 2, 3) or not rows.size:
        raise InvalidTargetError(
            f"Draws must have shape (draw, N) or (chain, draw, N), not {rows.shape}."
        )
    rows = rows.reshape(-1, rows.shape[-1] if rows.ndim > 1 else 1)
    if weights is None:
        return rows, None
    return rows, _checked_weights(weights, len(rows))


def _checked_weights(weights: ArrayLike, n_rows: int) -> Array:
    shares = real_array("weights", weights, InvalidTargetError).ravel()
    if len(shares) != n_rows or shares.min() < 0:
        raise InvalidTargetError(
            f"There must be {n_rows:,} weights, one for each draw, and none may be negative."
        )
    return shares


def _check_resolved(rows: Array, covariance: Array, labels: tuple[str, ...]) -> None:
    """Refuse a direction whose variance is only rounding, which would decide every speed-up."""
    if not np.all((np.diag(covariance) > 0) & np.isfinite(np.diag(covariance))):
        return  # the checks of a covariance say what is wrong
    spare, fault = constant_columns(rows, range(len(labels))), "constant"
    opening = rows[:500]
    fits_single = np.abs(opening).max() < 1e38  # beyond which the conversion would overflow
    if not spare and fits_single and np.all(opening.astype(np.float32) == opening):
        spare = redundant(covariance, rounding_variance(rows))
        fault = "a linear function of the others"
    if spare:
        raise InvalidTargetError(
            f"The covariance is singular: at the precision in which it was stored, variable "
            f"{labels[spare[0]]} is {fault}. Remove the redundancy with --exclude "
            f"{flag_value(labels[at] for at in spare)} (exclude= in Python)."
        )
