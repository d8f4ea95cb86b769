"""Local workers that a sweep shares with nobody.

joblib's loky backend has one pool for the whole process, so whoever restarts or breaks it stops the
work of all its other users.
"""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing.util import Finalize
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor

_IDLE_SECONDS = 300  # as for joblib's own workers
_WATCH_SECONDS = 0.2
_BEFORE_ITS_QUEUES = 20  # at exit, multiprocessing closes those at a priority of 10

# By process, because a fork inherits a pool but cannot use it. A pool in use is not listed.
_resting: dict[int, "_Pool"] = {}


class OwnPool(joblib.parallel.ParallelBackendBase):  # type: ignore[misc]
    """Stands in for a local backend, with its settings, until it is closed.

    Parameters
    ----------
    configured : joblib backend
    n_jobs : int
        The number of workers.
    reuse : bool
        Whether to take the workers of an earlier sweep, and leave them for a later one. Otherwise
        they are new, with the folder, path and environment of the moment, and end with this sweep.
    """

    supports_retrieve_callback = True

    def __init__(self, configured: Any, n_jobs: int, *, reuse: bool) -> None:
        super().__init__(configured.nesting_level, configured.inner_max_num_threads)
        given = getattr(configured, "backend_kwargs", {})  # from joblib 1.5
        self._settings = {
            "max_workers": n_jobs,
            "env": self._prepare_worker_env(n_jobs),  # which limits the threads of each worker
            "timeout": given.get("idle_worker_timeout", _IDLE_SECONDS),
            "initargs": (given.get("initializer"), *given.get("initargs", ())),
        }
        self._reuse = reuse and "initializer" not in given
        self._workers = _resting.pop(os.getpid(), None) if self._reuse else None
        if self._workers and self._workers.settings != self._settings:
            self._workers.end()
            self._workers = None

    def effective_n_jobs(self, n_jobs: int) -> Any:
        return self._settings["max_workers"]

    def start_call(self) -> None:
        self._workers = self._workers or _Pool(self._settings)

    def submit(self, func: Callable[[], object], callback: Callable[..., None]) -> Future[object]:
        assert self._workers is not None
        future: Future[object] = self._workers.submit(func)
        future.add_done_callback(callback)
        return future

    apply_async = submit  # its name before joblib 1.5

    def retrieve_result_callback(self, future: Future[object]) -> object:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        if self._workers:
            self._workers.shutdown(kill_workers=True)
            self._workers.end()
        self._workers = None

    def close(self) -> None:
        """Leave the workers for a later sweep, or end them."""
        pool = self._workers
        if pool and not (self._reuse and _resting.setdefault(os.getpid(), pool) is pool):
            pool.end()


class _Pool(ProcessPoolExecutor):  # type: ignore[misc]
    """Workers that clean up and exit at `end`, or else as this process ends."""

    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__(initializer=_start_worker, **settings)
        self.settings = settings
        # Unlike atexit, this also runs in a child of multiprocessing, before it waits for its own.
        self.end = Finalize(None, self.shutdown, exitpriority=_BEFORE_ITS_QUEUES)


def _start_worker(initializer: Callable[..., object] | None, *arguments: object) -> None:
    threading.Thread(target=_exit_with_the_parent, daemon=True).start()
    if initializer is not None:
        initializer(*arguments)


def _exit_with_the_parent() -> None:
    """A parent that is killed cannot tell its workers, so each of them watches it."""
    parent: Any = multiprocessing.parent_process()
    if parent.sentinel is not None:  # as on Windows, where an orphan keeps its parent's id
        parent.join()
    else:
        while os.getppid() == parent.pid:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
