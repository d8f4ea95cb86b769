"""Silence warnings in one thread.

``warnings.catch_warnings`` swaps the filters of the whole process, and two threads that overlap in
it leave the wrong ones behind.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _FromThisThread:
    """Stands in a filter for the pattern of the message."""

    def __init__(self, start: str) -> None:
        self.start = start
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return self.thread == threading.get_ident() and message.startswith(self.start)


@contextmanager
def ignoring(category: type[Warning] = Warning, matching: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of a category inside the block, if they begin so."""
    pattern = _FromThisThread(matching)
    filters: Any = warnings.filters
    entry = ("ignore", pattern, category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # in case another thread has copied the filters meanwhile
        with suppress(ValueError):
            filters.remove(entry)
