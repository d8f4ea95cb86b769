"""Hypothesis strategies for properties of samplers."""

import math

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import missing_extra
from samplerzoo.targets.gaussian import Gaussian

with missing_extra("hypothesis", extra="testing"):
    from hypothesis import strategies as st
    from hypothesis.extra.numpy import arrays

__all__ = ["covariances", "gaussians", "skew_matrices"]


def _bounded(shape: tuple[int, ...], bound: float) -> st.SearchStrategy[Array]:
    """Entries up to `bound`, on a grid that keeps out numbers small enough to underflow."""
    grid = arrays(np.int64, shape, elements=st.integers(-1000, 1000))
    return grid.map(lambda entries: entries * (bound / 1000))


@st.composite
def covariances(
    draw: st.DrawFn, min_dim: int = 1, max_dim: int = 6, max_condition: float = 1e3
) -> Array:
    """Generate positive-definite matrices, whose condition number is at most `max_condition`."""
    dim = draw(st.integers(min_dim, max_dim))
    variances = np.exp(draw(_bounded((dim,), math.log(max_condition) / 2)))
    axes = np.linalg.qr(np.eye(dim) + draw(_bounded((dim, dim), 3.0)))[0]
    matrix = axes * variances @ axes.T
    return np.asarray((matrix + matrix.T) / 2)


@st.composite
def gaussians(
    draw: st.DrawFn, min_dim: int = 1, max_dim: int = 6, max_condition: float = 1e3
) -> Gaussian:
    """Generate targets with one of :func:`covariances` and any mean."""
    covariance = draw(covariances(min_dim, max_dim, max_condition))
    return Gaussian(covariance, draw(_bounded((len(covariance),), 10.0)))


@st.composite
def skew_matrices(draw: st.DrawFn, dim: int, max_entry: float = 10.0) -> Array:
    """Generate (dim, dim) matrices S with Sᵀ = −S."""
    lower = np.tril(draw(_bounded((dim, dim), max_entry)), -1)
    return lower - lower.T
