"""The distribution to be sampled."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._limits import check_dim
from samplerzoo._typing import Array
from samplerzoo.columns.joining import widened
from samplerzoo.columns.moments import moments
from samplerzoo.columns.run import make_run
from samplerzoo.columns.selection import Patterns, Selection, labels_of
from samplerzoo.columns.table import Columns
from samplerzoo.errors import InvalidTargetError
from samplerzoo.linalg.symmetric import definite_inverse, graded_eigh, unit_diagonal, whitening
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.targets.diagnosis import Names, check_label_order, column_names, positive_definite
from samplerzoo.validation import read_only, real_array


@attrs.frozen(eq=False, init=False, repr=False)
class Gaussian(KeepsArraysLocked):
    """The normal distribution N(μ, Σ). Its arrays are read-only copies.

    Parameters
    ----------
    covariance : (N, N) array_like
        Σ, as an array, nested lists, a sparse matrix or a data frame.
    mean : (N,) array_like, optional
        μ, zero by default.
    names : sequence of str, optional
        A label for each dimension. A data frame's columns are the default.

    Attributes
    ----------
    precision : (N, N) ndarray
        Σ⁻¹.
    std : (N,) ndarray
        The standard deviation of each variable.

    Raises
    ------
    InvalidTargetError
        Unless Σ is square, finite, symmetric to rounding and positive definite.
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
        labels = _matrix_names(covariance, names)
        matrix = positive_definite("covariance", covariance, labels)
        if labels is not None and len(labels) != len(matrix):
            raise InvalidTargetError(f"There are {len(labels)} names for {len(matrix)} dimensions.")
        self.__attrs_init__(matrix, _mean_vector(mean, len(matrix), labels), labels)

    @classmethod
    def from_precision(
        cls,
        precision: ArrayLike,
        mean: ArrayLike | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> Self:
        """Make the Gaussian whose covariance is the inverse of `precision`."""
        labels = _matrix_names(precision, names)
        matrix = positive_definite("precision", precision, labels)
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
        draws : array_like, Trace or data frame
            Of shape (draw, N), or (chain, draw, N), whose chains are pooled. A data frame is read
            like a table in a file: columns that are no variables are left out, with a warning.
        names : sequence of str, optional
        select, exclude : sequence of str, optional
            As for :func:`load_trace`.
        weights : array_like or str, optional
            One for each draw, or the column of a data frame that holds them.
        """
        labels = column_names(draws, names)
        selection = Selection(select, exclude)
        if hasattr(draws, "iloc") and hasattr(draws, "columns"):
            table = Columns.of_frame(draws if labels is None else _renamed(draws, labels))
            run = make_run(
                widened(table), selection, weights=weights if isinstance(weights, str) else None
            )
            draws, labels, selection = run.rows, run.names, Selection()
            weights = run.weights if weights is None or isinstance(weights, str) else weights
        elif hasattr(draws, "draws"):
            labels, weights = labels or draws.names, draws.weights if weights is None else weights
            draws = draws.draws
        rows, shares = _rows_and_weights(draws, weights)
        if selection:
            kept = selection.chosen(labels_of(labels, rows.shape[1]))
            rows, labels = rows[:, kept], labels and tuple(labels[at] for at in kept)
        check_dim(dim := rows.shape[1])
        if (n_draws := len(rows) if shares is None else np.count_nonzero(shares)) <= dim:
            raise InvalidTargetError(
                f"{n_draws} draws in {dim} dimensions give a singular covariance: at least "
                f"{dim + 1} are needed. Each row must be one draw; transpose them if not. "
                "Otherwise choose fewer variables, with --select."
            )
        mean, covariance = moments(rows, shares)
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
        """Return the same distribution with each variable in units of its standard deviation."""
        correlation = unit_diagonal(self.covariance)[0]
        np.fill_diagonal(correlation, 1.0)
        return type(self)(correlation, self.mean / self.std, names=self.names)

    def with_mean(self, mean: ArrayLike) -> Self:
        """Return the Gaussian with this covariance and another mean."""
        moved = type(self)(self.covariance, mean, names=self.names)
        return moved._with_precision(self._given_precision)

    def _with_precision(self, precision: Array | None) -> Self:
        object.__setattr__(self, "_given_precision", precision)
        return self

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        with blas_threads(self.dim):
            values, vectors = graded_eigh(self.covariance)
        return read_only(values), read_only(vectors)

    @cached_property
    def _whitening(self) -> Array:
        with blas_threads(self.dim):
            return read_only(whitening(self.covariance))

    def __repr__(self) -> str:
        return f"Gaussian(dim={self.dim}, trace={np.trace(self.covariance):.6g})"


def _renamed(frame: Any, names: tuple[str, ...]) -> Any:
    if len(names) != frame.shape[1] or not names:
        raise InvalidTargetError(f"There are {len(names)} names for {frame.shape[1]} columns.")
    return frame.set_axis(names, axis=1)


def _rows_and_weights(draws: Any, weights: ArrayLike | None) -> tuple[Array, Array | None]:
    plain = type(draws) is np.ndarray and draws.dtype.kind == "f" and np.isfinite(draws).all()
    rows = draws if plain else real_array("The table of draws", draws, InvalidTargetError)
    if rows.ndim not in (1, 2, 3) or not rows.size:
        raise InvalidTargetError(
            f"Draws must have shape (draw, N) or (chain, draw, N), not {rows.shape}."
        )
    rows = rows.reshape(-1, rows.shape[-1] if rows.ndim > 1 else 1)
    if weights is None:
        return rows, None
    shares = real_array("weights", weights, InvalidTargetError).ravel()
    if len(shares) != len(rows) or shares.min() < 0:
        raise InvalidTargetError(f"There must be {len(rows):,} weights, and none negative.")
    return rows, shares


def _matrix_names(matrix: Any, names: Iterable[object] | None) -> Names:
    if hasattr(matrix, "columns") and hasattr(matrix, "index"):
        check_label_order([str(row) for row in matrix.index], [str(c) for c in matrix.columns])
    return column_names(matrix, names)


def _mean_vector(mean: Any, dim: int, names: Names) -> Array:
    if mean is None:
        return read_only(np.zeros(dim))
    vector = real_array("The mean", mean, InvalidTargetError)
    if vector.size != dim or max(vector.shape, default=1) != dim:
        raise InvalidTargetError(
            f"The mean must have {dim} entries, one per dimension, but its shape is {vector.shape}."
        )
    if names and hasattr(mean, "keys") and vector.ndim == 1:  # a pandas Series
        return align(vector, [str(label) for label in mean.index], names)
    return vector.reshape(dim)


def align(vector: Array, labels: list[str], names: tuple[str, ...]) -> Array:
    """Put labelled values in the order of `names`, if their labels are those names."""
    if len(set(labels)) != len(labels) or sorted(labels) != sorted(names):
        return vector
    position = {label: index for index, label in enumerate(labels)}
    return read_only(vector[[position[name] for name in names]])
