import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from samplerzoo.linalg.schur import schur_solver
from tests.support import assert_close


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("transposed", [False, True])
def test_it_agrees_with_scipy(discrete, transposed):
    rng = np.random.default_rng(0)
    matrix, source = rng.standard_normal((2, 131, 131)) / 13
    matrix, source = matrix - (not discrete) * np.eye(131), source + source.T
    solver, A = (
        schur_solver(matrix, rng.uniform(1, 3, 131), discrete),
        matrix.T if transposed else matrix,
    )
    X = solver.solve(source, transposed=transposed)
    assert_close(X - A @ X @ A.T if discrete else -A @ X - X @ A.T, source, 1e-11)
    gaps = np.abs(solver.eigenvalues() - scipy.linalg.eigvals(matrix)[:, None])
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-10


def test_a_large_stiff_chain_has_the_figures_of_its_independent_halves():
    """Each half is too small for a Schur form."""
    lags = np.abs(np.subtract.outer(*2 * [np.arange(70)]))
    half = sz.build("gibbs", sz.Gaussian(np.exp(-lags / 500)))
    whole = sz.build("gibbs", sz.Gaussian(np.kron(np.eye(2), half.target.covariance)))
    assert sz.slowing_cost(whole) == pytest.approx(sz.slowing_cost(half) / 2, rel=1e-9)
    assert sz.decorrelation_time(whole) == pytest.approx(sz.decorrelation_time(half), rel=1e-8)
    assert whole.slowest_time_constant() == pytest.approx(half.slowest_time_constant(), rel=1e-8)
    with pytest.raises(sz.UnstableError, match="modulus"):
        sz.LinearChain(whole.target, 1.1 * whole.transition, whole.noise_covariance)
