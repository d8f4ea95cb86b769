"""Pick the variable of a file that is meant. Between two candidates, never guess."""

from collections.abc import Iterable

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._limits import check_dim
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, NotARunError, warn
from samplerzoo.readers.contents import Contents, Dialect, Role, Table, Variable
from samplerzoo.runs.columns.arrays import check_parameters, from_array, from_dictionary, with_axes
from samplerzoo.runs.columns.axes import advice
from samplerzoo.runs.columns.joining import widened
from samplerzoo.runs.columns.layout import FEWEST_DRAWS
from samplerzoo.runs.columns.table import Columns


def choose(contents: Contents, name: str | None, role: Role, flag: str = "--variable") -> Variable:
    """Return the variable named, or else the only one that can serve as `role`."""
    variables = contents.variables
    if contents.describes:
        raise InvalidTargetError(f"It only describes {contents.describes}. Give those instead.")
    if name is not None and list(variables) == [""]:
        raise InvalidArgumentError(f"The file holds one table and no variables: leave out {flag}.")
    if name is not None:
        if name not in variables:
            raise validation.unknown("variable", name, variables)
        return variables[name]
    if contents.default is not None and role in ("matrix", "draws"):
        return variables[contents.default]
    if not variables:
        raise InvalidTargetError("It holds no array of numbers.")
    fitting = candidates(contents, role)
    if len(fitting) == 1 or len(variables) == 1:
        return variables[(fitting or list(variables))[0]]
    problem = "more than one variable" if fitting else "no variable"
    joining = ""
    if role == "draws" and fitting and not any(one.columns for one in variables.values()):
        joining = f" If each is a parameter of one run, {advice(('draw', 'chain'))}."
    raise InvalidTargetError(
        f"It has {problem} that could be the {role}. Choose from "
        f"{_listed(contents, fitting or variables)} with {flag} "
        f"({flag[2:].replace('-', '_')}= in Python).{joining}"
    )


def candidates(contents: Contents, role: Role) -> list[str]:
    """List the variables that could serve as `role`."""
    runs = [name for name, variable in contents.variables.items() if variable.kind == "samples"]
    fitting = [
        name
        for name, variable in contents.variables.items()
        if name not in runs
        and not variable.is_boolean
        and (variable.shape is None or _fits(variable.shape, role))
    ]
    if role != "draws" or not runs:
        return fitting
    if any(contents.variables[name].shape is None for name in runs):  # a program's own run
        return runs
    # A table may be the data, so any array that is long enough to be the draws is its rival.
    shapes = {name: contents.variables[name].shape or () for name in fitting}
    arrays = [name for name, shape in shapes.items() if not _fits(shape, "matrix")]
    return runs + [name for name in arrays if max(shapes[name], default=0) >= FEWEST_DRAWS]


def read_table(
    contents: Contents,
    name: str | None,
    role: Role,
    flag: str = "--variable",
    *,
    whole: bool = True,
) -> Table:
    """Read a matrix, a vector or features. Unless `whole`, its size is checked later."""
    chosen = choose(contents, name, role, flag)
    if whole and chosen.shape and len(chosen.shape) > 1 and role != "vector":
        check_dim(min(chosen.shape[-2:]) if role == "matrix" else chosen.shape[-1])
    table = chosen.read(role)
    width = np.shape(table.values)[-1:]
    apart = contents.names if contents.names and width == (len(contents.names),) else None
    return attrs.evolve(table, names=table.names or apart, typed=chosen.shape is None)


def read_columns(contents: Contents, name: str | None, dialect: Dialect) -> Columns:
    """Read draws: a program's run, a table, one array, or one array for each parameter."""
    layout = parameter_layout(contents, dialect) if name is None else None
    if layout:
        return _joined(contents, *layout, dialect)
    chosen = choose(contents, name, "draws")
    name = next(key for key, one in contents.variables.items() if one is chosen)
    # The arrays in the groups of a program's own file are parts of its run.
    others = [key for key in contents.variables if key != name and (chosen.shape or "/" not in key)]
    remark = ""
    if others and name != contents.default:
        remark = (
            f"The draws were read from {name}. The file also holds {_listed(contents, others)}, "
            "any of which --variable can name."
        )
    return _one_object(name, chosen, contents.names, dialect).with_remark(remark)


def _one_object(
    name: str, chosen: Variable, names: tuple[str, ...] | None, dialect: Dialect
) -> Columns:
    axes = dialect.axes
    if chosen.kind in ("covariance", "precision"):
        raise NotARunError.for_a_matrix()
    if chosen.columns is not None:
        return with_axes(widened(chosen.columns()), axes)
    if chosen.shape and len(chosen.shape) == 2 and chosen.shape[0] > 1 and not axes:
        check_parameters({"": chosen.shape}, 1, dialect.selection)
    table = chosen.read("draws")
    if axes and name and "variable" not in axes and np.ndim(table.values) > len(axes):
        return from_dictionary({name: table.values}, axes)  # the leading axes of one parameter
    labels_variables = not axes or axes[-1] == "variable"
    return from_array(table.values, (table.names if labels_variables else None) or names, axes)


def parameter_layout(contents: Contents, dialect: Dialect) -> tuple[list[str], int] | None:
    """Return the arrays that hold one parameter each, and how many leading axes they share.

    Several tables of one shape could as well be different runs, and are joined only on request.
    """
    if contents.default is not None or any(one.columns for one in contents.variables.values()):
        return None
    arrays = {n: v for n, v in contents.variables.items() if v.shape and max(v.shape) > 1}
    shapes = {name: _shape(array, dialect) for name, array in arrays.items()}
    n_stated = len(dialect.axes) if dialect.axes and "variable" not in dialect.axes else 0
    groups: dict[tuple[int, ...], list[str]] = {}
    for name, shape in shapes.items():
        has_a_vector_as_long = shape[0] >= FEWEST_DRAWS and shape[:1] in shapes.values()
        by_chain = len(shape) > 1 and shape[0] < shape[1] and not has_a_vector_as_long
        groups.setdefault(shape[: n_stated or 1 + by_chain], []).append(name)
    for leading, names in sorted(groups.items(), key=lambda group: -np.prod(group[0]))[:1]:
        square = any(_fits(shapes[name], "matrix") for name in names) and not n_stated
        has_scalar = any(shapes[name] == leading for name in names)
        alike = len({shapes[name] for name in names}) == 1
        alone = len(groups) == 1 or all(len(shapes[n]) == 1 for n in shapes.keys() - set(names))
        is_meant = has_scalar or dialect.selection or n_stated or not alike
        if len(names) > 1 and alone and not square and is_meant:
            return names, len(leading)
    return None


def _joined(contents: Contents, names: list[str], leading: int, dialect: Dialect) -> Columns:
    shapes = {name: _shape(contents.variables[name], dialect) for name in names}
    check_parameters(shapes, leading, dialect.selection)
    arrays = {}
    for name, shape in shapes.items():
        arrays[name] = np.reshape(contents.variables[name].read("draws").values, shape)
    read = f"{_listed(contents, names)} were read as the parameters of one run."
    is_requested = dialect.selection or dialect.axes
    if leading == 1 and any(len(shape) > 1 for shape in shapes.values()) and not is_requested:
        warn(f"{read} To read one alone, name it with --variable.")
    others = [name for name, one in contents.variables.items() if one.shape and name not in names]
    remark = f"{read} These do not have its shape, and were left out: {_listed(contents, others)}."
    return from_dictionary(arrays, dialect.axes).with_remark(remark if others else "")


def _shape(variable: Variable, dialect: Dialect) -> tuple[int, ...]:
    """MATLAB has no vectors, and writes a column in place of one. Stated axes count as stated."""
    shape = variable.shape or ()
    return shape[:1] if shape[1:] == (1,) and len(dialect.axes or ()) < 2 else shape


def _listed(contents: Contents, names: Iterable[str]) -> str:
    shapes = {name: " × ".join(map(str, contents.variables[name].shape or ())) for name in names}
    listed = [f"{name} ({shape})" if shape else name for name, shape in shapes.items()]
    more = f" and {len(listed) - 30:,} more" if len(listed) > 30 else ""
    return ", ".join(listed[:30]) + more


def _fits(shape: tuple[int, ...], role: Role) -> bool:
    long_axes = sum(length > 1 for length in shape)
    if role == "matrix":
        return len(shape) == long_axes == 2 and shape[0] == shape[1]
    return long_axes == 1 if role == "vector" else long_axes >= 2
