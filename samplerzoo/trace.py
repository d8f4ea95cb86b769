"""The record of a run."""

from collections.abc import Mapping
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, PluginError, missing_extra
from samplerzoo.origin import Origin

# What a Hamiltonian sampler records about each transition, under ArviZ's names.
GRADIENTS = "n_steps"
STATISTICS = ("diverging", "energy", "lp", "tree_depth", "reached_max_treedepth", "acceptance_rate")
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
    """Chains of draws, from a simulation, from a file, or from a sampler of your own.

    Each parameter becomes an attribute of the same name. The arrays are read-only views, since a
    copy could be very large.

    Parameters
    ----------
    times : (draw,) array_like
        The time of each draw, in membrane time constants τ_m. In a run from a file, they count the
        draws.
    draws : (chain, draw, N) array_like
        The values of the N variables.
    hidden : (chain, draw, M − N) array_like, optional
        The hidden units of a network of M units, if they were recorded.
    names : tuple of str, optional
        The labels of the variables.
    weights : (chain, draw) array_like, optional
        How much each draw counts. Whole numbers are repeats, and zeros pad a shorter chain.
    gradients : (chain, draw) array_like, optional
        The number of gradient evaluations that each draw took, if the run recorded it.
    statistics : dict of (chain, draw) array_like, optional
        What a Hamiltonian sampler recorded about each transition, under ArviZ's names:
        "diverging", "energy", "lp", "tree_depth", "reached_max_treedepth" and "acceptance_rate".
    origin : Origin, optional
        The program that made the run, and its settings.

    Raises
    ------
    InvalidArgumentError
        If the shapes do not agree, a weight or a count of gradients is negative or not finite, or
        a statistic has an unknown name.

    See Also
    --------
    load_trace : Read a Trace from a sampler's files or its result.
    score : Diagnose a Trace.

    Examples
    --------
    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> draws = np.random.default_rng(0).standard_normal((4, 100, 2))
    >>> sz.Trace(np.arange(100), draws, names=("a", "b"))
    Trace(chains=4, draws=100, dim=2)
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

        Parameters
        ----------
        name : str
            The name of the one posterior variable, which has an entry for each of the N variables.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first before ArviZ 1.0, and the second from then on. Any gradients and statistics
            are in its `sample_stats` group.

        Raises
        ------
        MissingExtraError
            If ArviZ is not installed.
        InvalidArgumentError
            If the draws have unequal weights, or `name` is "chain" or "draw".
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
        groups = {"posterior": {name: np.array(self.draws)}}
        statistics = {key: np.array(values) for key, values in self.statistics.items()}
        if self.gradients is not None:
            statistics[GRADIENTS] = np.array(self.gradients)
        if "diverging" in statistics:
            statistics["diverging"] = statistics["diverging"] != 0
        if statistics:
            groups["sample_stats"] = statistics
        labels = list(self.names or range(self.draws.shape[2]))
        axes = {"coords": {axis: labels}, "dims": {name: [axis]}}
        # Each major version accepts the other's form without complaint, and misreads it.
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **axes)
        return arviz.from_dict(groups, **axes)

    def __repr__(self) -> str:
        chains, draws, dim = self.draws.shape
        return f"Trace({chains=}, {draws=}, {dim=})"


def require_trace(result: object) -> Trace:
    """Return what a sampler's ``simulate`` gave, or say what it must give."""
    if not (hasattr(result, "times") and hasattr(result, "draws")):
        raise PluginError(
            f"simulate() must return a Trace, but returned {type(result).__name__}. End it with "
            "`return samplerzoo.Trace(times, draws)`, where draws has the shape (chain, draw, N)."
        )
    return cast(Trace, result)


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
