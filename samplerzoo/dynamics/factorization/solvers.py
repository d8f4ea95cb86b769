"""Choose how a dense matrix is factorised, and the axes along which it is raised to powers."""

import contextlib
import math

import attrs
import numpy as np
import scipy.linalg

from samplerzoo._typing import Array
from samplerzoo.errors import UnstableError
from samplerzoo.linalg.basis import Basis
from samplerzoo.linalg.lyapunov import (
    RELATIVE_ACCURACY,
    LyapunovSolver,
    lyapunov_solver,
    stein_solver,
    unrefined_error,
)
from samplerzoo.linalg.schur import schur_solver
from samplerzoo.targets.gaussian import Gaussian

_MILD_CONDITION = 1e4
_SCHUR_FROM_UNITS = 128
_GOOD_ENOUGH = 1e-11
_WORTH_DOUBLING = 1e-8  # which takes several times as long as the Schur form did


def by_doubling(matrix: Array, scale: Array, discrete: bool) -> LyapunovSolver:
    """Factorise a matrix whose coordinates have the typical sizes `scale`."""
    return (stein_solver if discrete else lyapunov_solver)(matrix, scale=scale)


def most_accurate_solver(matrix: Array, target: Gaussian, discrete: bool) -> LyapunovSolver:
    """Factorise along the units' own axes, or the target's principal ones if that errs less.

    The error is measured on an equation whose source is Σ, which is strongest along the wide, slow
    directions.
    """
    n_hidden = len(matrix) - target.dim

    def with_hidden(std: Array) -> Array:
        return np.append(std, np.full(n_hidden, np.exp(np.log(std).mean())))

    def along_own_axes() -> LyapunovSolver:
        return by_doubling(matrix, with_hidden(target.std), discrete)

    def along_principal_axes(schur: bool = False) -> LyapunovSolver:
        basis = Basis(scipy.linalg.block_diag(target.eigenvectors, np.eye(n_hidden)))
        factorize = schur_solver if schur else by_doubling
        solver = factorize(basis.into(matrix), with_hidden(np.sqrt(target.eigenvalues)), discrete)
        return attrs.evolve(solver, matrix=matrix, basis=basis)

    if _is_nearly_symmetric(matrix) or not _is_ill_conditioned(target):
        return along_own_axes()
    # Each attempt is made only if the least error so far is above its threshold.
    attempts = [(along_own_axes, 0.0), (along_principal_axes, _GOOD_ENOUGH)]
    if len(matrix) >= _SCHUR_FROM_UNITS:
        attempts = [
            (lambda: along_principal_axes(schur=True), 0.0),
            (along_own_axes, _WORTH_DOUBLING),
            (along_principal_axes, RELATIVE_ACCURACY),
        ]
    best, least_error, source = None, math.inf, np.pad(target.covariance, (0, n_hidden))
    for attempt, threshold in attempts:
        with contextlib.suppress(UnstableError):
            if least_error > threshold:
                solver = attempt()
                error = unrefined_error(solver, source)
                if error < least_error:
                    best, least_error = solver, error
    return best or along_own_axes()


def _is_nearly_symmetric(matrix: Array) -> bool:
    """Such a matrix is normal, so turning it gains nothing."""
    return bool(np.abs(matrix - matrix.T).max() <= 1e-10 * np.abs(matrix).max())


def _is_ill_conditioned(target: Gaussian) -> bool:
    return bool(0 < target.eigenvalues[0] < target.eigenvalues[-1] / _MILD_CONDITION)
