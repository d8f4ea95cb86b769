"""Run every combination of targets, samplers, options and seeds."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from samplerzoo import validation
from samplerzoo._progress import progress_bar
from samplerzoo._typing import StrPath
from samplerzoo.comparison.lineup import Entry, check_options, label_entries
from samplerzoo.comparison.result import Clock, Result, Yardstick
from samplerzoo.errors import FileError, InvalidArgumentError
from samplerzoo.registry.names import SYNAPSE
from samplerzoo.sampler import require_gaussian
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.environment import own_modules
from samplerzoo.sweeps.recipe import Recipe
from samplerzoo.sweeps.store import Store
from samplerzoo.sweeps.workers import run_cells
from samplerzoo.targets.gaussian import Gaussian


def sweep(
    targets: Gaussian | Iterable[Gaussian] | Mapping[Any, Gaussian],
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    seeds: Iterable[int] = (0,),
    duration: float = 10.0,
    dt: float = 0.1,
    per: Clock = "time",
    bias_tolerance: float | None = None,
    cache: StrPath | None = None,
    n_jobs: int | None = None,
) -> list[dict[str, Any]]:
    """Measure targets × samplers × options × seeds, and return one flat record for each.

    The work goes through joblib: to the local cores, or to your Dask cluster inside
    ``joblib.parallel_config(backend="dask")``. The figures are the same either way, and each row
    is the one that :func:`compare` gives for that seed. Your own code is sent as it is in memory.
    A class that cannot be sent is measured in this process, and a warning says why.

    Parameters
    ----------
    targets : mapping, sequence or Gaussian
        The keys, or else the positions, label the records.
    samplers : sequence or mapping, optional
        Names or classes. The default is all that are registered.
    options : mapping, optional
        For each sampler, the values of each option, as in ``{"optimal-skew": {"l2": [0.1, 1]}}``.
        All combinations are run. A value that is not a list, tuple, range or array is held fixed.
        To hold one of those fixed, such as a mask, put it in a list of one.
    seeds : sequence of int
    duration, dt : float
        Where the estimation errors are taken.
    per, bias_tolerance
        As for :func:`compare`. With ``per="gradient"``, the records count gradients too.
    cache : path-like, optional
        A folder in which each cell is kept as it finishes, so that an interrupted sweep resumes.
        A cell is reused only if its target, options, seed, code and versions are all unchanged.
        Where that cannot be known, a warning says so and it is computed again, as failed cells are.
    n_jobs : int, optional
        The number of local processes. The default is that of ``joblib.parallel_config``, or else
        one for each core. With more than one, a cell that kills its process is a failed row.
        A pool that nobody shares stands in for joblib's "loky" and "multiprocessing" backends.

    Returns
    -------
    list of dict
        ``target``, its ``dim`` and ``condition`` number, ``seed``, each option, and the fields of
        :class:`Result`. An option that a row's sampler was not given is None.
        ``synaptic_time_constant`` is the option as it was given, or else the row's own.
        If an option is called ``damping``, the field of that name is ``network_damping``.

    Raises
    ------
    InvalidArgumentError
        If a sampler or an option is unknown, an option has no values, or a sampler is already
        built. A cell that fails raises nothing: its record has the ``status`` and ``message``.
    InvalidTargetError
        If a target is not a :class:`Gaussian`.
    FileError
        If the cache folder cannot be made.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> targets = {"narrow": sz.Gaussian([[1.0]]), "wide": sz.Gaussian([[2.0]])}
    >>> for record in sz.sweep(targets, ["langevin"], n_jobs=1):
    ...     print(record["target"], f"{record['slowing_cost']:.2f}")
    narrow 0.25
    wide 1.00
    """
    yardstick = Yardstick(duration, dt, per, bias_tolerance)
    entries = label_entries(samplers)
    grids = check_options(entries, options or {})
    classes = {label: entry for label, entry in entries.items() if isinstance(entry, type)}
    if len(classes) < len(entries):
        raise InvalidArgumentError("A sweep builds its own samplers: give names or classes.")
    if not isinstance(seeds, Iterable):
        raise InvalidArgumentError(f"seeds must be a sequence, such as range(5), not {seeds!r}.")
    roots = [validation.count("A seed", seed, minimum=0) for seed in seeds]
    own = own_modules()
    recipes = [
        (label, Recipe.of(cls, settings, own))
        for label, cls in classes.items()
        for settings in _combinations(label, grids.get(label, {}))
    ]
    plan = [
        (key, Cell(label, recipe, require_gaussian(target), seed, yardstick))
        for key, target in _labelled(targets).items()
        for label, recipe in recipes
        for seed in roots
    ]
    results = _run([cell for _, cell in plan], None if cache is None else _open(cache), n_jobs)
    blank = dict.fromkeys(option for grid in grids.values() for option in grid)
    records = []
    for (key, cell), result in zip(plan, results, strict=True):
        place = {"target": key, "dim": cell.target.dim, "condition": _condition(cell.target)}
        place |= {"sampler": cell.label, "seed": cell.seed}
        figures = result.to_record()
        given = blank | cell.recipe.options
        # This option and the field mean the same, so they share a column, in which a 0 stays 0.
        if given.get(SYNAPSE) is not None:
            figures[SYNAPSE] = given[SYNAPSE]
        if "damping" in given:  # a common name for a plugin's own option, which keeps its column
            figures["network_damping"] = figures.pop("damping")
        taken = (place.keys() | figures.keys()) - {SYNAPSE}
        settings = {f"option_{name}" if name in taken else name: given[name] for name in given}
        records.append(place | settings | figures)
    return records


def _condition(target: Gaussian) -> float:
    """Return the condition number to six digits, so that equal ones compare as equal."""
    with np.errstate(over="ignore"):
        return float(f"{target.eigenvalues[-1] / target.eigenvalues[0]:.6g}")


def _labelled(targets: Gaussian | Iterable[Gaussian] | Mapping[Any, Gaussian]) -> dict[Any, Any]:
    if isinstance(targets, Mapping):
        return dict(targets)
    return dict(enumerate(targets if isinstance(targets, Iterable) else [targets]))


def _combinations(label: str, grid: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    axes = []
    for option, given in grid.items():
        values = given.tolist() if hasattr(given, "tolist") else given
        axes.append(values if isinstance(values, list | tuple | range) else [values])
        if not axes[-1]:
            raise InvalidArgumentError(f"There are no values to try for {label}.{option}.")
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*axes))


def _open(cache: StrPath) -> Store:
    folder = Path(cache).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot make the cache folder {cache}: {error.strerror}.") from error
    return Store(folder)


def _run(cells: list[Cell], store: Store | None, n_jobs: int | None) -> list[Result]:
    """Results are stored here and not by the workers, which need not share this file system."""
    cached = [store.get(cell) for cell in cells] if store else []
    results = {at: result for at, result in enumerate(cached) if result is not None}
    missing = {at: cell for at, cell in enumerate(cells) if at not in results}
    with (
        progress_bar("sweeping", len(missing)) as advance,
        closing(run_cells(missing, n_jobs)) as run,
    ):
        for at, result in run:
            results[at] = result
            if store:
                store.put(cells[at], result)
            advance()
    return [results[at] for at in range(len(cells))]
