"""The record that an optimiser leaves on the sampler it built."""

import attrs
from numpy.typing import ArrayLike

from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.validation import real_array


def _history(values: ArrayLike) -> Array:
    return real_array("history", values)


@attrs.frozen(kw_only=True, unsafe_hash=False)
class Convergence(KeepsArraysLocked):
    """How an optimisation went.

    Attributes
    ----------
    converged : bool
        Whether it met its stopping rule within its budget.
    message : str
        Why it stopped.
    loss : float
        The regularised loss ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2M²) of the result.
    n_iterations, n_evaluations : int
        The number of iterations, and of evaluations of the objective.
    history : ndarray
        The objective at the start and after each iteration.
    """

    converged: bool = attrs.field(converter=bool)
    message: str
    loss: float = attrs.field(converter=float)
    n_iterations: int = attrs.field(converter=int)
    n_evaluations: int = attrs.field(converter=int)
    history: Array = attrs.field(
        converter=_history,
        eq=attrs.cmp_using(eq=lambda one, other: one.tolist() == other.tolist()),
        repr=False,
    )
