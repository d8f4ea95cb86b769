"""Keep BLAS threads from slowing down work on small matrices."""

import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController

THREADED_FROM_DIM = 256
_Result = TypeVar("_Result")

# The pools belong to the process, so the first caller in limits them and the last out restores.
_lock = threading.Lock()
_restore = ExitStack()
_callers = 0


@functools.cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Run a block with one BLAS thread."""
    global _callers
    with _lock:
        if not _callers:
            _restore.enter_context(_pools().limit(limits=1))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _restore.close()


@contextmanager
def blas_threads(dim: int) -> Iterator[None]:
    """Run a block with one BLAS thread if matrices of size `dim` are too small to gain from more.

    Larger matrices keep the caller's setting, which is also restored afterwards.
    """
    with ExitStack() as stack:
        if dim < THREADED_FROM_DIM:
            stack.enter_context(single_threaded())
        yield


def in_background(work: Callable[[], _Result]) -> Future[_Result]:
    """Start a short job on a thread that is kept, since a new one would cost what it saves."""
    return _helper(os.getpid()).submit(contextvars.copy_context().run, work)


@functools.cache
def _helper(process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a fork inherits the pool without its thread."""
    return ThreadPoolExecutor(1, thread_name_prefix="samplerzoo")
