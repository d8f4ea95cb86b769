"""The record of a run."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.columns.origin import Origin
from samplerzoo.columns.statistics import STATISTICS
from samplerzoo.errors import InvalidArgumentError, missing_extra

# Beyond this, neighbouring draws can no longer be told apart by their times.
_MAX_DRAWS = 2**53


def _view(value: ArrayLike) -> Array:
    return validation.read_only(np.asarray(value, dtype=np.float64).view())


def _as_statistics(given: Mapping[str, Any]) -> dict[str, Array]:
    for name in given:
        if name not in STATISTICS:
            raise validation.unknown("statistic", name, STATISTICS)
    return {name: validation.real_array(name, values) for name, values in given.items()}


@attrs.frozen(eq=False, repr=False)
class Trace(KeepsArraysLocked):
    """Chains of draws. The arrays are read-only views, since a copy could be very large.

    Attributes
    ----------
    times : (draw,) ndarray
        In units of τ_m. In a run from a file, they count the draws.
    draws : (chain, draw, N) ndarray
    hidden : (chain, draw, M − N) ndarray or None
        The hidden units, if they were recorded.
    names : tuple of str or None
        The labels of the variables.
    weights : (chain, draw) ndarray or None
        How much each draw counts. Whole numbers are repeats, and zeros pad a shorter chain.
    gradients : (chain, draw) ndarray or None
        The gradients of the log density that each draw took, if the run recorded them.
    statistics : dict of (chain, draw) ndarray
        What a Hamiltonian sampler recorded about each transition, under ArviZ's names:
        "diverging", "energy", "lp", "tree_depth", "reached_max_treedepth" and "acceptance_rate".
    origin : Origin
        The program that made the run, and its settings.
    """

    times: Array = attrs.field(converter=_view)
    draws: Array = attrs.field(converter=_view)
    hidden: Array | None = attrs.field(
        default=None, converter=attrs.converters.optional(_view), kw_only=True
    )
    names: tuple[str, ...] | None = attrs.field(default=None, kw_only=True)
    weights: Array | None = attrs.field(
        default=None, converter=attrs.converters.optional(_view), kw_only=True
    )
    gradients: Array | None = attrs.field(
        default=None, converter=attrs.converters.optional(_view), kw_only=True
    )
    statistics: dict[str, Array] = attrs.field(factory=dict, converter=_as_statistics, kw_only=True)
    origin: Origin = attrs.field(factory=Origin, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.draws.ndim != 3 or self.times.shape != self.draws.shape[1:2]:
            raise InvalidArgumentError(
                "A trace needs times of shape (draw,) and draws of shape (chain, draw, N), "
                f"not {self.times.shape} and {self.draws.shape}."
            )
        for name, values in (("weights", self.weights), ("gradients", self.gradients)):
            if values is not None and (
                values.shape != self.draws.shape[:2]
                or not np.all((values >= 0) & (values < np.inf))
            ):
                raise InvalidArgumentError(
                    f"{name} must be finite, not negative, and of shape {self.draws.shape[:2]}."
                )
        for name, values in self.statistics.items():
            if values.shape != self.draws.shape[:2]:
                raise InvalidArgumentError(
                    f"The statistic {name!r} must have the shape {self.draws.shape[:2]}, with a "
                    f"value for each draw of each chain, and not {values.shape}."
                )

    def to_arviz(self, name: str = "r") -> Any:
        """Return the draws as the posterior variable `name`, in the installed ArviZ's container.

        ArviZ's effective sample size assumes a reversible chain, and can be several times too low
        for one that rotates. :func:`~samplerzoo.effective_sample_size` is exact.
        """
        with missing_extra("arviz", extra="arviz"):
            import arviz

        if self.weights is not None and np.ptp(self.weights):
            raise InvalidArgumentError(
                "ArviZ takes neither weights nor chains of unequal length. Use samplerzoo.score."
            )
        if name in ("chain", "draw"):
            raise InvalidArgumentError(
                f"ArviZ keeps the name {name!r} for an axis. Choose another."
            )
        axis = "latent_index" if name == "latent" else "latent"
        posterior = {name: np.array(self.draws)}
        labels = list(self.names or range(self.draws.shape[2]))
        axes = {"coords": {axis: labels}, "dims": {name: [axis]}}
        # Each major version accepts the other's form without complaint, and misreads it.
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior, **axes)
        return arviz.from_dict({"posterior": posterior}, **axes)

    def __repr__(self) -> str:
        chains, draws, dim = self.draws.shape
        return f"Trace({chains=}, {draws=}, {dim=})"


def count_draws(duration: float, dt: float, name: str = "duration") -> int:
    """Return round(duration / dt), which must be at least 1."""
    ratio = validation.positive(name, duration) / validation.positive("dt", dt)
    if ratio > _MAX_DRAWS:
        raise InvalidArgumentError(
            f"A {name} of {duration:g} at dt = {dt:g} is {ratio:.3g} draws, too many to count. "
            "Use a larger dt."
        )
    if round(ratio) < 1:
        raise InvalidArgumentError(
            f"A {name} of {duration:g} holds no draw at dt = {dt:g}. "
            f"Use a longer {name} or a smaller dt."
        )
    return round(ratio)
