"""The state of a network whose input may pass through a synapse.

Without a synapse the state is the M rates r. With one, of time constant τ::

    T dr/dt = −r + s,    τ ds/dt = −s + Wr + b + √(2D) ξ

The state is then r followed by s − r. Unlike the currents s themselves, that difference rests at
zero under any constant input, and its equation has W − I, which keeps the slowest rates exact.
"""

import attrs
import numpy as np

from samplerzoo._typing import Array


@attrs.frozen(eq=False)
class StateSpace:
    """How weights and noise enter the linear equation dz = Az dt + √2 D_z^½ dξ of the whole state.

    Parameters
    ----------
    time_constants : (M,) ndarray
        The diagonal of T.
    synaptic_time_constant : float or None
        τ, in the same units.

    Examples
    --------
    >>> space = StateSpace(np.ones(1), 0.5)
    >>> space.drift(np.array([[-1.0]]))
    array([[ 0.,  1.],
           [-2., -3.]])
    """

    time_constants: Array
    synaptic_time_constant: float | None

    @property
    def size(self) -> int:
        """The length of the state."""
        return len(self.time_constants) * (2 if self.synaptic_time_constant else 1)

    @property
    def driven(self) -> slice:
        """The M entries of the state that the weights and the noise drive."""
        return slice(self.size - len(self.time_constants), None)

    @property
    def weight_gains(self) -> Array:
        """The (M, 1) factors by which the rows of W are multiplied in A."""
        if self.synaptic_time_constant:
            return np.full((len(self.time_constants), 1), 1 / self.synaptic_time_constant)
        return 1 / self.time_constants[:, None]

    @property
    def noise_gain(self) -> float:
        """The factor by which D is multiplied in D_z."""
        return self.synaptic_time_constant**-2 if self.synaptic_time_constant else 1.0

    def drift(self, weights_less_identity: Array) -> Array:
        """Return A for W − I, or for each of a stack of them.

        Parameters
        ----------
        weights_less_identity : (..., M, M) ndarray

        Returns
        -------
        (..., size, size) ndarray
        """
        if not self.synaptic_time_constant:
            return weights_less_identity / self.time_constants[:, None]
        rates, size = np.diag(1 / self.time_constants), len(self.time_constants)
        drift = np.zeros((*weights_less_identity.shape[:-2], 2 * size, 2 * size))
        drift[..., :size, size:] = rates
        drift[..., size:, :size] = weights_less_identity / self.synaptic_time_constant
        drift[..., size:, size:] = -rates - np.eye(size) / self.synaptic_time_constant
        return drift

    def diffusion(self, diffusion: Array) -> Array:
        """Return D_z for D, or for each of a stack of them.

        Parameters
        ----------
        diffusion : (..., M, M) ndarray

        Returns
        -------
        (..., size, size) ndarray
        """
        whole = np.zeros((*diffusion.shape[:-2], self.size, self.size))
        whole[..., self.driven, self.driven] = self.noise_gain * diffusion
        return whole

    def with_currents(self) -> tuple[Array, Array]:
        """Return the matrix that maps the state to r followed by s, and its inverse."""
        shear = np.eye(self.size, k=-len(self.time_constants))
        return np.eye(self.size) + shear, np.eye(self.size) - shear
