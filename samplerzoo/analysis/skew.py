"""The skew-symmetric matrix S behind a network's weights."""

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network
from samplerzoo.dynamics.network import LinearNetwork


def skew_matrix(network: LinearNetwork | ArrayLike) -> Array:
    """Return the S of a network's cells, which sets how their activity rotates.

    It is the skew-symmetric part of AΛ, where A = T⁻¹(W − I), T holds the time constants, and Λ is
    the covariance that the cells really have::

        S = (AΛ − ΛAᵀ) / 2

    For a network from :meth:`~samplerzoo.LinearNetwork.from_skew`, with or without a synapse, this
    is the S that it was given.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W, which are given noise of unit variance.

    Returns
    -------
    (M, M) ndarray
        S, in the units of a covariance per τ_m. Hidden units have the rows and columns after the
        first N. Synaptic currents are not cells, and have none.

    Raises
    ------
    InvalidArgumentError
        If `network` is neither a network nor a square matrix.
    UnstableError
        If bare weights are given, and they are unstable.
    PrecisionError
        If the network's covariance cannot be computed in double precision.

    See Also
    --------
    samplerzoo.LinearNetwork.from_skew : Make the network that has a given S.

    Notes
    -----
    Without a synapse, the Lyapunov equation says that the symmetric part of AΛ is −D. So every
    network is A = (S − D) Λ⁻¹, whatever its noise and time constants, and it is reversible exactly
    when S = 0.

    Behind a synapse of time constant τ, the rates r have a velocity, and
    S_ij = (γ_i + γ_j) Cov[dr_i/dt, r_j] / 2, with γ_i = 1 + τ/T_i. For T = I, the currents s
    therefore have Cov[s, r] = Λ + S / (1 + τ).

    If S is about as large as D, rounding leaves a relative error of about 1e-16 times the condition
    number of Λ. A far larger S loses more digits, especially behind a synapse.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014). Fast sampling for Bayesian inference in neural
    circuits. arXiv:1404.3521.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.Gaussian([[10.0, 0], [0, 1]])
    >>> network = sz.LinearNetwork.from_skew(target, [[0, -3], [3, 0]], synaptic_time_constant=0.1)
    >>> sz.analysis.skew_matrix(network).round(6)
    array([[ 0., -3.],
           [ 3.,  0.]])
    """
    network = require_network(network)
    space = network.state_space
    # The drift of the state holds W − I exactly, whereas W has rounded its slowest rates away.
    weights_less_identity = (
        network.state_drift[space.driven, : network.n_units] / space.weight_gains
    )
    drift = weights_less_identity / space.time_constants[:, None]
    flow = drift @ network.full_covariance()
    return np.asarray((flow - flow.T) / 2)
