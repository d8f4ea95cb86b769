"""A mass matrix M, and the independent modes into which it splits a gradient-based sampler.

With x = M^−½ y, the covariance of y has principal axes. Along each, the sampler is a scalar problem
of its own, and x is a fixed linear mix of them.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

import samplerzoo as sz

_MOST_MODES_TUNED = 200
_MODES_IN_A_BOUND = 32
_Choice = TypeVar("_Choice")


class Modes(NamedTuple):
    """x − μ = axes @ (scales · modes), with variances in units of the narrowest, which is first.

    The axes are orthonormal unless an inverse is given, and only then is the sampler dense.
    """

    variances: sz.Array
    scales: sz.Array
    axes: sz.Array
    inverse: sz.Array | None = None

    @classmethod
    def of(cls, target: sz.Gaussian, mass: Any) -> "Modes":
        """Take "identity", "diagonal" or "dense", which fit the target, or a vector or matrix M."""
        if isinstance(mass, str) and mass not in ("identity", "diagonal", "dense"):
            raise sz.InvalidArgumentError(
                f"mass must be 'identity', 'diagonal', 'dense' or an array, not {mass!r}."
            )
        if isinstance(mass, str) and mass != "diagonal":
            squares = target.eigenvalues[[0] * target.dim if mass == "identity" else slice(None)]
            return cls(target.eigenvalues / squares, np.sqrt(squares), target.eigenvectors)
        root = np.diag(1 / target.std) if isinstance(mass, str) else _root(mass, target)
        seen = root @ target.covariance @ root.T
        inner = cls.of(sz.Gaussian((seen + seen.T) / 2), "identity")
        return inner._replace(axes=np.linalg.solve(root, inner.axes), inverse=inner.axes.T @ root)

    def operator(self, per_mode: sz.Array) -> sz.Array | sz.Blocks:
        """Return the matrix that multiplies each mode by a number, or by a (k, k) matrix."""
        return self._matrix(per_mode, self.inverse)

    def covariance(self, per_mode: sz.Array) -> sz.Array | sz.Blocks:
        """Return the covariance of x when each mode has this variance, or (k, k) covariance."""
        return self._matrix((per_mode.T * self.scales**2).T, self.axes.T)

    def _matrix(self, per_mode: sz.Array, right: sz.Array | None) -> sz.Array | sz.Blocks:
        if self.inverse is None:
            return sz.Blocks(self.axes, per_mode)
        layers = per_mode[None, None] if per_mode.ndim == 1 else per_mode.transpose(1, 2, 0)
        return np.block([[self.axes * values @ right for values in row] for row in layers])


class Response(NamedTuple):
    """Each mode's variance over the true one, and its autocorrelation Σ parts · rootsᵏ.

    `roots` and `parts` have a row for each term, and a column for each of the tuner's variances.
    """

    inflation: sz.Array
    roots: sz.Array
    parts: sz.Array


class Tuner:
    """Finds the fewest gradients to precision in the long run, from the modes' responses alone.

    Attributes
    ----------
    variances : (K,) ndarray
        Those of the modes, after merging any that are nearly equal.
    mean_shares, variance_shares : (K,) and (K, K) ndarray
        What each mode adds to the error of the means, and each pair to that of the variances.
    """

    def __init__(self, modes: Modes) -> None:
        shares = modes.axes**2 * (modes.scales**2 * modes.variances)
        shares /= shares.sum(axis=1, keepdims=True)
        # Modes of nearly one variance behave alike. The widest matter most, and are kept apart.
        dim = len(shares)
        starts = np.unique(dim - np.geomspace(dim, 1, 3 * _MOST_MODES_TUNED).round().astype(int))
        starts = starts if dim > _MOST_MODES_TUNED else np.arange(dim)
        firsts = np.flatnonzero(np.diff(np.log(modes.variances), prepend=-np.inf) > 1e-9)
        starts = firsts if len(firsts) < len(starts) else starts
        shares = np.add.reduceat(shares, starts, axis=1)
        self.variances: sz.Array = modes.variances[starts]
        self.mean_shares, self.variance_shares = shares.mean(axis=0), shares.T @ shares / dim

    def best(self, choices: Iterable[_Choice], respond: Callable[[_Choice], Response]) -> _Choice:
        """Try the choices in the order of a bound, from the modes with the largest shares."""
        responses = {choice: respond(choice) for choice in choices}
        largest = np.argsort(self.mean_shares)[-_MODES_IN_A_BOUND:]
        bounds = {choice: self._gradients(one, largest) for choice, one in responses.items()}
        best, least = next(iter(responses)), math.inf
        for choice in sorted(bounds, key=bounds.__getitem__):
            if (
                bounds[choice] < least
                and (count := self._gradients(responses[choice], slice(None))) < least
            ):
                best, least = choice, count
        return best

    def _gradients(self, response: Response, paired: Any) -> float:
        """Count with the pairs of these modes only. No pair's term is negative."""
        inflation, roots, parts = response
        room = sz.PRECISION_GOAL - (inflation - 1) @ self.variance_shares @ (inflation - 1) / 2
        if room <= 0 or np.abs(roots).max() > 1 - 1e-14:
            return math.inf
        weights = parts * inflation
        of_means = np.sum(weights * (1 + roots) / (1 - roots), axis=0).real @ self.mean_shares
        roots, weights = roots[:, paired], weights[:, paired]
        pairs = roots[:, None, :, None] * roots[None, :, None, :]
        times = weights[:, None, :, None] * weights[None, :, None, :] * (1 + pairs) / (1 - pairs)
        of_variances = np.sum(times.real * self.variance_shares[paired][:, paired])
        return float(max(of_means / sz.PRECISION_GOAL, of_variances / room))


def mass_matrix(target: sz.Gaussian, mass: Any) -> sz.Array:
    """Return the (N, N) matrix that the option `mass` stands for."""
    if not isinstance(mass, str):
        given = np.array(target.in_order("mass", mass), dtype=float)
        return np.diag(given) if given.ndim == 1 else given
    if mass == "dense":
        return target.precision
    return np.diag(1 / target.std**2) if mass == "diagonal" else np.eye(target.dim)


def size_limit(mass: Any, max_dim: int | None, if_dense: int) -> int:
    """Return `max_dim`, or else the default. A mass across the principal axes makes it dense."""
    splits = isinstance(mass, str) and mass != "diagonal"
    return (5000 if splits else if_dense) if max_dim is None else max_dim


def _root(mass: Any, target: sz.Gaussian) -> sz.Array:
    dim, ordered = target.dim, target.in_order("mass", mass)
    try:
        matrix = np.asarray(ordered, dtype=float)
        valid = sz.Gaussian(np.diag(matrix) if matrix.ndim == 1 else matrix).covariance
        return np.linalg.cholesky(valid.reshape(dim, dim)).T
    except (TypeError, ValueError) as error:
        raise sz.InvalidArgumentError(
            f"mass must be {dim} positive numbers, or a positive-definite matrix of that size."
        ) from error
