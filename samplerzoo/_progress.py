"""Progress bars for long work."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_DELAY = 1.0
_innermost: ContextVar[Any] = ContextVar("progress_bar", default=None)


@contextmanager
def progress_bar(description: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """Show a bar on standard error, and yield the function that advances it by one.

    The bar appears only in a terminal or a notebook, and only once the work has taken a second.
    Set the environment variable ``TQDM_DISABLE=1`` to hide it.

    Parameters
    ----------
    description : str
        The label beside the bar.
    total : int, optional
        The number of steps, if it is known.

    Yields
    ------
    callable
        Call it with no arguments after each step.
    """
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not watched or bool(os.environ.get("TQDM_DISABLE"))
    with tqdm(desc=description, total=total, delay=_DELAY, leave=False, disable=hidden) as bar:
        outer, wake = _innermost.get(), threading.Timer(1.1 * _DELAY, bar.update, [0])
        _innermost.set(bar)
        if not hidden:  # the first step may be a long one
            wake.start()
        try:
            yield bar.update
        finally:
            wake.cancel()
            _innermost.set(outer)


def announce(stage: str) -> None:
    """Name the work that is about to begin, on the innermost bar."""
    bar = _innermost.get()
    if bar is not None and not bar.disable:
        bar.set_description_str(stage, refresh=bar.format_dict["elapsed"] > _DELAY)
