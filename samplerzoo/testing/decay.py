"""Read from K how a sampler decays: the lags at which to watch it, and any floor or jump."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler

Correlation = Callable[[float], Array]
"""Gives K at a lag, in units that are free of the target's."""

# Round lags, three to a decade, which cover the time scales of any target in any usual units.
# The first stands for the limit from above at 0.
_LAGS = [float(f"{digit}e{power}") for power in range(-30, 50) for digit in (1, 2, 5)]
_STRIDE = 10  # of those lags, at which K is first tried to pass over those where it has not moved
_FIRST_CHANGE = 0.4  # of K(0). An error of 25% in a rate shows best at two or three times that lag.
_VISIBLE = 0.02  # the least correlation that the checks' runs can tell from zero
_GONE = 1e-10  # a correlation at which K has plainly decayed, and which is far above rounding
_SMALLEST_JUMP = 1e-4  # three times the worst rounding error of a K that is not refused
_CELLS_PER_OCTAVE = 16  # so fine that K changes less in a cell than in a jump to zero
_HALVINGS = 30  # of a cell, after which no smooth K changes within it


def whitened(sampler: Sampler) -> Correlation:
    """Return K along axes in which the target's covariance is the identity."""
    whiten = sampler.target.whitening
    return lambda lag: whiten.T @ answers.lagged(sampler, lag) @ whiten


def standardized(sampler: Sampler) -> Correlation:
    """Return K at unit diagonal, which unlike whitening does not magnify its rounding errors."""
    units = np.outer(sampler.target.std, sampler.target.std)
    return lambda lag: answers.lagged(sampler, lag) / units


def shortest(K: Correlation) -> float:
    """Return the last round lag before K has changed much along any direction.

    A jump at lag 0, which is white noise, does not count. If that is all of K, any lag will do.
    """
    start = K(_LAGS[0])
    size = _norm(start)
    if size > _VISIBLE * _norm(K(0.0)):
        coarse = range(0, len(_LAGS) - _STRIDE, _STRIDE)
        moving = (at for at in coarse if _norm(K(_LAGS[at + _STRIDE]) - start) > _VISIBLE * size)
        for lag, following in itertools.pairwise(_LAGS[next(moving, 0) :]):
            if _norm(K(following) - start) > _FIRST_CHANGE * size:
                return lag
    return 1.0


def spacings(K: Correlation) -> list[float]:
    """Return the dt of two or more runs, from the fastest change of K to the slowest.

    Each is four or five times the one before, and the last sees K through in a few draws.
    """
    first, size = shortest(K), _norm(K(0.0))
    sizes = dict(_until_gone(K, first))
    last = max((lag for lag in sizes if sizes[lag] > _VISIBLE * size), default=first)
    ladder = _LAGS[_LAGS.index(first) :: 2]
    return [*ladder[:2], *(dt for dt in ladder[2:] if dt <= last)]


def floor_of(K: Correlation) -> float:
    """Return the size at which K stops falling, relative to K(0), or 0 if it decays."""
    sizes = [size for _, size in _until_gone(K, shortest(K))]
    latest, before = max(sizes[-6:]), max(sizes[-12:-6], default=np.inf)
    has_stopped = sizes[-1] > _GONE * _norm(K(0.0)) and latest > before / 2
    return latest / _norm(K(0.0)) if has_stopped else 0.0


def jump_of(K: Correlation) -> tuple[float, float] | None:
    """Return a lag above 0 at which K jumps, and the size of the jump, if one is found."""
    first = shortest(K)
    last = max((lag for lag, size in _until_gone(K, first) if size > _SMALLEST_JUMP), default=first)
    octaves = np.log2(12 * last / first)
    lags = first / 4 * 2 ** np.arange(0, octaves, 1 / _CELLS_PER_OCTAVE)
    values = map(K, lags)
    changes = [np.abs(later - earlier).max() for earlier, later in itertools.pairwise(values)]
    for cell in range(1, len(changes) - 1):
        stands_out = changes[cell] > 1.5 * max(changes[cell - 1], changes[cell + 1], _SMALLEST_JUMP)
        begin, end = lags[cell : cell + 2]
        if stands_out and (jump := _jump_within(K, begin, end, changes[cell] / 4)):
            return jump
    return None


def _jump_within(
    K: Correlation, begin: float, end: float, least: float
) -> tuple[float, float] | None:
    """Keep halving the stretch in which K changes more, unless that change shrinks with it."""
    at_begin, at_end = K(begin), K(end)
    for _ in range(_HALVINGS):
        middle = (begin + end) / 2
        at_middle = K(middle)
        if np.abs(at_middle - at_begin).max() > np.abs(at_end - at_middle).max():
            end, at_end = middle, at_middle
        else:
            begin, at_begin = middle, at_middle
        if np.abs(at_end - at_begin).max() < least:
            return None
    return end, float(np.abs(at_end - at_begin).max())


def _until_gone(K: Correlation, first: float) -> Iterator[tuple[float, float]]:
    """Yield round lags with the size of K there, until it has twice running been next to zero."""
    gone, n_silent = _GONE * _norm(K(0.0)), 0
    for lag in _LAGS[_LAGS.index(first) :]:
        size = _norm(K(lag))
        yield lag, size
        n_silent = n_silent + 1 if size <= gone else 0
        if n_silent == 2:
            return


def _norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2))
