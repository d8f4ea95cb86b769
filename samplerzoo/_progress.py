"""Progress bars for long work."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(description: str, total: int | None = None) -> Iterator[Callable[[], object]]:
    """Show a bar on standard error, and yield the function that advances it by one.

    The bar appears only in a terminal or a notebook, and only once the work has taken a second.
    Set the environment variable ``TQDM_DISABLE=1`` to hide it.
    """
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not watched or bool(os.environ.get("TQDM_DISABLE"))
    with tqdm(desc=description, total=total, delay=1, leave=False, disable=hidden) as bar:
        yield bar.update
