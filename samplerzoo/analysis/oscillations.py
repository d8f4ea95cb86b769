"""Exact power spectra: (iω − A)⁻¹ 2D (iω − A)⁻ᴴ at ω = 2πf, seen through a read-out."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.linalg.threads import blas_threads


def power_spectrum(network: LinearNetwork | ArrayLike, frequencies: ArrayLike) -> Array:
    """Return the spectral density of each read-out unit, at O(M³) for each frequency.

    The density is two-sided: over all frequencies, negative ones included, it integrates to the
    unit's variance.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    frequencies : (L,) array_like
        In cycles per τ_m.

    Returns
    -------
    (L, N) ndarray

    Raises
    ------
    UnstableError
        If bare weights are given, and they are unstable.
    """
    network = require_network(network)
    return _density(network, np.eye(network.target.dim, network.n_units), frequencies)


def population_spectrum(network: LinearNetwork | ArrayLike, frequencies: ArrayLike) -> Array:
    """Return the two-sided spectral density of the average of the read-out units.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    frequencies : (L,) array_like
        In cycles per τ_m.

    Returns
    -------
    (L,) ndarray

    Raises
    ------
    UnstableError
        If bare weights are given, and they are unstable.
    """
    network = require_network(network)
    average = np.eye(network.target.dim, network.n_units).mean(axis=0, keepdims=True)
    return _density(network, average, frequencies)[..., 0]


def _density(network: LinearNetwork, readout: Array, frequencies: ArrayLike) -> Array:
    cycles = validation.real_array("frequencies", frequencies)
    network.stationary_covariance()  # refuses dynamics that are lost in rounding
    drift, (scale, _) = scipy.linalg.matrix_balance(
        network.state_drift, permute=False, separate=True
    )
    root = square_root(2 * network.state_space.diffusion(network.diffusion)) / scale[:, None]
    identity = np.eye(len(drift))
    readout = np.pad(readout, ((0, 0), (0, len(drift) - network.n_units)))
    density = np.empty((*cycles.shape, len(readout)))
    with blas_threads(network.n_units):
        for index, frequency in np.ndenumerate(cycles):
            gains = np.linalg.solve(
                2j * np.pi * frequency * identity - drift.T, (readout * scale).T
            )
            density[index] = np.sum(np.abs(root.T @ gains) ** 2, axis=0)
    return density
