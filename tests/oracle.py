"""The same mathematics in 80-digit arithmetic, by the most direct formulas."""

import itertools

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 80


def matrix(array):
    return mp.matrix(np.asarray(array).tolist())


def floats(value):
    return np.array(value.tolist(), dtype=float)


def _solve_entrywise(coefficient, right):
    pairs = list(itertools.product(range(right.rows), repeat=2))
    system = mp.matrix([[coefficient(i, j, k, m) for k, m in pairs] for i, j in pairs])
    flat = mp.lu_solve(system, mp.matrix([right[i, j] for i, j in pairs]))
    solution = mp.zeros(right.rows)
    for (i, j), value in zip(pairs, flat, strict=True):
        solution[i, j] = value
    return solution


def lyapunov(A, C):
    """AX + XAᵀ = −C."""
    return _solve_entrywise(lambda i, j, k, m: A[i, k] * (j == m) + A[j, m] * (i == k), -C)


def stein(G, C):
    """X = GXGᵀ + C."""
    return _solve_entrywise(lambda i, j, k, m: (i == k) * (j == m) - G[i, k] * G[j, m], C)


def discretize(drift, diffusion, step):
    A = matrix(drift)
    G, full = mp.expm(A * step), lyapunov(A, 2 * matrix(diffusion))
    return floats(G), floats(full - G * full * G.T)


def lagged_covariance(drift, diffusion, lag):
    A = matrix(drift)
    return floats(mp.expm(A * lag) * lyapunov(A, 2 * matrix(diffusion)))


def network_slowing_cost(drift, diffusion, dim):
    A = matrix(drift)
    columns = lyapunov(A, 2 * matrix(diffusion))[:, :dim]
    P = lyapunov(A, columns * columns.T)
    return float(sum(P[i, i] for i in range(dim)) / (2 * dim**2))


def chain_slowing_cost(transition, noise, dim):
    G = matrix(transition)
    columns = stein(G, matrix(noise))[:, :dim]
    P = stein(G, columns * columns.T)
    total = P + G * P + G * P * G.T
    return float(sum(total[i, i] for i in range(dim)) / (6 * dim**2))
