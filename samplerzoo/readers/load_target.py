"""Read a target from a file."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._quiet import ignoring
from samplerzoo._typing import Array, StrPath
from samplerzoo.columns.moments import moments
from samplerzoo.columns.run import Run, make_run, shows_a_run
from samplerzoo.columns.selection import Patterns, Selection
from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooWarning
from samplerzoo.readers.choosing import (
    candidates,
    choose,
    parameter_layout,
    read_columns,
    read_table,
)
from samplerzoo.readers.formats import list_contents
from samplerzoo.readers.load_trace import listed, read_files
from samplerzoo.readers.matrices import Chosen, from_matrix, from_model, model_parts
from samplerzoo.readers.shapes import as_square
from samplerzoo.readers.source import blaming, opened
from samplerzoo.readers.table import Contents, Dialect, Table
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.repair import Repair, add_ridge, nearest_positive_definite

_KINDS = ("covariance", "precision", "samples", "model")
_UNEVEN_VARIANCES = 1e12


def load_target(
    path: StrPath | Iterable[StrPath],
    kind: str | None = None,
    variable: str | None = None,
    *,
    select: Patterns = None,
    exclude: Patterns = None,
    burn_in: int = 0,
    weights: str | int | None = None,
    mean: StrPath | ArrayLike | None = None,
    mean_variable: str | None = None,
    ridge: float | None = None,
    nearest: bool = False,
    standardize: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    diagonal: bool | None = None,
) -> Gaussian:
    """Read a Gaussian from a matrix or a model, or fit one to a run.

    The format is recognised from the contents. Labels in the file become ``names``.

    Parameters
    ----------
    path : path-like, or a sequence of them
        Several are the chains of one run.
    kind : {"covariance", "precision", "samples", "model"}, optional
        What the file holds. The default is a covariance, unless the file is plainly something
        else. A model is the variables ``A``, ``C``, ``sigma_h`` and, unless it is zero, ``h``. Its
        posterior is returned.
    variable : str, optional
        The variable or sheet to read, where more than one could be meant.
    select, exclude : sequence of str, optional
        As for :func:`load_trace`. The result is the marginal distribution of the variables kept.
    burn_in, weights : optional
        As for :func:`load_trace`.
    mean : path-like or array_like, optional
        The mean, or a file that holds it.
    mean_variable : str, optional
        The variable that holds the mean, in the file `mean` or else in `path`.
    ridge : float, optional
        Apply :func:`add_ridge` to the matrix read, and say how much it changed in a warning.
    nearest : bool
        Likewise apply :func:`nearest_positive_definite`.
    standardize : bool
        Return the target's :meth:`~Gaussian.standardized` form.
    encoding, decimal : str, optional
        The code page of a text file, and its decimal mark.
    header, index : bool, optional
        Whether the first row and the first column are labels, where that is ambiguous.
    diagonal : bool, optional
        Whether a lower triangle has its diagonal, or is correlations without it.
    """
    if kind not in (None, *_KINDS):
        raise validation.unknown("kind", kind, _KINDS)
    files, selection = listed(path), Selection(select, exclude)
    if len(files) > 1 and kind not in (None, "samples"):
        raise InvalidArgumentError(f"Several files are the chains of a run. A {kind} is one file.")
    if kind == "model" and variable is not None:
        raise InvalidArgumentError(
            "A model is read from A, C, sigma_h and h: leave out --variable."
        )
    dialect = Dialect(
        encoding=encoding,
        decimal=decimal,
        header=header,
        index=index,
        diagonal=diagonal,
        selection=selection,
    )
    repairing = nearest or ridge is not None

    def repaired(matrix: Any) -> Any:
        if nearest:
            matrix = _announced(nearest_positive_definite(matrix))
        return matrix if ridge is None else _announced(add_ridge(matrix, ridge))

    held: Columns | Table | dict[str, Table]
    if len(files) > 1:
        kind, held = "samples", read_files(files, variable, dialect)
    with blaming(", ".join(map(str, files))):
        if len(files) == 1:
            with opened(files[0]) as source:
                kind, held = _read(list_contents(source, dialect), kind, variable, selection)
        if isinstance(held, Columns):
            run = make_run(
                held, selection, burn_in=burn_in, weights=weights, keep_degenerate=repairing
            )
            chosen = Chosen(_fit(run, repaired if repairing else None))
        elif burn_in or weights is not None:
            raise InvalidArgumentError(
                f"--burn-in and --weights are for a run, and this is a {kind}."
            )
        elif isinstance(held, Table):
            chosen = from_matrix(held, kind == "precision", selection, repaired)
        else:
            chosen = from_model(held, selection, repaired)

    target = chosen.target
    if isinstance(mean, str | os.PathLike) or (mean is None and mean_variable is not None):
        file = files[0] if mean is None else mean
        with blaming(file), opened(file) as source:
            contents = list_contents(source, Dialect(encoding=encoding, decimal=decimal))
            target = chosen.with_mean(
                read_table(contents, mean_variable, "vector", "--mean-variable")
            )
    elif mean is not None:
        target = chosen.with_mean(Table(mean))
    if standardize:
        return target.standardized()
    _warn_if_uneven(target)
    return target


def _read(
    contents: Contents, kind: str | None, variable: str | None, selection: Selection
) -> tuple[str, Columns | Table | dict[str, Table]]:
    """Return what the file holds, and its draws, its matrix or the parts of its model."""
    if kind is None:
        kind = _evident_kind(contents, variable, selection)
    if kind == "samples":
        return kind, read_columns(contents, variable, selection)
    if kind == "model":
        return kind, model_parts(contents)
    try:
        table = read_table(contents, variable, "matrix", whole=kind == "precision" or not selection)
        return kind or "covariance", attrs.evolve(table, values=as_square(table.values))
    except InvalidTargetError:
        if kind is None and _is_a_table_of_draws(contents, variable):
            return "samples", read_columns(contents, variable, selection)
        raise


def _evident_kind(contents: Contents, variable: str | None, selection: Selection) -> str | None:
    if variable in contents.variables:
        return contents.variables[variable].kind
    kinds = {one.kind for one in contents.variables.values()}
    if variable is not None or kinds == {"precision"}:
        return "precision" if variable is None else None
    # A program's run comes before any square array that happens to lie beside it.
    program = any(
        one.kind == "samples" and one.shape is None for one in contents.variables.values()
    )
    layout = parameter_layout(contents, selection)
    run = "samples" in kinds or layout is not None
    return "samples" if program or (run and not candidates(contents, "matrix")) else None


def _is_a_table_of_draws(contents: Contents, variable: str | None) -> bool:
    with contextlib.suppress(InvalidTargetError), ignoring(SamplerZooWarning):
        choose(contents, variable, "matrix")
        return shows_a_run(read_columns(contents, variable, Selection()))
    return False


def _fit(run: Run, repaired: Callable[[Any], Any] | None) -> Gaussian:
    if repaired is None:
        return Gaussian.from_samples(run.rows, names=run.names, weights=run.weights)
    mean, covariance = moments(run.rows, run.weights)
    return Gaussian(repaired(covariance), mean, names=run.names)


def _announced(repair: Repair) -> Array:
    warnings.warn(str(repair), SamplerZooWarning, stacklevel=4)
    return repair.matrix


def _warn_if_uneven(target: Gaussian) -> None:
    variances = np.diag(target.covariance)
    if variances.max() / _UNEVEN_VARIANCES > variances.min():
        warnings.warn(
            f"The target is badly scaled: its variances run from {variances.min():.2g} to "
            f"{variances.max():.2g}. The largest will decide every figure, and some samplers will "
            "fail. Consider --standardize.",
            SamplerZooWarning,
            stacklevel=3,
        )
