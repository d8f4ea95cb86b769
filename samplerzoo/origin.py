"""What a program says about how it made a run."""

from collections.abc import Iterable
from typing import Any

import attrs

from samplerzoo import validation

_METRICS = ("unit", "diagonal", "dense", "low-rank")
_APPROXIMATIONS = ("Pathfinder", "variational inference", "Laplace's method")


def _as_variances(values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    return tuple(validation.positive("Each entry of inverse_metric", value) for value in values)


def _as_remarks(remarks: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, remarks)))


@attrs.frozen(kw_only=True)
class Origin:
    """The program and the settings behind a run. None stands for what the run does not say.

    The readers fill it in. Give one to a :class:`Trace` of your own, and :func:`score` can name
    the settings of your program in its advice.

    Each parameter becomes an attribute of the same name.

    Parameters
    ----------
    program : str, optional
        Such as "Stan", "PyMC", "NumPyro" or "BlackJAX".
    algorithm : str, optional
        Such as "NUTS". The draws of "Pathfinder", "variational inference" and "Laplace's method"
        are known to be approximate.
    metric : {"unit", "diagonal", "dense", "low-rank"}, optional
        The kind of mass matrix.
    inverse_metric : tuple of float, optional
        The adapted diagonal, with an entry for each dimension that was sampled.
    warm_up : int, optional
        The number of warm-up iterations in each chain.
    max_tree_depth : int, optional
        The most times that NUTS may double a trajectory.
    thinning : int
        The number of transitions between the draws that were kept.
    variables : tuple of str, optional
        The variables of the file in its order, including any that were not selected.
    redundant : tuple of str
        The variables that were left out as constants, or as linear functions of the others.
    stuck : tuple of str
        The discrete variables that were left out because they never moved.
    is_in_order : bool
        False if the draws were shuffled or sorted, so that they are no longer a Markov chain.
    remarks : tuple of str
        What had to be assumed about the run, or was left out of it. A score's verdict repeats each.

    Raises
    ------
    InvalidArgumentError
        If `metric` is unknown, `warm_up` is negative, or another of the numbers is not positive.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sz.Origin(program="BlackJAX", algorithm="NUTS", warm_up=500).is_approximate
    False
    """

    program: str | None = None
    algorithm: str | None = None
    metric: str | None = None
    inverse_metric: tuple[float, ...] | None = attrs.field(
        default=None, converter=_as_variances, repr=False
    )
    warm_up: int | None = None
    max_tree_depth: int | None = None
    thinning: int = 1
    variables: tuple[str, ...] | None = attrs.field(default=None, repr=False)
    redundant: tuple[str, ...] = attrs.field(default=(), repr=False)
    stuck: tuple[str, ...] = ()
    is_in_order: bool = True
    remarks: tuple[str, ...] = attrs.field(default=(), converter=_as_remarks, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.metric is not None and self.metric not in _METRICS:
            raise validation.unknown("metric", self.metric, _METRICS)
        for name, minimum in (("warm_up", 0), ("max_tree_depth", 1), ("thinning", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, validation.count(name, getattr(self, name), minimum))

    def with_remark(self, remark: str) -> "Origin":
        """Return a copy that has one more remark, unless that is empty or is there already.

        :meta private:
        """
        return attrs.evolve(self, remarks=(*self.remarks, remark))

    @property
    def is_approximate(self) -> bool:
        """Whether the draws come from an approximation to the posterior, and not from a chain."""
        return self.algorithm in _APPROXIMATIONS
