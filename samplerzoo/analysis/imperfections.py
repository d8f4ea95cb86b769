"""What random errors in its weights do to a network."""

import contextlib

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array, Seed
from samplerzoo.analysis.arguments import require_network
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import PrecisionError, UnstableError
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.bias import covariance_mismatch, worst_direction_error
from samplerzoo.measures.slowing import slowing_cost


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Robustness(KeepsArraysLocked):
    """The figures of jittered copies of a network. Each array has one for every stable copy.

    Attributes
    ----------
    jitter : float
        The relative standard deviation of the error in each weight.
    n_trials : int
        The number of copies made, stable or not.
    covariance_mismatch : ndarray
        The relative Frobenius error of the covariance.
    worst_direction_error : ndarray
        The largest relative error of a variance, along any direction.
    slowing_cost : ndarray
        The slowing cost ψ.
    """

    jitter: float
    n_trials: int
    covariance_mismatch: Array = attrs.field(converter=validation.read_only)
    worst_direction_error: Array = attrs.field(converter=validation.read_only)
    slowing_cost: Array = attrs.field(converter=validation.read_only)

    @property
    def chance_of_instability(self) -> float:
        """The share of copies that were unstable, or too nearly so to measure."""
        return (self.n_trials - len(self.slowing_cost)) / self.n_trials

    def __repr__(self) -> str:
        lines = [
            f"With {100 * self.jitter:g}% jitter, {self.n_trials - len(self.slowing_cost)} of "
            f"{self.n_trials} copies are unstable."
        ]
        for name in ("covariance_mismatch", "worst_direction_error", "slowing_cost"):
            values = getattr(self, name)
            if len(values):
                low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
                lines.append(f"{name}: {median:.3g}, with 90% from {low:.3g} to {high:.3g}")
        return "\n".join(lines)


def robustness(
    network: LinearNetwork | ArrayLike, jitter: float = 0.01, *, n_trials: int = 100, rng: Seed = 0
) -> Robustness:
    """Multiply each weight by 1 + `jitter` · z, for independent normal z, and measure the result.

    Zeros stay zero. The noise and the time constants stay as they are, and the input is taken to
    be retuned so that the mean stays right. Each trial costs O(M³).

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    jitter : float
        The relative standard deviation of the error in each weight.
    n_trials : int
        The number of jittered copies.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Robustness
        The figures of the stable copies, and the share that were unstable.

    Raises
    ------
    InvalidArgumentError
        If `jitter` is negative, or `n_trials` is less than 1.
    UnstableError
        If bare weights are given, and they are unstable.
    PrecisionError
        If the network cannot be measured even without jitter.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> result = sz.analysis.robustness([[1.5, -4], [3, -2]], jitter=0.01, n_trials=10)
    >>> result.chance_of_instability, bool(result.covariance_mismatch.max() < 0.2)
    (0.0, True)
    """
    network, generator = require_network(network), validation.generator(rng)
    jitter = validation.non_negative("jitter", jitter)
    n_trials = validation.count("n_trials", n_trials)
    slowing_cost(network)  # so that one that cannot be measured is not called unstable
    sizes, figures = jitter * network.weights, []
    with blas_threads(network.n_units), progress_bar("jittering", n_trials) as advance:
        for _ in range(n_trials):
            errors = sizes * generator.standard_normal(sizes.shape)
            with contextlib.suppress(UnstableError, PrecisionError):
                copy = network.with_weight_errors(errors)
                worst = worst_direction_error(copy)
                figures.append((covariance_mismatch(copy), worst, slowing_cost(copy)))
            advance()
    mismatches, worst_errors, costs = np.reshape(figures, (-1, 3)).T
    return Robustness(
        jitter=jitter,
        n_trials=n_trials,
        covariance_mismatch=mismatches,
        worst_direction_error=worst_errors,
        slowing_cost=costs,
    )
