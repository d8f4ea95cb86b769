"""Run cells through joblib, and outlive any that kills its worker.

A cell that a worker may not compute as this process would is computed here instead.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing, nullcontext
from functools import partial
from typing import TypeVar

import attrs
import joblib

from samplerzoo._limits import current_limits
from samplerzoo._version import IMPORTED_AT
from samplerzoo.comparison.result import Result
from samplerzoo.errors import describe, warn
from samplerzoo.linalg.threads import single_threaded
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.environment import changed_module
from samplerzoo.sweeps.pool import OwnPool
from samplerzoo.sweeps.recipe import DRAWS
from samplerzoo.targets.gaussian import Gaussian

_Outcome = TypeVar("_Outcome")
_Work = Callable[[Cell], Result | str]
_FAILED = "it failed in a worker"
_LEAVES_STATE = (
    "its row depends on what earlier cells leave behind, such as a counter or the state of "
    "np.random (use the rng that build, step and simulate are given)"
)
_NOT_FRESH = (
    "The cluster's workers are not started afresh for a sweep. Your own code is sent as it is now, "
    "but they keep their folder, environment variables and imported packages. If you have changed "
    "those, restart them, as with Dask's client.restart()."
)


def run_cells(cells: Mapping[int, Cell], n_jobs: int | None) -> Generator[tuple[int, Result]]:
    """Yield each cell's key and result, in the order in which they finish."""
    backend, configured = joblib.parallel.get_active_backend()
    n_jobs = (configured or -1) if n_jobs is None else n_jobs
    n_workers = joblib.effective_n_jobs(n_jobs)
    here = partial(Cell.run, size_limits=current_limits())
    if n_workers == 1:
        yield from ((at, here(cell)) for at, cell in cells.items())
        return
    if getattr(backend, "uses_threads", False):
        yield from _run(here, cells, n_jobs)
        return

    kept = {at: reason for at, cell in cells.items() if (reason := _obstacle(cell))}
    sent = {at: cell for at, cell in cells.items() if at not in kept}
    are_built_in = all(cell.recipe.is_built_in for cell in sent.values())
    # New workers take a second to start, and only the user's own code needs them.
    pool = OwnPool(backend, n_workers, reuse=are_built_in) if _is_replaced(backend) else None
    if not (pool or are_built_in):
        warn(_NOT_FRESH)
    # The files of another machine may well be newer than this process.
    is_local = isinstance(pool or backend, OwnPool | joblib.parallel.LokyBackend)
    there = partial(_in_a_worker, here, IMPORTED_AT if is_local else math.inf)
    with closing(pool) if pool else nullcontext():
        for at, outcome in _outliving_deaths(there, sent, n_jobs, pool):
            if isinstance(outcome, Result):
                yield at, outcome
            else:
                kept[at] = outcome

    told = set()
    for at, reason in sorted(kept.items()):
        label, result = cells[at].label, here(cells[at])
        yield at, result
        if label not in told and not (reason.startswith(_FAILED) and result.status == "failed"):
            told.add(label)
            warn(f"{label} is measured in this process, and not in parallel, because {reason}.")


def _obstacle(cell: Cell) -> str:
    if type(cell.target) is not Gaussian:
        return f"its target is a {type(cell.target).__name__}, and not a plain Gaussian"
    return cell.recipe.obstacle


def _in_a_worker(run: Callable[[Cell], Result], since: float, cell: Cell) -> Result | str:
    """Return the row, or else why it may not be the row that the caller would get."""
    if cell.recipe.obstacle:
        return cell.recipe.obstacle
    before = cell.recipe.state()
    result = run(cell)
    if changed := changed_module(since, only_ours=cell.recipe.is_built_in):
        return f"the file of {changed} has changed since Python started (restart it to mend that)"
    if result.status == "failed" and not cell.recipe.is_built_in:
        return f"{_FAILED} ({result.message})"  # it may need something that only the caller has
    if cell.recipe.has_drawn():
        return DRAWS
    # Most changes are harmless, such as a table that is filled on first use. A second run tells.
    if cell.recipe.state() != before and _figures(run(cell)) != _figures(result):
        return _LEAVES_STATE
    return result


def _figures(result: Result) -> str:
    """Put a row as text, in which NaN equals itself, without the time that it took."""
    return repr(attrs.evolve(result, build_seconds=None).to_record())


def _outliving_deaths(
    work: _Work, cells: Mapping[int, Cell], n_jobs: int, pool: OwnPool | None
) -> Iterator[tuple[int, Result | str]]:
    pending = dict(cells)
    while pending:
        try:
            for at, outcome in _run(work, dict(pending), n_jobs, pool):
                del pending[at]
                yield at, outcome
        except Exception as error:
            if not _is_death(error):
                raise
            # Any cell that had been handed out may be to blame, so each of them runs alone.
            for at in list(pending)[: 2 * joblib.effective_n_jobs(n_jobs)]:
                yield at, _run_alone(work, pending.pop(at), n_jobs, pool)


def _run(
    work: Callable[[Cell], _Outcome],
    cells: Mapping[int, Cell],
    n_jobs: int,
    pool: OwnPool | None = None,
) -> Iterator[tuple[int, _Outcome]]:
    backend = pool or joblib.parallel.get_active_backend()[0]
    parallel = joblib.Parallel(
        n_jobs=n_jobs,
        backend=backend,
        return_as="generator_unordered" if backend.supports_return_generator else "list",
        batch_size=1,
    )
    with nullcontext() if pool else single_threaded():  # other workers may be our own threads
        yield from parallel(joblib.delayed(_numbered)(work, *item) for item in cells.items())


def _run_alone(work: _Work, cell: Cell, n_jobs: int, pool: OwnPool | None) -> Result | str:
    has_started = False
    try:
        has_started = bool(dict(_run(id, {0: cell}, n_jobs, pool)))  # a job that cannot be to blame
        return dict(_run(work, {0: cell}, n_jobs, pool))[0]
    except Exception as error:
        if not _is_death(error):
            raise
        if not has_started:
            return "workers cannot start (a file such as random.py in this folder can cause that)"
        message = (
            "Its worker died, from a crash, an exit or a lack of memory. To see why, run it in "
            f"compare. {describe(error)[:150]}"
        )
        return Result(sampler=cell.label, status="failed", message=message)


def _is_replaced(backend: object) -> bool:
    """The pool of loky is shared, and that of multiprocessing waits for ever for a dead worker."""
    is_a_plain_pool = isinstance(backend, joblib.parallel.MultiprocessingBackend)
    return is_a_plain_pool or type(backend) is joblib.parallel.LokyBackend


def _is_death(error: Exception) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask's


def _numbered(work: Callable[[Cell], _Outcome], at: int, cell: Cell) -> tuple[int, _Outcome]:
    return at, work(cell)
