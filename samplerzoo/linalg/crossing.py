"""The first time at which ‖K‖ falls to a level, with no dip passed over.

Along whitened axes a stable system only contracts. There f = ‖K‖² is the inner product of a fixed
matrix with X = ZZᵀ, where Z is the whitened state, so a second difference of f is bounded by the
same difference of X at any earlier time. It is also bounded by a first difference of X times one of
the fixed matrix, which is far less for a fast but faint ringing. Summed over halvings of an
interval, these bound how far f can sag below its chord. Intervals are halved only until that rules
a crossing out.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import PrecisionError
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.whitened import WhitenedAxes

_TOLERANCE = 1e-9  # of f(0): the deepest dip that can be missed
_MAX_HALVINGS = 200_000
_MAX_LEVELS = 400
_STALE = 1.1  # a bound is worth tightening once the time has grown by this factor


class _Point(NamedTuple):
    steps: int
    state: BlockDiagonal  # GᵏΛ, for the read-out columns
    value: float  # f / f(0)


def first_crossing(
    squares: Iterator[BlockDiagonal], covariance: BlockDiagonal, dim: int | None, level: float
) -> float:
    """Return the number of steps after which ‖K‖_F first equals `level` times its start.

    K is the leading (dim, dim) corner of each block of GᵏΛ, and is linear between steps. `squares`
    yields G, G², G⁴, …, and Λ must be a stationary covariance of G.
    """
    if not covariance.corner(dim, dim).norm():
        return 0.0
    search = _Search(covariance, dim, level**2)
    begin = search.start
    for rung, square in zip(range(_MAX_LEVELS), squares, strict=False):
        search.add_rung(square)
        # The intervals are [0, 1], [1, 2], [2, 4], ….
        end = search.advance(search.start, rung)
        if (found := search.within(begin, end, max(rung - 1, 0))) is not None:
            return found
        begin = end
    raise PrecisionError("K(τ) does not decay in double precision, so the sampler does not mix.")


class _Search:
    """Bisection from left to right, so that a bound found at one time holds for all that follow."""

    def __init__(self, covariance: BlockDiagonal, dim: int | None, threshold: float) -> None:
        self._dim, self._threshold = dim, threshold
        self._size = covariance.corner(dim, dim).norm()
        self._axes = [WhitenedAxes(part, self._size) for part in covariance.parts]
        self._weights = self._weights_after(covariance.map(_identity_like))
        self._drifts: dict[int, float] = {}  # of the weights, over 2ʳ steps
        self.start = _Point(0, covariance.corner(None, dim), 1.0)
        self._squares: dict[int, BlockDiagonal] = {}
        # Entry r is the most that halving an interval of 2ʳ steps can add to the sag. Entry 0 is
        # the sag within one step.
        self._sags: list[float] = []
        self._measured_at: dict[int, int] = {}
        self._halvings = 0

    def add_rung(self, square: BlockDiagonal) -> None:
        """Take the next power of G, and drop those too fine to matter any more."""
        rung = len(self._sags)
        self._squares[rung] = square
        self._sags.append(4 * self._sags[-1] if rung > 1 else math.inf)
        for finer in [r for r in self._squares if r < rung - 1 and self._sag(r + 1) <= _TOLERANCE]:
            del self._squares[finer]

    def advance(self, point: _Point, rung: int) -> _Point:
        """Go on by 2^rung steps."""
        state = self._squares[rung] @ point.state
        value = (state.corner(self._dim, None).norm() / self._size) ** 2
        return _Point(point.steps + 2**rung, state, value)

    def within(self, begin: _Point, end: _Point, rung: int) -> float | None:
        """Return the first crossing in an interval of 2^rung steps, if there is one."""
        if end.value - self._sag(rung) > self._threshold < begin.value - self._sag(rung):
            return None
        if rung == 0:
            return self._within_step(begin, end)
        if self._sag(rung) <= _TOLERANCE:
            if end.value > self._threshold:
                return None
            share = (begin.value - self._threshold) / (begin.value - end.value)
            return begin.steps + share * 2.0**rung
        self._halvings += 1
        if self._halvings > _MAX_HALVINGS:
            raise PrecisionError(
                "‖K(τ)‖ oscillates too many times before it decays, so its first crossing cannot "
                "be found. Use smaller weights, or more damping."
            )
        middle = self.advance(begin, rung - 1)
        # The bound serves later intervals of this length, and there are none once f has crossed.
        is_the_last = end.value <= self._threshold
        if not is_the_last and begin.steps >= _STALE * self._measured_at.get(rung, 0):
            whitened = (self._whitened(point.state) for point in (begin, middle, end))
            first, second, third = (state @ state.transposed for state in whitened)
            if rung not in self._drifts:
                later = self._weights_after(self._squares[rung - 1])
                self._drifts[rung] = (later - self._weights).norm()
            change = second - first
            bend = min((third - second - change).norm(), change.norm() * self._drifts[rung])
            self._tighten(rung, bend / 2, begin)
        found = self.within(begin, middle, rung - 1)
        return self.within(middle, end, rung - 1) if found is None else found

    def _within_step(self, begin: _Point, end: _Point) -> float | None:
        """Solve ‖K + t ΔK‖² = threshold, which is f(begin) − 2 fall t + bend t²."""
        change = end.state - begin.state
        self._tighten(0, self._whitened(change).norm() ** 2 / 4, begin)
        here, change = (1 / self._size * x.corner(self._dim, None) for x in (begin.state, change))
        fall, bend = -here.inner(change), change.inner(change)
        gap = begin.value - self._threshold
        room = fall**2 - bend * gap
        share = gap / (fall + math.sqrt(room)) if fall > 0 and room >= 0 else math.inf
        return begin.steps + min(share, 1) if share <= 1 or end.value <= self._threshold else None

    def _whitened(self, state: BlockDiagonal) -> BlockDiagonal:
        return BlockDiagonal(map(WhitenedAxes.whiten, self._axes, state.parts))

    def _weights_after(self, power: BlockDiagonal) -> BlockDiagonal:
        """Return the matrix whose inner product with X is f after this power."""
        rows = power.corner(self._dim, None).parts
        readout = BlockDiagonal(map(WhitenedAxes.from_whitened, self._axes, rows))
        return readout.transposed @ readout

    def _tighten(self, rung: int, sag: float, at: _Point) -> None:
        self._sags[rung], self._measured_at[rung] = min(sag, self._sags[rung]), at.steps

    def _sag(self, rung: int) -> float:
        return sum(self._sags[: rung + 1])


def _identity_like(matrix: Array) -> Array:
    return np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape)
