"""Pick the variable of a file that is meant. Between two candidates, never guess."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._formatting import flag_value
from samplerzoo._limits import check_dim
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, NotARunError, warn
from samplerzoo.readers.contents import Contents, Dialect, Role, Table, Variable
from samplerzoo.runs.columns.arrays import check_parameters, from_array, from_dictionary, with_axes
from samplerzoo.runs.columns.axes import Axes, Shape, advice, of_one_run, run_size
from samplerzoo.runs.columns.joining import widened
from samplerzoo.runs.columns.layout import FEWEST_DRAWS
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.table import Columns

_SHORT_RUN = 400  # draws: the fewest effective ones that Stan asks of its four chains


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
    names = parameter_names(contents, dialect) if name is None else []
    if len(names) > 1:
        columns = _joined(contents, names, dialect)
        others = [key for key, one in contents.variables.items() if one.shape and key not in names]
        remark = (
            f"{_listed(contents, names)} were read as the parameters of one run. These do not "
            f"have its shape, and were left out: {_listed(contents, others)}."
        )
    else:
        chosen = choose(contents, names[0] if names else name, "draws")
        read = next(key for key, one in contents.variables.items() if one is chosen)
        columns = _one_object(contents, read, dialect)
        if read == contents.default:
            return columns
        # The arrays in the groups of a program's own file are parts of its run.
        others = [k for k in contents.variables if k != read and (chosen.shape or "/" not in k)]
        remark = (
            f"The draws were read from {read}. The file also holds {_listed(contents, others)}, "
            "any of which --variable can name."
        )
    # A program's reader has already used, or remarked on, the arrays that make up its run.
    if name is None and (names or chosen.shape):
        unasked = (key for key in others if not dialect.selection.excludes(key))
        _warn_of_possible_draws(contents, unasked, columns)
    return attrs.evolve(columns, omitted=tuple(others)).with_remark(remark if others else "")


def _warn_of_possible_draws(contents: Contents, left_out: Iterable[str], run: Columns) -> None:
    """Name each array with an axis half as long as a chain, as one without its warm-up has."""
    n_chains = 1 if run.chains is None else len(np.unique(run.chains))
    long_enough = max(FEWEST_DRAWS, len(run.values) / max(n_chains, 1) / 2)
    names = [one for one in left_out if max(contents.variables[one].shape or [0]) >= long_enough]
    if names:
        warn(
            "These arrays could be draws, but were left out of the run: "
            f"{_listed(contents, names)}. To read one with the rest, save it with the same leading "
            "axes, and state those with --axes. To confirm that they are no part of the run, give "
            f"--exclude {flag_value(names)} (axes= and exclude= of load_trace)."
        )


def _one_object(contents: Contents, name: str, dialect: Dialect) -> Columns:
    chosen, names, axes = contents.variables[name], contents.names, dialect.axes
    if chosen.kind in ("covariance", "precision"):
        raise NotARunError.for_a_matrix()
    if chosen.columns is not None:
        return with_axes(widened(chosen.columns()), axes)
    if chosen.shape and len(chosen.shape) == 2 and chosen.shape[0] > 1 and not axes:
        check_parameters({"": chosen.shape}, 1, dialect.selection)
    table = chosen.read("draws")
    if axes and name and chosen.shape:
        shape = _shape(contents, name, axes)
        is_a_scalar = len(shape) == len(set(axes) - {"variable"}) and not names
        if is_a_scalar or ("variable" not in axes and len(shape) > len(axes)):
            return from_dictionary({name: table.values.reshape(shape)}, axes, dialect.selection)
    labels_variables = not axes or axes[-1] == "variable"
    return from_array(table.values, (table.names if labels_variables else None) or names, axes)


def parameter_names(contents: Contents, dialect: Dialect) -> list[str]:
    """List the arrays that hold one parameter each, or the one that the stated axes leave."""
    variables = contents.variables
    if contents.default is not None or any(one.columns for one in variables.values()):
        return []
    arrays = [name for name, one in variables.items() if one.shape and max(one.shape) > 1]
    shapes = {name: _shape(contents, name, dialect.axes) for name in arrays}
    if len(variables) < 2 or not shapes:
        return []
    if dialect.axes:
        return _by_stated_axes(contents, shapes, dialect.axes, dialect.selection)
    groups: dict[Shape, list[str]] = {}
    for name, shape in shapes.items():
        has_a_vector_as_long = shape[0] >= FEWEST_DRAWS and shape[:1] in shapes.values()
        by_chain = len(shape) > 1 and shape[0] < shape[1] and not has_a_vector_as_long
        groups.setdefault(shape[: 1 + by_chain], []).append(name)
    leading = max(groups, key=math.prod)
    names = groups[leading]
    square = any(_fits(shapes[name], "matrix") for name in names)
    has_scalar = any(shapes[name] == leading for name in names)
    alike = len({shapes[name] for name in names}) == 1
    alone = all(len(shapes[name]) == 1 for name in shapes.keys() - set(names))
    # Several tables of one shape could as well be different runs, and are joined only on request.
    is_meant = has_scalar or dialect.selection or not alike
    return names if len(names) > 1 and alone and not square and is_meant else []


def _by_stated_axes(
    contents: Contents, shapes: dict[str, Shape], axes: Axes, selection: Selection
) -> list[str]:
    """Read the arrays as a dictionary of them would be read, but pass over vectors of data."""
    sizes = {name: run_size(shape, axes) for name, shape in shapes.items()}
    wanted = [name for name in shapes if not selection.excludes(name)] or list(shapes)
    longest = max((sizes[name] for name in wanted), key=math.prod)
    fitting = [name for name in shapes if sizes[name] == longest]
    tables = [name for name in candidates(contents, "draws") if name in wanted]
    if len(tables) == 1:
        is_among_longer_data = (
            tables[0] not in fitting and math.prod(sizes[tables[0]]) >= _SHORT_RUN
        )
        if len(fitting) == 1 or is_among_longer_data:
            return tables
    if len(fitting) > 1 or tables:
        shapes = {name: shapes[name] for name in shapes if name in fitting or name in tables}
    return of_one_run(shapes, axes, selection)


def _joined(contents: Contents, names: list[str], dialect: Dialect) -> Columns:
    axes, selection = dialect.axes, dialect.selection
    shapes = {name: _shape(contents, name, axes) for name in names}
    n_rows = math.prod(run_size(shapes[names[0]], axes or _leading(shapes)))
    as_tables = {
        name: (n_rows, math.prod(shape) // max(n_rows, 1)) for name, shape in shapes.items()
    }
    check_parameters(as_tables, 1, selection)
    arrays = {}
    for name, shape in shapes.items():
        arrays[name] = np.reshape(contents.variables[name].read("draws").values, shape)
    has_entries = any(len(shape) > 1 for shape in shapes.values())
    if not (selection or axes) and has_entries and _leading(shapes) == ("draw",):
        warn(
            f"{_listed(contents, names)} were read as the parameters of one run. To read one "
            "alone, name it with --variable."
        )
    columns = from_dictionary(arrays, axes, selection)
    # Labels that are stored apart belong to the one array that has so many entries.
    owners = [name for name in names if as_tables[name][1] == len(contents.names or ()) > 1]
    if len(owners) != 1 or "variable" not in (axes or ()):
        return columns
    given = iter(contents.names or ())
    labels = (next(given) if one.startswith(f"{owners[0]}[") else one for one in columns.labels)
    return attrs.evolve(columns, names=tuple(labels))


def _leading(shapes: dict[str, Shape]) -> Axes:
    """Return the axes by which the arrays were grouped, where none were stated."""
    by_chain = all(len(shape) > 1 and shape[0] < shape[1] for shape in shapes.values())
    return ("chain", "draw") if by_chain else ("draw",)


def _shape(contents: Contents, name: str, axes: Axes | None) -> Shape:
    """MATLAB has no vectors, and writes a row or a column in place of one."""
    shape = contents.variables[name].shape or ()
    if not axes:
        return shape[:1] if shape[1:] == (1,) else shape
    if len(shape) != 2 or 1 not in shape or "chain" in axes:
        return shape
    has_one_draw = shape[axes.index("draw")] == 1
    return (max(shape),) if contents.has_no_vectors or has_one_draw else shape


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
