"""Checks of arguments, for the library and for plugins.

Each returns the value in its working type, or raises an error that names the argument.
"""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from samplerzoo._typing import Array, Seed
from samplerzoo.errors import InvalidArgumentError, SamplerZooError

__all__ = ["count", "non_negative", "positive"]


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero.

    Parameters
    ----------
    name : str
        What the error message calls the argument.
    value : object
        The value to check. A bool does not count as a number.

    Returns
    -------
    float

    Raises
    ------
    InvalidArgumentError
        If the value is not a finite number above zero.
    """
    number = _as_float(value)
    if not 0 < number < math.inf:
        raise InvalidArgumentError(f"{name} must be a positive, finite number, not {value!r}.")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a finite float that is zero or more.

    Parameters
    ----------
    name : str
        What the error message calls the argument.
    value : object
        The value to check. A bool does not count as a number.

    Returns
    -------
    float

    Raises
    ------
    InvalidArgumentError
        If the value is negative, or is not a finite number.
    """
    number = _as_float(value)
    if not 0 <= number < math.inf:
        raise InvalidArgumentError(f"{name} must be a finite number, 0 or more, not {value!r}.")
    return number


def count(name: str, value: object, minimum: int = 1) -> int:
    """Return `value` as a whole number of at least `minimum`.

    Parameters
    ----------
    name : str
        What the error message calls the argument.
    value : object
        The value to check. A bool does not count as a number.
    minimum : int
        The smallest value allowed.

    Returns
    -------
    int

    Raises
    ------
    InvalidArgumentError
        If the value is not a whole number, or is below `minimum`.
    """
    number = _as_float(value)
    if not (number >= minimum and number.is_integer()):
        raise InvalidArgumentError(
            f"{name} must be a whole number, {minimum} or more, not {value!r}."
        )
    return int(value if isinstance(value, numbers.Integral) else number)


def _as_float(value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    return float(value)


def real_array(
    name: str, value: ArrayLike, error: type[SamplerZooError] = InvalidArgumentError
) -> Array:
    """Return a read-only float64 copy of `value`, whose entries must be real and finite."""
    try:
        raw = np.asarray(value.toarray() if scipy.sparse.issparse(value) else value)
        is_complex = np.iscomplexobj(raw) and bool(np.any(raw.imag))
        array = np.array(raw.real if np.iscomplexobj(raw) else raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(f"{name} must be a rectangular array of numbers{_why(value, cause)}") from cause
    if is_complex:
        raise error(f"{name} has complex entries, and only real ones can be used.")
    if isinstance(value, np.ma.MaskedArray):
        array[np.ma.getmaskarray(value)] = np.nan
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        raise error(
            f"{name} is not finite: {len(bad)} of {array.size} entries are missing, NaN or "
            f"infinite, the first at index {bad[0].tolist()} (counting from 0). "
            "Fill them in or drop them."
        )
    return read_only(array)


def _why(value: object, cause: Exception) -> str:
    if hasattr(value, "matvec"):
        return (
            ", and not an operator. Multiply it by the identity to get one. The hess_inv of L-BFGS "
            "is a poor estimate of a covariance, so it is better to compute the Hessian."
        )
    if callable(value):
        return ", and not a function. Give its coefficients, or the array that it returns."
    return f" ({cause})."


def read_only(array: Array) -> Array:
    """Lock an array that nobody else holds."""
    array.flags.writeable = False
    return array


def generator(rng: Seed) -> np.random.Generator:
    """Turn a seed into a generator."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as cause:
        raise InvalidArgumentError(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}."
        ) from cause


def unknown(what: str, given: object, choices: Iterable[str]) -> InvalidArgumentError:
    """Make the error for a misspelt name, with the nearest choice as a suggestion."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    more = f" and {len(names) - 30:,} more" if len(names) > 30 else ""
    listing = f"Choose from: {', '.join(names[:30])}{more}." if names else "There are none."
    return InvalidArgumentError(f"Unknown {what} {given!r}.{hint} {listing}")
