"""The distribution to be sampled."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._limits import max_dim
from samplerzoo._typing import Array, Patterns
from samplerzoo.errors import InvalidTargetError
from samplerzoo.linalg.symmetric import definite_inverse, graded_eigh, unit_diagonal, whitening
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.targets.diagnosis import Names, positive_definite
from samplerzoo.targets.labels import beside, by_label, names_of, rows_like_columns, square_labels
from samplerzoo.targets.sparse import too_large_a_precision
from samplerzoo.validation import read_only, real_array


@attrs.frozen(eq=False, init=False, repr=False)
class Gaussian(KeepsArraysLocked):
    """The normal distribution N(μ, Σ). Its arrays are read-only copies.

    Parameters
    ----------
    covariance : (N, N) array_like
        Σ, as an array, nested lists, a sparse matrix or a data frame.
    mean : (N,) array_like, optional
        μ, zero by default. Its labels are matched to those of Σ, or else to `names`.
    names : sequence of str, optional
        A label for each dimension. These rename a data frame's columns, which are the default.

    Attributes
    ----------
    precision : (N, N) ndarray
        Σ⁻¹.
    std : (N,) ndarray
        The standard deviation of each variable.

    Raises
    ------
    InvalidTargetError
        Unless Σ is square, finite, symmetric to rounding and positive definite, or if the mean or
        the names do not have one entry for each dimension.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    See Also
    --------
    load_target : Read a Gaussian from a file.
    add_ridge, nearest_positive_definite : Repair a matrix that is refused.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.Gaussian([[4.0, 1.0], [1.0, 1.0]], mean=[0.0, 3.0], names=["a", "b"])
    >>> target.dim, target.names
    (2, ('a', 'b'))
    >>> target.std
    array([2., 1.])
    """

    covariance: Array
    mean: Array
    names: Names
    # Kept when it is the precision that was given, so that it is not inverted twice.
    _given_precision: Array | None = attrs.field(init=False, default=None)

    def __init__(
        self,
        covariance: ArrayLike,
        mean: ArrayLike | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        labels = names_of(covariance, names)
        matrix = positive_definite("covariance", rows_like_columns(covariance), labels)
        if labels is not None and len(labels) != len(matrix):
            raise InvalidTargetError(f"There are {len(labels)} names for {len(matrix)} dimensions.")
        mean = _mean_vector(
            beside("the mean", mean, square_labels(covariance), labels), len(matrix)
        )
        self.__attrs_init__(matrix, mean, labels)

    @classmethod
    def from_precision(
        cls,
        precision: ArrayLike,
        mean: ArrayLike | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> Self:
        """Make the Gaussian whose covariance is the inverse of `precision`.

        Parameters
        ----------
        precision : (N, N) array_like
            Σ⁻¹, such as the Hessian of the negative log density at its mode.
        mean : (N,) array_like, optional
            μ, zero by default.
        names : sequence of str, optional
            A label for each dimension. A data frame's columns are the default.

        Returns
        -------
        Gaussian
            Its `precision` is the matrix given, so no accuracy is lost by inverting it twice.

        Raises
        ------
        InvalidTargetError
            Unless the matrix is square, finite, symmetric to rounding and positive definite, or if
            the mean or the names do not have one entry for each dimension.
        LimitError
            If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

        Examples
        --------
        >>> import samplerzoo as sz
        >>> sz.Gaussian.from_precision([[4.0, 0.0], [0.0, 0.25]]).std
        array([0.5, 2. ])
        """
        if min(getattr(precision, "shape", ()), default=0) > max_dim():
            raise too_large_a_precision(precision)
        labels = names_of(precision, names)
        matrix = positive_definite("precision", rows_like_columns(precision), labels)
        mean = _mean_vector(beside("the mean", mean, square_labels(precision), labels), len(matrix))
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(definite_inverse(matrix), mean, names=labels)._with_precision(matrix)

    @classmethod
    def from_samples(
        cls,
        draws: Any,
        *,
        names: Iterable[object] | None = None,
        select: Patterns = None,
        exclude: Patterns = None,
        weights: ArrayLike | str | None = None,
    ) -> Self:
        """Fit the sample mean and the unbiased sample covariance.

        Parameters
        ----------
        draws : array_like, Trace, or a sampler's result
            An array has the shape (draw, N), or (chain, draw, N), whose chains are pooled. A result
            is anything that :func:`load_trace` takes in memory, and is read as its file would be.
        names : sequence of str, optional
            A label for each variable. The default is the labels that the draws have, if any.
        select, exclude : sequence of str, optional
            The variables to keep and to leave out, as for :func:`load_trace`.
        weights : array_like or str, optional
            One for each draw, or the column of a data frame that holds them.

        Returns
        -------
        Gaussian
            The distribution with the same mean and covariance as the draws.

        Raises
        ------
        InvalidTargetError
            If the draws are not finite, a weight is negative, or the sample covariance is singular,
            as it is with fewer than N + 1 draws.
        InvalidArgumentError
            If `select` or `exclude` names an unknown variable, or they leave none.
        LimitError
            If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

        Examples
        --------
        >>> import samplerzoo as sz
        >>> draws = [[0.0, 1.0], [2.0, 0.0], [4.0, 2.0]]
        >>> fit = sz.Gaussian.from_samples(draws, names=["a", "b"])
        >>> fit.mean
        array([2., 1.])
        >>> fit.covariance
        array([[4., 1.],
               [1., 1.]])
        """
        # The code for runs lies above this class, and no exact figure needs it.
        from samplerzoo.runs.fit import fitted_moments

        covariance, mean, labels = fitted_moments(draws, names, select, exclude, weights)
        return cls(covariance, mean, names=labels)

    @property
    def dim(self) -> int:
        """The number of dimensions, N."""
        return len(self.mean)

    @cached_property
    def precision(self) -> Array:
        """Σ⁻¹."""
        if self._given_precision is not None:
            return self._given_precision
        return read_only(definite_inverse(self.covariance))

    @cached_property
    def std(self) -> Array:
        """The marginal standard deviations."""
        return read_only(np.sqrt(np.diag(self.covariance)))

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues of Σ in ascending order, accurate even if Σ is badly scaled."""
        return self._spectrum[0]

    @property
    def eigenvectors(self) -> Array:
        """The principal axes of Σ, as columns, in the order of `eigenvalues`."""
        return self._spectrum[1]

    @property
    def default_noise_std(self) -> float:
        """The default σ_ξ = √λ_min(Σ), with which a network only ever amplifies its noise."""
        return math.sqrt(self.eigenvalues[0])

    def standardized(self) -> Self:
        """Return the same distribution with each variable in units of its standard deviation.

        Returns
        -------
        Gaussian
            Its covariance is the correlation matrix, and its mean is `mean` divided by `std`.
        """
        correlation = unit_diagonal(self.covariance)[0]
        np.fill_diagonal(correlation, 1.0)
        return type(self)(correlation, self.mean / self.std, names=self.names)

    def with_mean(self, mean: ArrayLike) -> Self:
        """Return the Gaussian with this covariance and another mean.

        Parameters
        ----------
        mean : (N,) array_like
            The new μ. Its labels are matched to the `names`.

        Returns
        -------
        Gaussian
            A new target with the same names.

        Raises
        ------
        InvalidTargetError
            Unless `mean` has one finite entry for each dimension.
        """
        ordered = by_label("the mean", mean, self.names, error=InvalidTargetError)
        moved = type(self)(self.covariance, ordered, names=self.names)
        return moved._with_precision(self._given_precision)

    def in_order(self, what: str, value: ArrayLike) -> ArrayLike:
        """Match a vector or a matrix to the variables, if both have labels.

        :meta private:
        """
        ordered: ArrayLike = by_label(what, value, self.names)
        return ordered

    def _with_precision(self, precision: Array | None) -> Self:
        object.__setattr__(self, "_given_precision", precision)
        return self

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        with blas_threads(self.dim):
            values, vectors = graded_eigh(self.covariance)
        return read_only(values), read_only(vectors)

    @cached_property
    def whitening(self) -> Array:
        """A matrix whose product with centred draws has the covariance I.

        :meta private:
        """
        with blas_threads(self.dim):
            return read_only(whitening(self.covariance))

    def __repr__(self) -> str:
        return f"Gaussian(dim={self.dim}, trace={np.trace(self.covariance):.6g})"


def is_the_same(one: Gaussian, other: Gaussian) -> bool:
    """Tell whether two targets agree to 1 part in 10⁶, which allows for one that was recomputed."""
    if one is other or one.dim != other.dim:
        return one is other
    whiten = other.whitening
    excess = whiten.T @ (one.covariance - other.covariance) @ whiten
    return bool(max(np.abs(excess).max(), np.abs((one.mean - other.mean) @ whiten).max()) < 1e-6)


def as_fields(target: Gaussian) -> dict[str, Any]:
    """Return the plain values from which `from_fields` makes the same target, bit for bit."""
    return {
        "covariance": target.covariance,
        "mean": target.mean,
        "names": None if target.names is None else list(target.names),
        "precision": target._given_precision,
    }


def from_fields(fields: Mapping[str, Any]) -> Gaussian:
    """Undo `as_fields`."""
    target = Gaussian(fields["covariance"], fields["mean"], names=fields["names"])
    precision = fields["precision"]
    return target if precision is None else target._with_precision(read_only(precision))


def _mean_vector(mean: Any, dim: int) -> Array:
    if mean is None:
        return read_only(np.zeros(dim))
    vector = real_array("The mean", mean, InvalidTargetError)
    if vector.size != dim or max(vector.shape, default=1) != dim:
        raise InvalidTargetError(
            f"The mean must have {dim} entries, one per dimension, but its shape is {vector.shape}."
        )
    return vector.reshape(dim)
