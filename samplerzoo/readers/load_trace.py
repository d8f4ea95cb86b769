"""Read a run from the files that its sampler wrote, or from what it returned."""

from collections.abc import Sequence
from typing import Any

from samplerzoo._typing import Patterns
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.readers.contents import Dialect
from samplerzoo.readers.run_files import are_paths, listed, read_files
from samplerzoo.readers.source import blaming
from samplerzoo.runs.columns.run import Choices, make_run
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.runs.columns.traces import as_trace, trace_of
from samplerzoo.trace import Trace


def load_trace(
    paths: Any,
    select: Patterns = None,
    exclude: Patterns = None,
    burn_in: int = 0,
    *,
    axes: str | Sequence[str] | None = None,
    weights: str | int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
) -> Trace:
    """Read the draws of Stan, ArviZ, emcee, GetDist, JAGS and others, or of any table or array.

    A warm-up that the file marks is left out, and so are the sampler's own columns. Any other
    column that is not a variable is left out with a warning that says why. Shorter chains are
    padded with draws of weight zero. Rows that carry the numbers of their chain and draw are put in
    that order.

    Parameters
    ----------
    paths : path-like, a sequence of them, or a sampler's result
        Each file holds one or more chains of the same run. In memory, it takes ArviZ's DataTree or
        InferenceData, an xarray Dataset, a dictionary with an array for each parameter, a data
        frame, an emcee sampler, or an array.
    select, exclude : sequence of str, optional
        Names, or patterns with ``*`` and ``?``. The name of an array stands for all its entries,
        and columns without names are numbered from 0. A column that is selected by its full name
        is kept whatever it looks like. The file's order is kept too.
    burn_in : int
        Further draws, or rows of a weighted chain, to cut from the start of each chain.
    axes : sequence of str, optional
        The order of an array's axes, from "chain", "draw" and "variable". For an array for each
        parameter, it is their leading axes, such as ``("draw", "chain")``. Without "chain", there
        is one chain. Nothing is then guessed about the layout.
    weights : str, optional
        The column that holds weights, if it is not recognised.
    variable, encoding, decimal, header, index : optional
        As for :func:`load_target`.

    Returns
    -------
    Trace
        The chains, with their names, weights, gradients and the sampler's statistics.

    Raises
    ------
    FileError
        If a file cannot be opened.
    InvalidTargetError
        If it does not hold a run, or could be read in more than one way.
    InvalidArgumentError
        If an option names something that is not in the run, `axes` do not fit it, `burn_in` leaves
        nothing of a chain, or an option that describes a file is given with draws in memory.
    LimitError
        If a file or the number of variables is over the current :func:`limits`.
    MissingExtraError
        If the format needs an optional package that is not installed.

    Examples
    --------
    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> rng = np.random.default_rng(0)
    >>> result = {"mu": rng.normal(size=(4, 500)), "beta": rng.normal(size=(4, 500, 2))}
    >>> run = sz.load_trace(result, burn_in=100)
    >>> run.names, run.draws.shape
    (('mu', 'beta[0]', 'beta[1]'), (4, 400, 3))
    >>> sz.load_trace(rng.normal(size=(500, 3, 4)), axes=("draw", "variable", "chain")).draws.shape
    (4, 500, 3)
    """
    choices = Choices(selection=Selection(select, exclude), burn_in=burn_in, weights=weights)
    dialect = Dialect(
        encoding=encoding,
        decimal=decimal,
        header=header,
        index=index,
        axes=axes,
        selection=choices.selection,
    )
    if not are_paths(paths):
        if variable is not None or dialect != Dialect(
            axes=dialect.axes, selection=choices.selection
        ):
            raise InvalidArgumentError(
                "variable, encoding, decimal, header and index describe a file, and these draws "
                "are in memory. To choose among their variables, use select."
            )
        return trace_of(paths, choices, dialect.axes)
    files = listed(paths)
    columns = read_files(files, variable, dialect)
    with blaming(", ".join(map(str, files))):
        return as_trace(make_run(columns, choices))
