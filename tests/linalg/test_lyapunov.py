import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits

import samplerzoo as sz
from samplerzoo.linalg import blas_threads, lyapunov_solver
from samplerzoo.linalg.lyapunov import stein_solver
from samplerzoo.linalg.symmetric import graded_eigh
from samplerzoo.linalg.threads import submit
from tests import oracle
from tests.support import assert_close

NOISE = np.random.default_rng(0).standard_normal((30, 30))
DRIFTS = {
    "dense": NOISE - 7 * np.eye(30),
    "symmetric": -NOISE @ NOISE.T - np.eye(30),
    "defective": np.eye(30, k=1) - np.eye(30),
    "lightly damped": 100 * (NOISE - NOISE.T) - np.eye(30),
}


@pytest.mark.parametrize("units", [1e-20, 1, 1e20])
@pytest.mark.parametrize("kind", DRIFTS)
def test_one_factorisation_solves_both_equations(kind, units):
    drift, source = DRIFTS[kind], NOISE + NOISE.T
    solver = lyapunov_solver(units * drift)
    expected = scipy.linalg.solve_continuous_lyapunov
    assert_close(units * solver.solve(source), expected(drift, -source))
    assert_close(units * solver.solve(source, transposed=True), expected(drift.T, -source))


@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_a_matrix_large_enough_to_be_split_into_blocks(dtype, accuracy):
    noise = np.random.default_rng(0).standard_normal((263, 263))
    drift, source = noise - 20 * np.eye(263), noise + noise.T
    solution = lyapunov_solver(drift.astype(dtype)).solve(source.astype(dtype), transposed=True)
    assert solution.dtype == dtype
    assert_close(solution, scipy.linalg.solve_continuous_lyapunov(drift.T, -source), accuracy)


def test_a_pair_solved_on_two_threads_is_the_same():
    noise = np.random.default_rng(0).standard_normal((100, 100))
    solver, source = lyapunov_solver(noise - 15 * np.eye(100)), noise + noise.T
    P, Q = solver.solve_pair(source, np.eye(100))
    np.testing.assert_array_equal(P, solver.solve(source))
    np.testing.assert_array_equal(Q, solver.solve(np.eye(100), transposed=True))


def test_discrete_equation():
    transition, source = NOISE / 7, NOISE @ NOISE.T
    expected = scipy.linalg.solve_discrete_lyapunov(transition, source)
    assert_close(stein_solver(transition).solve_checked(source), expected)


def test_uneven_scales_cost_no_accuracy():
    scale = np.logspace(-12, 12, 30)
    drift = DRIFTS["dense"] * scale[:, None] / scale
    solution = lyapunov_solver(drift, scale=scale).solve_checked(np.diag(scale**2))
    expected = scipy.linalg.solve_continuous_lyapunov(DRIFTS["dense"], -np.eye(30))
    assert_close(solution / np.outer(scale, scale), expected)


@pytest.mark.parametrize(
    "drift",
    [
        [[0.0]],
        [[1, 2], [0, 1]],
        [[0, 1], [-1, 0]],
        [[0, 3], [-0.7, 0]],
        [[-1, 1], [1, -1]],
        [[-1, 1], [0, 0]],
        [[0.1, 5], [-5, 0.1]],
    ],
)
def test_unstable_and_marginal_drifts_are_refused(drift):
    with pytest.raises(sz.UnstableError, match="unstable"):
        lyapunov_solver(np.array(drift, dtype=float))


def test_a_solution_lost_in_rounding_is_refused():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    solver = lyapunov_solver(turn @ np.array([[-1, 0.5], [0, -1e-13]]) @ turn.T)
    with pytest.raises(sz.PrecisionError, match="--standardize"):
        solver.solve_checked(np.eye(2))


def test_small_eigenvalues_of_a_badly_scaled_matrix():
    scale = np.array([1e-3, 1e-12, 1e3, 1e-7, 1])
    matrix = (0.3 * np.eye(5) + 0.7) * np.outer(scale, scale)
    expected = oracle.floats(oracle.mp.eigsy(oracle.matrix(matrix), eigvals_only=True)).ravel()
    np.testing.assert_allclose(graded_eigh(matrix)[0], expected, rtol=1e-12)


def test_threads_are_limited_for_small_matrices_only_and_restored():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2):
        before = threads()
        with blas_threads(10):
            with blas_threads(10):
                pass
            assert set(threads()) <= {1}
        with blas_threads(1000):
            assert threads() == before
        assert threads() == before


def test_threads_are_restored_when_the_first_caller_is_not_the_last_to_leave():
    inside, left = threading.Event(), threading.Event()

    def overlap():
        with blas_threads(10):
            inside.set()
            left.wait()

    before, other = threadpool_info(), threading.Thread(target=overlap)
    with blas_threads(10):
        other.start()
        inside.wait()
    left.set()
    other.join()
    assert threadpool_info() == before


def test_a_pool_that_takes_no_more_work():
    with ThreadPoolExecutor(1) as pool:
        pass
    assert submit(pool, lambda: 7).result() == 7
