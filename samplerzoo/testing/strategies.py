"""Hypothesis strategies for properties of samplers."""

import math

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import missing_extra
from samplerzoo.targets.gaussian import Gaussian

with missing_extra("hypothesis", extra="testing"):
    from hypothesis import strategies as st

__all__ = ["covariances", "gaussians", "skew_matrices"]


# Entries come from NumPy's generator, and only their seed from Hypothesis. Left to choose entries,
# Hypothesis favours zeros and repeats, which make spherical targets that nothing rotates.
_SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def covariances(
    draw: st.DrawFn, min_dim: int = 1, max_dim: int = 6, max_condition: float = 1e3
) -> Array:
    """Generate positive-definite matrices, with principal axes that are not the variables' own.

    Parameters
    ----------
    min_dim, max_dim : int
    max_condition : float
        The condition numbers are spread evenly in their logarithm, up to this one.

    Returns
    -------
    SearchStrategy
        Of (N, N) arrays.
    """
    dim, generator = draw(st.integers(min_dim, max_dim)), np.random.default_rng(draw(_SEEDS))
    places = generator.random(dim)
    places[:2] = (0, 1)[:dim]  # so that the condition number is reached
    log_condition = generator.uniform(0.05, 1) * math.log(max_condition)
    variances = np.exp((places - 0.5) * log_condition + generator.uniform(-1, 1))
    axes = np.linalg.qr(generator.standard_normal((dim, dim)))[0]
    matrix = axes * variances @ axes.T
    return np.asarray((matrix + matrix.T) / 2)


@st.composite
def gaussians(
    draw: st.DrawFn, min_dim: int = 1, max_dim: int = 6, max_condition: float = 1e3
) -> Gaussian:
    """Generate targets with one of :func:`covariances`, and a mean between −10 and 10.

    Parameters
    ----------
    min_dim, max_dim, max_condition
        As for :func:`covariances`.

    Returns
    -------
    SearchStrategy
        Of :class:`~samplerzoo.Gaussian`.
    """
    covariance = draw(covariances(min_dim, max_dim, max_condition))
    return Gaussian(
        covariance, np.random.default_rng(draw(_SEEDS)).uniform(-10, 10, len(covariance))
    )


@st.composite
def skew_matrices(draw: st.DrawFn, dim: int, max_entry: float = 10.0) -> Array:
    """Generate matrices S with Sᵀ = −S, which are not zero unless `dim` is 1.

    Parameters
    ----------
    dim : int
    max_entry : float
        The entries are up to a size that lies between this and a hundredth of it.

    Returns
    -------
    SearchStrategy
        Of (dim, dim) arrays.
    """
    generator = np.random.default_rng(draw(_SEEDS))
    size = max_entry * 100 ** -generator.random()
    lower = np.tril(generator.uniform(-size, size, (dim, dim)), -1)
    return np.asarray(lower - lower.T)
