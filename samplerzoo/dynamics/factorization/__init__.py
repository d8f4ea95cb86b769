"""How a network's or a chain's dynamics are factorised: densely, by modes, or by blocks."""

import contextlib

import numpy as np

from samplerzoo.dynamics.blocks import Blocks, Matrix, axes_of, compact, split_alike
from samplerzoo.dynamics.factorization.base import Factorization
from samplerzoo.dynamics.factorization.dense import Dense
from samplerzoo.dynamics.factorization.solvers import most_accurate_solver
from samplerzoo.dynamics.factorization.split import ByBlocks, ByModes
from samplerzoo.errors import PrecisionError
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.lyapunov import SpectralSolver
from samplerzoo.linalg.symmetric import symmetrized
from samplerzoo.targets.gaussian import Gaussian

__all__ = ["Factorization", "factorize"]


def factorize(matrix: Matrix, noise: Matrix, target: Gaussian, discrete: bool) -> Factorization:
    """Factorise a drift with its diffusion, or a transition matrix with its noise covariance.

    Where rounding might matter, blocks are set aside, and the dense matrices decide.
    """
    strength = 1.0 if discrete else 2.0  # the Lyapunov equation's source is C, or 2D
    if (
        isinstance(matrix, Blocks)
        and split_alike(matrix, noise)
        and len(axes_of(matrix)) == target.dim
    ):
        kind = ByModes if compact(matrix).parts[0].ndim == 3 else ByBlocks
        source = strength * compact(noise).map(symmetrized)
        with contextlib.suppress(PrecisionError, np.linalg.LinAlgError):
            return kind.of(axes_of(matrix), compact(matrix), source, discrete)
    solver, noise = most_accurate_solver(np.asarray(matrix), target, discrete), np.asarray(noise)
    is_isotropic = np.array_equal(noise, noise[0, 0] * np.eye(target.dim))
    if is_isotropic and isinstance(solver, SpectralSolver):  # which has found independent modes
        rates, level = (x.reshape(-1, 1, 1) for x in np.broadcast_arrays(solver.rates, noise[0, 0]))
        with contextlib.suppress(PrecisionError):
            return ByModes.of(
                solver.modes, BlockDiagonal([-rates]), BlockDiagonal([2 * level]), False
            )
    return Dense(solver, strength * symmetrized(noise), target.dim)
