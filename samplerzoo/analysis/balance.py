"""How closely inhibition follows excitation."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network
from samplerzoo.analysis.lagged_balance import strongest_anticorrelation
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError


@attrs.frozen(eq=False)
class Balance(KeepsArraysLocked):
    """How each unit's excitatory input e and inhibitory input i, which is signed, move together.

    Every figure is zero for a unit that lacks either kind of input. Leave those out of a mean.

    Attributes
    ----------
    correlation : (M,) ndarray
        Corr[e, i]. It is −1 when inhibition mirrors excitation.
    cancellation : (M,) ndarray
        1 − Var[e + i] / (Var[e] + Var[i]). It is 1 when they cancel and 0 when they are unrelated.
    """

    correlation: Array = attrs.field(converter=validation.read_only)
    cancellation: Array = attrs.field(converter=validation.read_only)
    _network: LinearNetwork | None = attrs.field(default=None, kw_only=True, repr=False)

    @property
    def peak_correlation(self) -> Array:
        """For each unit, the most negative Corr[e(t), i(t + lag)] over all lags.

        It is zero if the inputs are never anticorrelated, which is to say never below −1e-5.
        """
        return validation.read_only(self._peaks[0])

    @property
    def peak_lag(self) -> Array:
        """For each unit, that lag in units of τ_m. It is positive where inhibition trails.

        It is infinite if the inputs are never anticorrelated, so take a median and not a mean. In a
        reversible network, such as Langevin's, the peak lies on both sides, and this is the
        positive lag.
        """
        return validation.read_only(self._peaks[1])

    @cached_property
    def _peaks(self) -> Array:
        """Search the lags on first use, since that costs far more than the other figures."""
        if self._network is None:
            raise InvalidArgumentError("Only a Balance from ei_balance has figures over lags.")
        inputs, peaks = _Inputs.of(self._network), np.zeros((2, len(self.correlation)))
        both = inputs.has_both
        if both.any():
            peaks[:, both] = strongest_anticorrelation(
                self._network,
                inputs.positive[both] / np.sqrt(inputs.excitation[both, None]),
                inputs.negative[both] / np.sqrt(inputs.inhibition[both, None]),
            )
        return peaks


class _Inputs(NamedTuple):
    """The weights of each sign, the variances of the inputs through them, and their covariance."""

    positive: Array
    negative: Array
    excitation: Array
    inhibition: Array
    together: Array

    @classmethod
    def of(cls, network: LinearNetwork) -> "_Inputs":
        covariance = network.full_covariance()
        positive, negative = np.maximum(network.weights, 0), np.minimum(network.weights, 0)
        excitation = np.sum(positive @ covariance * positive, axis=1)
        inhibition = np.sum(negative @ covariance * negative, axis=1)
        together = np.sum(positive @ covariance * negative, axis=1)
        return cls(positive, negative, excitation, inhibition, together)

    @property
    def has_both(self) -> NDArray[np.bool_]:
        return (self.excitation > 0) & (self.inhibition > 0)


def ei_balance(network: LinearNetwork | ArrayLike) -> Balance:
    """Measure the balance of the fluctuating input to every unit, exactly, from Λ.

    Excitation is what arrives through positive weights, and inhibition through negative ones, so
    the network need not obey Dale's law. Both are taken before any synapse filters them.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or a bare matrix of weights.

    Returns
    -------
    Balance

    Raises
    ------
    UnstableError
        If bare weights are given, and they are unstable.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> balance = sz.analysis.ei_balance([[1.5, -4], [3, -2]])
    >>> bool(balance.peak_correlation[0] < balance.correlation[0] and balance.peak_lag[0] > 0)
    True
    """
    network = require_network(network)
    inputs = _Inputs.of(network)
    both = inputs.has_both
    excitation, inhibition = inputs.excitation[both], inputs.inhibition[both]
    correlation, cancellation = np.zeros((2, network.n_units))
    correlation[both] = inputs.together[both] / np.sqrt(excitation * inhibition)
    cancellation[both] = -2 * inputs.together[both] / (excitation + inhibition)
    return Balance(correlation, cancellation, network=network)
