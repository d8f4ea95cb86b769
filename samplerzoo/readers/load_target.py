"""Read a target from a file."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array, StrPath
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, SamplerZooWarning
from samplerzoo.readers.formats import blaming, open_contents
from samplerzoo.readers.table import Contents, Dialect, Role, Table
from samplerzoo.targets.gaussian import Gaussian, align, sample_moments
from samplerzoo.targets.model import LinearGaussianModel
from samplerzoo.targets.repair import Repair, add_ridge, nearest_positive_definite

_KINDS = ("covariance", "precision", "samples", "model")
_MODEL_PARTS = ("A", "C", "sigma_h")
_UNEVEN_VARIANCES = 1e12


def load_target(
    path: StrPath,
    kind: str = "covariance",
    variable: str | None = None,
    *,
    mean: StrPath | ArrayLike | None = None,
    mean_variable: str | None = None,
    ridge: float | None = None,
    nearest: bool = False,
    standardize: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
) -> Gaussian:
    """Read a Gaussian from delimited text, .npy, .npz, .mat, Matrix Market or .xlsx.

    The format is recognised from the contents. Labels in the file become ``names``.

    Parameters
    ----------
    path : path-like
    kind : {"covariance", "precision", "samples", "model"}
        What the file holds. A model is the variables ``A``, ``C``, ``sigma_h`` and, unless it is
        zero, ``h``. Its posterior is returned.
    variable : str, optional
        The variable or sheet to read, where more than one could be meant.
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
    """
    if kind not in _KINDS:
        raise validation.unknown("kind", kind, _KINDS)
    if decimal not in (None, ".", ","):
        raise InvalidArgumentError(f"decimal must be '.' or ',', not {decimal!r}.")
    if kind == "model" and variable is not None:
        raise InvalidArgumentError(
            "A model is read from A, C, sigma_h and h: leave out --variable."
        )

    def repaired(matrix: Any) -> Any:
        if nearest:
            matrix = _announced(nearest_positive_definite(matrix))
        return matrix if ridge is None else _announced(add_ridge(matrix, ridge))

    with blaming(path):
        contents = open_contents(
            path, Dialect(encoding=encoding, decimal=decimal, header=header, index=index)
        )
        if kind == "model":
            target = _posterior(contents, repaired)
        elif kind == "samples":
            table = _read(contents, variable, "draws")
            if nearest or ridge is not None:
                centre, covariance, _ = sample_moments(table.values)
                target = Gaussian(repaired(covariance), centre, names=table.names)
            else:
                target = Gaussian.from_samples(table.values, names=table.names)
        else:
            table = _read(contents, variable, "matrix")
            make = Gaussian if kind == "covariance" else Gaussian.from_precision
            target = make(repaired(table.values), names=table.names)

    if isinstance(mean, str | os.PathLike):
        with blaming(mean):
            source = open_contents(mean, Dialect(encoding=encoding, decimal=decimal))
            target = _with_stored_mean(target, source, mean_variable)
    elif mean is not None:
        target = target.with_mean(mean)
    elif mean_variable is not None:
        with blaming(path):
            target = _with_stored_mean(target, contents, mean_variable)
    if standardize:
        return target.standardized()
    _warn_if_uneven(target)
    return target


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


def _read(contents: Contents, name: str | None, role: Role, flag: str = "--variable") -> Table:
    """Read the variable named, or else the only one that can serve as `role`."""
    variables = contents.variables
    if name is not None and list(variables) == [""]:
        raise InvalidArgumentError(f"The file holds one table and no variables: leave out {flag}.")
    if name is not None and name not in variables:
        raise validation.unknown("variable", name, variables)
    chosen = variables[_only_candidate(contents, role, flag) if name is None else name]
    if chosen.shape and len(chosen.shape) > 1 and role != "vector":
        check_dim(chosen.shape[-1])
    table = chosen.read(role)
    width = np.shape(table.values)[-1:]
    apart = contents.names if contents.names and width == (len(contents.names),) else None
    return Table(table.values, table.names or apart, typed=chosen.shape is None)


def _only_candidate(contents: Contents, role: Role, flag: str) -> str:
    shapes = {name: variable.shape for name, variable in contents.variables.items()}
    if not shapes:
        raise InvalidTargetError("It holds no array of numbers at its top level.")
    fitting = [name for name, shape in shapes.items() if shape is None or _fits(shape, role)]
    if len(fitting) == 1 or len(shapes) == 1:
        return (fitting or list(shapes))[0]
    choices = ", ".join(
        f"{name} ({' × '.join(map(str, shapes[name] or ()))})".removesuffix(" ()")
        for name in fitting or shapes
    )
    problem = "more than one variable" if fitting else "no variable"
    raise InvalidTargetError(
        f"It has {problem} that could be the {role}. Choose from {choices} with {flag} "
        f"({flag[2:].replace('-', '_')}= in Python)."
    )


def _fits(shape: tuple[int, ...], role: Role) -> bool:
    long_axes = sum(length > 1 for length in shape)
    if role == "matrix":
        return len(shape) == long_axes == 2 and shape[0] == shape[1]
    return long_axes == 1 if role == "vector" else long_axes >= 2


def _posterior(contents: Contents, repaired: Callable[[Any], Any]) -> Gaussian:
    if missing := [part for part in _MODEL_PARTS if part not in contents.variables]:
        raise InvalidTargetError(
            f"A model needs the variables A, C and sigma_h in a .npz, .mat or .xlsx file, and this "
            f"lacks {', '.join(missing)}. It has: {', '.join(contents.variables) or 'one table'}."
        )
    features, prior = _read(contents, "A", "features"), _read(contents, "C", "matrix")
    std = np.asarray(_read(contents, "sigma_h", "vector").values)
    if std.size != 1:
        raise InvalidTargetError(f"sigma_h must be one number, but its shape is {std.shape}.")
    model = LinearGaussianModel(
        features.values, repaired(prior.values), std.item(), names=features.names or prior.names
    )
    if "h" not in contents.variables:
        return model.posterior()
    return model.posterior(_vector(_read(contents, "h", "vector"), len(model.features)))


def _with_stored_mean(target: Gaussian, contents: Contents, name: str | None) -> Gaussian:
    table = _read(contents, name, "vector", flag="--mean-variable")
    moved = target.with_mean(_vector(table, target.dim))
    if table.names and target.names and len(table.names) == target.dim:
        return target.with_mean(align(moved.mean, list(table.names), target.names))
    return moved


def _vector(table: Table, length: int) -> Any:
    """Drop the 0 that pandas writes above an unnamed column, if the length shows it to be one."""
    values = table.values
    if table.typed and values.shape == (length + 1, 1) and values[0, 0] == 0:
        return values[1:]
    return values
