"""Run cells through joblib, and outlive any that kills its worker."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor

import joblib

from samplerzoo._limits import current_limits
from samplerzoo.comparison.result import Result
from samplerzoo.errors import describe
from samplerzoo.linalg.threads import single_threaded
from samplerzoo.sweeps.cell import Cell


def run_cells(cells: Mapping[int, Cell], n_jobs: int | None) -> Generator[tuple[int, Result]]:
    """Yield each cell's key and result, in the order in which they finish."""
    if n_jobs is None:
        n_jobs = joblib.parallel.get_active_backend()[1] or -1
    pending = dict(cells)
    while pending:
        try:
            for at, result in _run(dict(pending), n_jobs):
                del pending[at]
                yield at, result
        except Exception as error:
            if not _is_death(error):
                raise
            # Any cell that had been handed out may be to blame, so each of them runs alone.
            for at in list(pending)[: 2 * joblib.effective_n_jobs(n_jobs)]:
                yield at, _run_alone(pending.pop(at), n_jobs)


def _run(cells: Mapping[int, Cell], n_jobs: int) -> Iterator[tuple[int, Result]]:
    backend = joblib.parallel.get_active_backend()[0]
    # A multiprocessing pool waits for ever for a worker that has died, where loky's notices.
    is_a_plain_pool = isinstance(backend, joblib.parallel.MultiprocessingBackend)
    as_they_finish = is_a_plain_pool or backend.supports_return_generator
    parallel = joblib.Parallel(
        n_jobs=n_jobs,
        backend="loky" if is_a_plain_pool else None,
        return_as="generator_unordered" if as_they_finish else "list",
        batch_size=1,
    )
    size_limits = current_limits()
    with single_threaded():  # for workers that are threads of this process
        yield from parallel(joblib.delayed(_numbered)(*item, size_limits) for item in cells.items())


def _run_alone(cell: Cell, n_jobs: int) -> Result:
    try:
        return dict(_run({0: cell}, n_jobs))[0]
    except Exception as error:
        if not _is_death(error):
            raise
        message = (
            "Its worker died, from a crash, an exit or a lack of memory. To see why, run it in "
            f"compare. {describe(error)[:150]}"
        )
        return Result(sampler=cell.label, status="failed", message=message)


def _is_death(error: Exception) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask's


def _numbered(at: int, cell: Cell, size_limits: Mapping[str, int]) -> tuple[int, Result]:
    return at, cell.run(size_limits)
