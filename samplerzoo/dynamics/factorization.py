"""Choose the axes along which a sampler's matrix is factorised and raised to powers."""

import contextlib
import math
from collections.abc import Callable

import attrs
import numpy as np
import scipy.linalg

from samplerzoo._typing import Array
from samplerzoo.errors import UnstableError
from samplerzoo.linalg.basis import Basis
from samplerzoo.linalg.lyapunov import LyapunovSolver, unrefined_error
from samplerzoo.targets.gaussian import Gaussian

_MILD_CONDITION = 1e4
_GOOD_ENOUGH = 1e-11


def most_accurate_solver(
    factorize: Callable[[Array, Array], LyapunovSolver], matrix: Array, target: Gaussian
) -> LyapunovSolver:
    """Factorise along the units' own axes, or the target's principal ones if that errs less.

    `factorize` takes a matrix and the typical size of each coordinate. The error is measured on
    an equation whose source is Σ, which is strongest along the wide, slow directions.
    """
    n_hidden = len(matrix) - target.dim

    def with_hidden(std: Array) -> Array:
        return np.append(std, np.full(n_hidden, np.exp(np.log(std).mean())))

    def along_own_axes() -> LyapunovSolver:
        return factorize(matrix, with_hidden(target.std))

    def along_principal_axes() -> LyapunovSolver:
        basis = Basis(scipy.linalg.block_diag(target.eigenvectors, np.eye(n_hidden)))
        solver = factorize(basis.into(matrix), with_hidden(np.sqrt(target.eigenvalues)))
        return attrs.evolve(solver, matrix=matrix, basis=basis)

    if _is_nearly_symmetric(matrix) or not _is_ill_conditioned(target):
        return along_own_axes()
    best, least, source = None, math.inf, np.pad(target.covariance, (0, n_hidden))
    for attempt in (along_own_axes, along_principal_axes):
        with contextlib.suppress(UnstableError):
            solver = attempt()
            if (error := unrefined_error(solver, source)) < least:
                best, least = solver, error
        if least < _GOOD_ENOUGH:
            break
    return best or along_own_axes()


def _is_nearly_symmetric(matrix: Array) -> bool:
    """Such a matrix is normal, so turning it gains nothing."""
    return bool(np.abs(matrix - matrix.T).max() <= 1e-10 * np.abs(matrix).max())


def _is_ill_conditioned(target: Gaussian) -> bool:
    return bool(0 < target.eigenvalues[0] < target.eigenvalues[-1] / _MILD_CONDITION)
