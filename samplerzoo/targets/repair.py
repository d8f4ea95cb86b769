"""Explicit repairs for a matrix that is refused. Nothing applies them unasked."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidTargetError
from samplerzoo.linalg.symmetric import symmetrized
from samplerzoo.targets.diagnosis import square_matrix


@attrs.frozen(eq=False)
class Repair(KeepsArraysLocked):
    """A repaired matrix, and how much it changed. Printing it says so in a sentence.

    Attributes
    ----------
    matrix : (N, N) ndarray
        The repaired matrix, which is read-only.
    method : str
        What was done to it, in words.
    relative_change : float
        The size of the change in the Frobenius norm, ‖new − old‖ / ‖old‖.
    largest_change : float
        The largest change to an entry, with the old matrix scaled to a unit diagonal. For a
        covariance, that is the scale of a correlation.
    """

    matrix: Array = attrs.field(converter=validation.read_only, repr=False)
    method: str
    relative_change: float
    largest_change: float

    def __str__(self) -> str:
        return (
            f"Repaired with {self.method}. The matrix changed by {self.relative_change:.3g} of its "
            f"Frobenius norm, and no entry by more than {self.largest_change:.3g} on the scale "
            "of a correlation."
        )


def add_ridge(matrix: ArrayLike, fraction: float) -> Repair:
    """Raise each diagonal entry by a fraction of itself, which mends a singular matrix.

    An entry that is zero is raised by that fraction of the average of the others.

    Parameters
    ----------
    matrix : (N, N) array_like
        A covariance or a precision. It is not modified.
    fraction : float
        The share of each diagonal entry to add to it, such as 1e-6.

    Returns
    -------
    Repair
        The new `matrix`, and how much it differs from the old one.

    Raises
    ------
    InvalidTargetError
        If the matrix is not square and finite, or its diagonal is all zeros.
    InvalidArgumentError
        If `fraction` is not positive.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sz.add_ridge([[1.0, 1.0], [1.0, 1.0]], 0.1).matrix
    array([[1.1, 1. ],
           [1. , 1.1]])
    """
    old = square_matrix("matrix", matrix)
    fraction = validation.positive("The ridge", fraction)
    return _repair(old, old + np.diag(fraction * _scale(old) ** 2), f"a ridge of {fraction:g}")


def nearest_positive_definite(matrix: ArrayLike, min_eigenvalue: float = 1e-6) -> Repair:
    """Find the nearest symmetric matrix with no eigenvalue below a floor.

    The matrix is scaled to a unit diagonal before the Frobenius distance and the eigenvalues are
    measured, so the result does not depend on the units of the variables.

    Parameters
    ----------
    matrix : (N, N) array_like
        A covariance or a precision, which may be asymmetric or indefinite. It is not modified.
    min_eigenvalue : float
        The floor. Choose it with care, since the smallest eigenvalue of a covariance sets the
        default noise level of the networks.

    Returns
    -------
    Repair
        The new `matrix`, and how much it differs from the old one.

    Raises
    ------
    InvalidTargetError
        If the matrix is not square and finite, or its diagonal is all zeros.
    InvalidArgumentError
        If `min_eigenvalue` is not positive.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    References
    ----------
    Higham (1988), "Computing a nearest symmetric positive semidefinite matrix", Linear Algebra and
    its Applications 103, 103-118.
    """
    old = square_matrix("matrix", matrix)
    floor = validation.positive("min_eigenvalue", min_eigenvalue)
    scale = _scale(old)
    values, vectors = np.linalg.eigh(symmetrized(old / scale / scale[:, None]))
    lift = vectors * np.maximum(floor - values, 0) @ vectors.T * scale * scale[:, None]
    method = f"the nearest positive-definite matrix (eigenvalues of {floor:g} or more)"
    return _repair(old, symmetrized(old) + symmetrized(lift), method)


def _scale(matrix: Array) -> Array:
    sizes = np.abs(np.diag(matrix))
    if not sizes.any():
        raise InvalidTargetError(
            "The matrix has only zeros on its diagonal, so there is nothing to repair it from."
        )
    return np.sqrt(np.where(sizes > 0, sizes, sizes[sizes > 0].mean()))


def _repair(old: Array, new: Array, method: str) -> Repair:
    scale, largest = _scale(old), np.abs(old).max()
    relative = np.linalg.norm((new - old) / largest) / np.linalg.norm(old / largest)
    return Repair(new, method, float(relative), np.abs((new - old) / scale / scale[:, None]).max())
