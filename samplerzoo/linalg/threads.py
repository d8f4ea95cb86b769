"""Keep BLAS threads from slowing down work on small matrices."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController

THREADED_FROM_DIM = 256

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
