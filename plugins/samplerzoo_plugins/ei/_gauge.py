"""Progress for a search whose number of iterations is not known in advance."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import samplerzoo as sz

_STEPS = 100


@contextmanager
def gauge(stage: str, goal: float) -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield the function to which each new value of a falling residual is given.

    The bar runs from the first value to the `goal`, on a logarithmic scale, and never goes back.
    """
    first, shown = math.inf, 0

    def show(residual: float) -> None:
        nonlocal first, shown
        if math.isinf(first):
            first = residual
        elif first > goal:
            done = math.log(first / max(residual, goal)) / math.log(first / goal)
            while shown < _STEPS * done:
                advance()
                shown += 1

    with sz.progress_bar(stage, _STEPS) as advance:
        yield show
