"""Carry out `load_target`, keeping the run that the target was fitted to."""

import contextlib
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._quiet import ignoring
from samplerzoo._typing import Array, StrPath
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooWarning, warn
from samplerzoo.readers.choosing import (
    candidates,
    choose,
    parameter_names,
    read_columns,
    read_table,
)
from samplerzoo.readers.contents import Contents, Dialect, Table
from samplerzoo.readers.formats import list_contents
from samplerzoo.readers.matrices import Chosen, from_matrix, from_model, model_parts
from samplerzoo.readers.run_files import read_files
from samplerzoo.readers.shapes import as_square
from samplerzoo.readers.source import blaming, opened
from samplerzoo.runs.columns.moments import moments
from samplerzoo.runs.columns.run import Choices, Run, make_run, shows_a_run
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.table import Columns
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.repair import Repair, add_ridge, nearest_positive_definite

_KINDS = ("covariance", "precision", "samples", "model")
_UNEVEN_VARIANCES = 1e12


class Reading(NamedTuple):
    """A target, the run that it was fitted to, and what the run's values were divided by."""

    target: Gaussian
    run: Run | None
    units: Array | None = None


@attrs.frozen(eq=False, kw_only=True)
class Changes:
    """What is to be done to a target once it has been read."""

    mean: StrPath | ArrayLike | None = None
    mean_variable: str | None = None
    ridge: float | None = None
    nearest: bool = False
    standardize: bool = False

    @property
    def repairs(self) -> bool:
        """Whether the matrix is to be repaired."""
        return self.nearest or self.ridge is not None

    def repaired(self, matrix: Any) -> Any:
        """Apply the repairs, and say in a warning how much each changed."""
        if self.nearest:
            matrix = _announced(nearest_positive_definite(matrix))
        return matrix if self.ridge is None else _announced(add_ridge(matrix, self.ridge))


@attrs.frozen(eq=False, kw_only=True)
class Request:
    """The files to read, what they hold, how they are written, and what is wanted of them."""

    files: list[StrPath] = attrs.field(kw_only=False)
    kind: str | None = None
    variable: str | None = None
    dialect: Dialect = attrs.field(factory=Dialect)
    choices: Choices = attrs.field(factory=Choices)
    changes: Changes = attrs.field(factory=Changes)

    @classmethod
    def of_flags(cls, files: list[StrPath], **flags: Any) -> "Request":
        """Deal the command's flags out to the records that have fields of their names."""
        flags["selection"] = Selection(flags.get("select"), flags.get("exclude"))

        def taken_by(record: Any) -> Any:
            return record(**{key: flags[key] for key in attrs.fields_dict(record) if key in flags})

        return cls(
            files,
            kind=flags.get("kind"),
            variable=flags.get("variable"),
            dialect=taken_by(Dialect),
            choices=taken_by(Choices),
            changes=taken_by(Changes),
        )

    def __attrs_post_init__(self) -> None:
        if self.kind not in (None, *_KINDS):
            raise validation.unknown("kind", self.kind, _KINDS)
        if len(self.files) > 1 and self.kind not in (None, "samples"):
            raise InvalidArgumentError(
                f"Several files can only be the chains of a run. Give a {self.kind} as one file."
            )
        if self.dialect.axes and self.kind not in (None, "samples"):
            raise InvalidArgumentError(f"--axes is for a run, and not a {self.kind}. Leave it out.")
        if self.kind == "model" and self.variable is not None:
            raise InvalidArgumentError(
                "A model is read from A, C, sigma_h and h: leave out --variable."
            )

    def read(self) -> "Reading":
        """Return the target, and the run if the files held one."""
        chosen, run = self._chosen()
        target = self._with_mean(chosen)
        if self.changes.standardize:
            return Reading(target.standardized(), run, units=target.std)
        _warn_if_uneven(target)
        return Reading(target, run)

    def _chosen(self) -> tuple[Chosen, Run | None]:
        selection, changes = self.choices.selection, self.changes
        held: Columns | Table | dict[str, Table]
        if len(self.files) > 1:
            kind, held = "samples", read_files(self.files, self.variable, self.dialect)
        else:
            with blaming(self.files[0]), opened(self.files[0]) as source:
                contents = list_contents(source, self.dialect)
                kind, held = _read(contents, self.kind, self.variable, self.dialect)
        with blaming(", ".join(map(str, self.files))):
            if isinstance(held, Columns):
                run = make_run(held, self.choices, keep_degenerate=changes.repairs)
                return Chosen(_fit(run, changes.repaired if changes.repairs else None)), run
            if self.choices.burn_in or self.choices.weights is not None:
                raise InvalidArgumentError(
                    f"--burn-in and --weights are for a run, and this is a {kind}. Leave them out."
                )
            if isinstance(held, Table):
                return from_matrix(held, kind == "precision", selection, changes.repaired), None
            return from_model(held, selection, changes.repaired), None

    def _with_mean(self, chosen: Chosen) -> Gaussian:
        mean, name = self.changes.mean, self.changes.mean_variable
        if mean is None and name is None:
            return chosen.target
        file = self.files[0] if mean is None else mean
        if not isinstance(file, str | os.PathLike):
            return chosen.with_mean(Table(mean))
        dialect = Dialect(encoding=self.dialect.encoding, decimal=self.dialect.decimal)
        with blaming(file), opened(file) as source:
            contents = list_contents(source, dialect)
            return chosen.with_mean(read_table(contents, name, "vector", "--mean-variable"))


def _read(
    contents: Contents, kind: str | None, variable: str | None, dialect: Dialect
) -> tuple[str, Columns | Table | dict[str, Table]]:
    """Return what the file holds, and its draws, its matrix or the parts of its model."""
    selection = dialect.selection
    if kind is None:
        kind = "samples" if dialect.axes else _evident_kind(contents, variable, dialect)
    if kind == "samples":
        return kind, read_columns(contents, variable, dialect)
    if kind == "model":
        return kind, model_parts(contents)
    try:
        table = read_table(
            contents, variable, "matrix", whole=kind != "precision" and not selection
        )
        return kind or "covariance", attrs.evolve(table, values=as_square(table.values))
    except InvalidTargetError:
        if kind is None and _is_a_table_of_draws(contents, variable):
            return "samples", read_columns(contents, variable, dialect)
        raise


def _evident_kind(contents: Contents, variable: str | None, dialect: Dialect) -> str | None:
    variable = contents.default if variable is None else variable
    if variable in contents.variables:
        return contents.variables[variable].kind
    kinds = {one.kind for one in contents.variables.values()}
    if variable is not None or kinds == {"precision"}:
        return "precision" if variable is None else None
    # A program's run comes before any square array that happens to lie beside it.
    program = any(
        one.kind == "samples" and one.shape is None for one in contents.variables.values()
    )
    run = "samples" in kinds or bool(parameter_names(contents, dialect))
    return "samples" if program or (run and not candidates(contents, "matrix")) else None


def _is_a_table_of_draws(contents: Contents, variable: str | None) -> bool:
    with contextlib.suppress(InvalidTargetError), ignoring(SamplerZooWarning):
        choose(contents, variable, "matrix")
        return shows_a_run(read_columns(contents, variable, Dialect()))
    return False


def _fit(run: Run, repaired: Callable[[Any], Any] | None) -> Gaussian:
    if repaired is None:
        return Gaussian.from_samples(run.rows, names=run.names, weights=run.weights)
    mean, covariance = moments(run.rows, run.weights)
    return Gaussian(repaired(covariance), mean, names=run.names)


def _announced(repair: Repair) -> Array:
    warn(str(repair))
    return repair.matrix


def _warn_if_uneven(target: Gaussian) -> None:
    variances = np.diag(target.covariance)
    if variances.max() / _UNEVEN_VARIANCES > variances.min():
        warn(
            f"The target is badly scaled: its variances run from {variances.min():.2g} to "
            f"{variances.max():.2g}. The largest will decide every figure, and some samplers will "
            "fail. Consider --standardize."
        )
