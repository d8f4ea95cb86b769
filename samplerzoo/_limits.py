"""Largest sizes accepted, so that a slip is refused before it exhausts the memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import attrs

from samplerzoo import validation
from samplerzoo.errors import LimitError


@attrs.frozen
class Limits:
    """The limits in force."""

    max_dim: int = 5_000
    max_file_bytes: int = 2**30
    max_trace_bytes: int = 2**32


_current = ContextVar("limits", default=Limits())  # noqa: B039  (it is immutable)


@contextmanager
def limits(
    *,
    max_dim: int | None = None,
    max_file_bytes: int | None = None,
    max_trace_bytes: int | None = None,
) -> Iterator[Limits]:
    """Change the size limits inside a ``with`` block, and yield those in force.

    Parameters
    ----------
    max_dim : int, default 5000
        The most dimensions of a target.
    max_file_bytes : int, default 1 GiB
        The largest file, and the largest array that a file may unpack to.
    max_trace_bytes : int, default 4 GiB
        The most memory for the draws of one simulation.

    Yields
    ------
    Limits
        A record of the three limits in force. One that is not given keeps its current value.

    Raises
    ------
    InvalidArgumentError
        If a limit is not a positive integer.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> with sz.limits(max_dim=10_000) as in_force:
    ...     print(in_force.max_dim)
    10000
    """
    given = {
        "max_dim": max_dim,
        "max_file_bytes": max_file_bytes,
        "max_trace_bytes": max_trace_bytes,
    }
    changes = {key: validation.count(key, size) for key, size in given.items() if size is not None}
    token = _current.set(attrs.evolve(_current.get(), **changes))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def current_limits() -> dict[str, int]:
    """Return the limits in force, in the form that carries them to another process."""
    return attrs.asdict(_current.get())


def check_dim(dim: int, *, at_least: bool = False) -> None:
    """Refuse a target with too many dimensions."""
    limit = _current.get().max_dim
    if dim > limit:
        count = f"{dim:,} or more" if at_least else f"{dim:,}"
        raise LimitError(
            f"{count} dimensions are over the limit of {limit:,}: "
            f"each matrix would take {_readable(8 * dim**2)}. Choose fewer with --select, "
            "or raise the limit with --max-dim or samplerzoo.limits(max_dim=...)."
        )


def max_dim() -> int:
    """Return the limit on dimensions."""
    return _current.get().max_dim


def max_file_bytes() -> int:
    """Return the limit on the size of a file."""
    return _current.get().max_file_bytes


def check_file_bytes(what: str, size: int, *, at_least: bool = False) -> None:
    """Refuse a file, or an array inside one, that is too large."""
    limit = max_file_bytes()
    if size > limit:
        amount = "" if at_least else f" {_readable(size)},"
        raise LimitError(
            f"{what} takes{amount} over the limit of {_readable(limit)}. "
            "Raise it with --max-file-bytes or samplerzoo.limits(max_file_bytes=...)."
        )


def check_trace_bytes(size: int) -> None:
    """Refuse a simulation whose draws would take too much memory."""
    limit = _current.get().max_trace_bytes
    if size > limit:
        raise LimitError(
            f"The draws would take {_readable(size)}, over the limit of {_readable(limit)}. Use a "
            "larger dt or stream(), or raise the limit with samplerzoo.limits(max_trace_bytes=...)."
        )


def _readable(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:.3g} TiB"
