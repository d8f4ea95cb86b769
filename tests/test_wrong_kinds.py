"""An input that cannot serve is told why, in the project's own words."""

import numpy as np
import pytest
import scipy.optimize

import samplerzoo as sz


def test_a_function_is_no_observable(small):
    with pytest.raises(sz.InvalidArgumentError, match="not a function. Give its coefficients"):
        sz.asymptotic_variance(sz.build("langevin", small), linear=lambda x: x[0])


def test_an_operator_is_no_covariance():
    fit = scipy.optimize.minimize(scipy.optimize.rosen, [0, 0], method="L-BFGS-B")
    with pytest.raises(sz.InvalidTargetError, match="not an operator. Multiply it by the identity"):
        sz.Gaussian(fit.hess_inv)
    assert sz.Gaussian(fit.hess_inv @ np.eye(2)).dim == 2


@pytest.mark.parametrize("n_steps", [3, 6])
def test_leapfrog_at_resonance_is_not_called_unstable(n_steps):
    with pytest.raises(sz.SkipSampler, match="multiple of pi .* another step_size or n_steps"):
        sz.build("leapfrog", sz.Gaussian(np.eye(2)), step_size=1, n_steps=n_steps)
