"""How closely inhibition follows excitation."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.dynamics.network import LinearNetwork, require_network


@attrs.frozen(eq=False)
class Balance(KeepsArraysLocked):
    """How each unit's excitatory input e and inhibitory input i, which is signed, move together.

    Both are zero for a unit that lacks either kind of input.

    Attributes
    ----------
    correlation : (M,) ndarray
        Corr[e, i]. It is −1 when inhibition mirrors excitation.
    cancellation : (M,) ndarray
        1 − Var[e + i] / (Var[e] + Var[i]). It is 1 when they cancel and 0 when they are unrelated.
    """

    correlation: Array = attrs.field(converter=validation.read_only)
    cancellation: Array = attrs.field(converter=validation.read_only)


def ei_balance(network: LinearNetwork | ArrayLike) -> Balance:
    """Measure the balance of the fluctuating input to every unit, exactly, from Λ.

    Excitation is what arrives through positive weights, and inhibition through negative ones, so
    the network need not obey Dale's law.
    """
    network = require_network(network)
    covariance = network.full_covariance()
    positive, negative = np.maximum(network.weights, 0), np.minimum(network.weights, 0)
    excitation = np.sum(positive @ covariance * positive, axis=1)
    inhibition = np.sum(negative @ covariance * negative, axis=1)
    together = np.sum(positive @ covariance * negative, axis=1)
    both = (excitation > 0) & (inhibition > 0)
    correlation, cancellation = np.zeros((2, len(covariance)))
    correlation[both] = together[both] / np.sqrt(excitation[both] * inhibition[both])
    cancellation[both] = -2 * together[both] / (excitation + inhibition)[both]
    return Balance(correlation, cancellation)
