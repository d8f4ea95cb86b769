"""Timing, memory and the rows that the cases yield."""

import time
import tracemalloc
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits


class Row(NamedTuple):
    work: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    peak_bytes: int
    goal: float | None = None  # the least acceptable peer_seconds / ours_seconds


def timed(function, repeats=5):
    """Return the best time of several runs, and the result."""
    time.sleep(0.2)  # lets the BLAS threads of the run before stop spinning
    best = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - began)
    return best, result


def timed_peer(function, repeats=3):
    """The same, with whichever of one BLAS thread and all of them suits the peer."""
    with threadpool_limits(1):
        single = timed(function, repeats)
    return min(single, timed(function, repeats), key=lambda run: run[0])


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_agree(ours, theirs, tolerance):
    gap = np.linalg.norm(np.subtract(ours, theirs)) / np.linalg.norm(theirs)
    assert gap <= tolerance, f"The answers differ by {gap:.2g}."
