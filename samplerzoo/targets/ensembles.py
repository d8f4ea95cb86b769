"""Families of covariance matrices to try samplers on."""

import numpy as np

from samplerzoo import validation
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array, Seed
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError
from samplerzoo.targets.gaussian import Gaussian

_LARGEST_CONDITION = 1e12  # at which the narrowest variance still has four correct digits


def spiked(
    dim: int = 100, *, mean_variance: float = 3.0, fraction: float = 0.1, rng: Seed = None
) -> Gaussian:
    """The paper's toy target: a few large eigenvalues, and the rest 1, in a random basis.

    The defaults give ten eigenvalues of 21 and ninety of 1.

    Parameters
    ----------
    dim : int
        The number of dimensions, N.
    mean_variance : float
        The average variance, σ₀² = tr Σ / N. It must be at least 1.
    fraction : float
        The share of large eigenvalues. It is rounded to a whole number of them, at least one.
    rng : seed or Generator, optional
        The source of randomness. Without it, each call gives a different target.

    Returns
    -------
    Gaussian
        The target, with a mean of zero.

    Raises
    ------
    InvalidArgumentError
        Unless `dim` is a positive integer, `mean_variance` is at least 1, and `fraction` is above
        0 and at most 1.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014), "Fast sampling for Bayesian inference in neural
    circuits", arXiv:1404.3521.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sz.targets.spiked(5, fraction=0.2, rng=0).eigenvalues.round(6)
    array([ 1.,  1.,  1.,  1., 11.])
    """
    dim = _dim(dim)
    if validation.positive("mean_variance", mean_variance) < 1:
        raise InvalidArgumentError(f"mean_variance must be at least 1, not {mean_variance}.")
    if validation.positive("fraction", fraction) > 1:
        raise InvalidArgumentError(f"fraction must be at most 1, not {fraction}.")
    n_large = max(1, round(fraction * dim))
    axes = np.linalg.qr(validation.generator(rng).standard_normal((dim, n_large)))[0]
    return Gaussian(np.eye(dim) + (mean_variance - 1) * dim / n_large * axes @ axes.T)


def wishart(
    dim: int,
    degrees_of_freedom: int | None = None,
    *,
    mean_variance: float = 1.0,
    regularizer: float = 0.01,
    rng: Seed = None,
) -> Gaussian:
    """Draw Σ from Wishart(σ₀² I / n, n), and add the paper's regulariser ε² I.

    The correlations have a standard deviation of about 1/√n.

    Parameters
    ----------
    dim : int
        The number of dimensions, N.
    degrees_of_freedom : int, optional
        n, 2N by default. With n < N the draw is singular without its regulariser.
    mean_variance : float
        σ₀², the expected variance of each variable before the regulariser is added.
    regularizer : float
        ε² as a fraction of σ₀².
    rng : seed or Generator, optional
        The source of randomness. Without it, each call gives a different target.

    Returns
    -------
    Gaussian
        The target, with a mean of zero.

    Raises
    ------
    InvalidArgumentError
        If `regularizer` is negative, or another of the numbers is not positive.
    InvalidTargetError
        If the draw is singular, and `regularizer` is too small to mend it.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.
    """
    dim = _dim(dim)
    n = _degrees_of_freedom(degrees_of_freedom, default=2 * dim, minimum=1)
    ridge = validation.non_negative("regularizer", regularizer) * np.eye(dim)
    variance = validation.positive("mean_variance", mean_variance)
    return Gaussian(variance * (_standard_wishart(dim, n, rng) / n + ridge))


def inverse_wishart(
    dim: int,
    degrees_of_freedom: int | None = None,
    *,
    mean_variance: float = 1.0,
    rng: Seed = None,
) -> Gaussian:
    """Draw Σ from the inverse-Wishart distribution whose mean is σ₀² I.

    Parameters
    ----------
    dim : int
        The number of dimensions, N.
    degrees_of_freedom : int, optional
        2N + 2 by default. It must be at least N + 2 for the mean to exist. Fewer degrees of
        freedom give stronger correlations.
    mean_variance : float
        σ₀², the expected variance of each variable.
    rng : seed or Generator, optional
        The source of randomness. Without it, each call gives a different target.

    Returns
    -------
    Gaussian
        The target, with a mean of zero.

    Raises
    ------
    InvalidArgumentError
        If `dim` or `mean_variance` is not positive, or `degrees_of_freedom` is below N + 2.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.
    """
    dim = _dim(dim)
    n = _degrees_of_freedom(degrees_of_freedom, default=2 * dim + 2, minimum=dim + 2)
    scale = validation.positive("mean_variance", mean_variance) * (n - dim - 1)
    return Gaussian.from_precision(_standard_wishart(dim, n, rng) / scale)


def equicorrelated(dim: int, correlation: float = 0.5, *, variance: float = 1.0) -> Gaussian:
    """Give every pair of variables the same correlation.

    Parameters
    ----------
    dim : int
        The number of dimensions, N.
    correlation : float
        The correlation of each pair, strictly between −1/(N − 1) and 1.
    variance : float
        The variance of each variable.

    Returns
    -------
    Gaussian
        The target, with a mean of zero.

    Raises
    ------
    InvalidTargetError
        If `correlation` is outside that range, where Σ would not be positive definite.
    InvalidArgumentError
        If `dim` or `variance` is not positive.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.
    """
    dim = _dim(dim)
    rho = float(validation.real_array("correlation", correlation))
    lowest = -1 / max(dim - 1, 1)
    if not lowest < rho < 1:
        raise InvalidTargetError(
            f"In {dim} dimensions a common correlation must lie strictly between "
            f"{lowest:.4g} and 1, not {correlation}."
        )
    matrix = np.full((dim, dim), rho)
    np.fill_diagonal(matrix, 1.0)
    return Gaussian(validation.positive("variance", variance) * matrix)


def conditioned(dim: int, condition: float, *, rng: Seed = 0) -> Gaussian:
    """Space the principal variances geometrically from 1 to `condition`, on random axes.

    Parameters
    ----------
    dim : int
        The number of dimensions, N.
    condition : float
        The condition number of Σ, at least 1.
    rng : seed or Generator
        For one seed and dimension, every condition number gets the same axes.

    Returns
    -------
    Gaussian
        The target, with a mean of zero.

    Raises
    ------
    InvalidArgumentError
        If `condition` is below 1, is not 1 for a single variable, or is beyond what a matrix of
        doubles can hold.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sz.targets.conditioned(3, 100).eigenvalues.round(6)
    array([  1.,  10., 100.])
    """
    dim, condition = _dim(dim), validation.positive("condition", condition)
    if condition < 1 or (dim == 1 and condition != 1):
        raise InvalidArgumentError(
            f"condition must be at least 1, and exactly 1 for a single variable, not {condition:g}."
        )
    if condition > _LARGEST_CONDITION:
        raise InvalidArgumentError(
            f"condition must be at most {_LARGEST_CONDITION:g}. Beyond that, rounding the entries "
            "of the covariance would change its narrowest variance."
        )
    axes = np.linalg.qr(validation.generator(rng).standard_normal((dim, dim)))[0]
    root = axes * np.sqrt(np.geomspace(1, condition, dim))
    return Gaussian(root @ root.T)


def _dim(value: int) -> int:
    dim = validation.count("dim", value)
    check_dim(dim)
    return dim


def _degrees_of_freedom(value: int | None, default: int, minimum: int) -> int:
    return default if value is None else validation.count("degrees_of_freedom", value, minimum)


def _standard_wishart(dim: int, n: int, rng: Seed) -> Array:
    """Use Bartlett's triangular factor, whose size does not grow with n."""
    generator = validation.generator(rng)
    rank = min(dim, n)
    factor = np.tril(generator.standard_normal((dim, rank)), -1)
    factor[range(rank), range(rank)] = np.sqrt(generator.chisquare(n - np.arange(rank)))
    return factor @ factor.T
