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

# The pools belong to the process, and only the thread that limited them can restore them. So one
# thread at a time does both, and the others run under whatever is in force.
_in_charge = threading.Lock()


@functools.cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Run a block with one BLAS thread."""
    with ExitStack() as stack:
        if _in_charge.acquire(blocking=False):
            stack.callback(_in_charge.release)
            stack.enter_context(_pools().limit(limits=1))
        yield


@contextmanager
def blas_threads(dim: int) -> Iterator[None]:
    """Run a block with one BLAS thread if matrices of size `dim` are too small to gain from more.

    Larger matrices keep the caller's setting, which is also restored afterwards.

    Parameters
    ----------
    dim : int
        The number of rows of the matrices that the block works on.
    """
    with ExitStack() as stack:
        if dim < THREADED_FROM_DIM:
            stack.enter_context(single_threaded())
        yield


def in_background(work: Callable[[], _Result]) -> Future[_Result]:
    """Start a short job on a thread that is kept, since a new one would cost what it saves."""
    return submit(_helper(os.getpid()), functools.partial(contextvars.copy_context().run, work))


def submit(pool: ThreadPoolExecutor, work: Callable[[], _Result]) -> Future[_Result]:
    """Hand a job to a pool. Once the main thread has ended none takes any, so do it here."""
    try:
        return pool.submit(work)
    except RuntimeError:
        done: Future[_Result] = Future()
        done.set_result(work())
        return done


@functools.cache
def _helper(process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a fork inherits the pool without its thread."""
    return ThreadPoolExecutor(1, thread_name_prefix="samplerzoo")
