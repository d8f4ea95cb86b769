"""Lyapunov equations for a stack of tiny matrices, each written out as a linear system."""

import attrs
import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.lyapunov import LyapunovSolver, unstable_drift, unstable_transition


@attrs.frozen(eq=False)
class KroneckerSolver(LyapunovSolver):
    """For an (n, k, k) stack, at a cost of O(n k⁶)."""

    def __attrs_post_init__(self) -> None:
        values = self.eigenvalues()
        if self.discrete and np.abs(values).max() >= 1:
            raise unstable_transition(self.matrix)
        if not self.discrete and values.real.max() >= 0:
            raise unstable_drift(self.matrix)

    def _solve(self, source: Array, transposed: bool) -> Array:
        matrix = self.matrix.mT if transposed else self.matrix
        return sylvester(matrix, matrix, source, self.discrete)


def sylvester(left: Array, right: Array, source: Array, discrete: bool) -> Array:
    """Solve AX + XBᵀ = −C, or AXBᵀ − X = −C, for stacks that broadcast against each other."""
    size = left.shape[-1]

    def kron(one: Array, other: Array) -> Array:
        product = one[..., :, None, :, None] * other[..., None, :, None, :]
        return product.reshape(*product.shape[:-4], size**2, size**2)

    if discrete:
        operator = np.eye(size**2) - kron(left, right)
    else:
        operator = -(kron(left, np.eye(size)) + kron(np.eye(size), right))
    if size == 1:
        return source / operator
    column = source.reshape(*source.shape[:-2], size**2, 1)
    return np.linalg.solve(operator, column).reshape(source.shape)
