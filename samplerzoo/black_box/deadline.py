"""A time by which simulations must end. Only the conformance checks set one."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_deadline = ContextVar("deadline", default=math.inf)
_REHEARSAL = 16  # times smaller than the simulation whose time it predicts


class OutOfTimeError(Exception):
    """The deadline has passed, or would pass during the next simulation."""


def after(seconds: float) -> float:
    """Return the deadline that is this far off."""
    return monotonic() + seconds


@contextmanager
def ending_at(deadline: float) -> Iterator[None]:
    """Set the deadline for the simulations inside the block."""
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def require_time(seconds: float = 0.0) -> None:
    """Raise `OutOfTimeError` unless this long is left."""
    if after(seconds) > _deadline.get():
        raise OutOfTimeError


def require_time_for(
    simulate: Callable[..., object], n_draws: int, dt: float, n_chains: int
) -> None:
    """Time ever larger rehearsals of an author's ``simulate``, which cannot be interrupted."""
    if _deadline.get() == math.inf or max(n_draws, n_chains) <= 2:
        return
    size = n_draws * n_chains
    if n_draws > n_chains:
        n_draws = max(2, n_draws // _REHEARSAL)
    else:
        n_chains = 2 * max(1, n_chains // 2 // _REHEARSAL)  # an ensemble may need equal halves
    require_time_for(simulate, n_draws, dt, n_chains)
    began = monotonic()
    simulate(n_draws * dt, dt=dt, n_chains=n_chains, rng=0)
    require_time((monotonic() - began) * size / (n_draws * n_chains))
