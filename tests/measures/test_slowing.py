import attrs
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import samplerzoo as sz
from samplerzoo.measures.exact import shortcuts
from tests.support import (
    DYNAMICS,
    ThreeMethods,
    chain,
    echo,
    network,
    slow_for,
    three_methods,
    with_kernel,
)


@pytest.mark.parametrize(
    "kind", slow_for(DYNAMICS, "defective", "hidden-singular", "symmetric-hidden")
)
def test_quadrature_agrees_with_the_closed_form(kind):
    sampler = DYNAMICS[kind]()
    expected = sz.slowing_cost(sampler)
    assert sz.slowing_cost(three_methods(sampler)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("rate", [1e-9, 1, 1e9])
def test_no_time_scale_is_assumed(rate):
    sampler = network([[-rate]], [[3 * rate]])
    for form in (sampler, three_methods(sampler)):
        assert sz.slowing_cost(form) * rate == pytest.approx(9 / 4, rel=1e-7)
        assert sz.decorrelation_time(form) * rate == pytest.approx(1, rel=1e-7)


@pytest.mark.slow
def test_quadrature_finds_a_faint_slow_mode():
    sampler = three_methods(network(np.diag([-1, -1e-10]), np.diag([1, 1e-15])))
    assert sz.slowing_cost(sampler) == pytest.approx((0.5 + 0.5) / 8, rel=1e-7)


def test_decorrelation_is_the_first_crossing():
    ringing = network([[-0.01, 5], [-5, -0.01]], np.eye(2), dim=1)
    lag = sz.decorrelation_time(ringing)
    assert lag < np.pi / 10
    assert np.exp(-0.01 * lag) * np.cos(5 * lag) == pytest.approx(1 / np.e)
    assert sz.decorrelation_time(chain([[0]], [[1]])) == pytest.approx(1 - 1 / np.e)


@pytest.mark.parametrize(
    ("answer", "message"),
    [(np.eye(3), "does not decay"), (np.eye(2), "shape"), (np.full((3, 3), np.nan), "not finite")],
)
def test_a_broken_lagged_covariance_is_an_error(small, answer, message):
    @attrs.frozen(eq=False)
    class Broken(ThreeMethods):
        def lagged_covariance(self, lag):
            return answer

    with pytest.raises(sz.SamplerZooError, match=message):
        sz.slowing_cost(Broken(small, sz.build("gibbs", small)))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", ["optimal-rate", "random-skew", "overrelaxed-gibbs"])
def test_no_dip_is_passed_over(name, seed):
    sampler = sz.build(name, sz.targets.wishart(3, rng=seed), rng=seed)
    lags = np.linspace(0, sz.decorrelation_time(sampler), 100)
    norms = np.linalg.norm(sampler.lagged_covariance(lags), axis=(1, 2))
    assert norms[-1] == pytest.approx(norms[0] / np.e, rel=1e-7)
    assert norms.argmin() == 99


def test_a_dip_that_barely_reaches_the_level():
    # A slow mode, and a fast rotation whose first trough is 1 part in 10⁶ below 1/e.
    def kernel(lag, share):
        return (1 - share) * np.exp(-1e-6 * lag) + share * np.exp(-0.01 * lag) * np.cos(50 * lag)

    lags = np.linspace(0.06, 0.066, 10**5)
    share = scipy.optimize.brentq(lambda s: kernel(lags, s).min() * np.e - (1 - 1e-6), 0.1, 0.5)
    mix = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 1]])
    drift = scipy.linalg.block_diag(-1e-6, [[-0.01, 50], [-50, -0.01]])
    noise = np.diag([1e-6 * (1 - share), 0.01 * share, 0.01 * share])
    sampler = network(mix @ drift @ np.linalg.inv(mix), mix @ noise @ mix.T, dim=1)
    expected = lags[np.argmax(kernel(lags, share) <= 1 / np.e)]
    assert sz.decorrelation_time(sampler) == pytest.approx(expected, rel=1e-5)


def test_a_fast_rotation_that_leaves_the_norm_alone():
    spinning = sz.LinearNetwork.from_skew(sz.Gaussian(np.eye(2)), [[0, 1e6], [-1e6, 0]])
    assert sz.decorrelation_time(spinning) == pytest.approx(1, rel=1e-6)


@pytest.mark.slow
def test_quadrature_crosses_gaps():
    def kernel(lag):
        return np.exp(-lag / 100 - 50 * np.sin(np.pi * lag / 12) ** 2)

    lags = np.linspace(0, 2000, 10**5)
    expected = np.trapezoid(kernel(lags) ** 2, lags) / 2
    assert sz.slowing_cost(with_kernel(kernel)) == pytest.approx(expected, rel=1e-6)
    assert sz.slowing_cost(three_methods(echo(40))) == pytest.approx(1 / 4, rel=1e-7)


@pytest.mark.parametrize("power", [0.4, 0.5, 0.51, 0.55, 2])
def test_a_power_law_is_summed_or_refused(power):
    sampler = with_kernel(lambda lag: (1 + lag) ** -power)
    if power > 0.5:
        assert sz.slowing_cost(sampler) == pytest.approx(1 / (4 * power - 2), rel=1e-6)
    else:
        with pytest.raises(sz.PrecisionError, match="infinite"):
            sz.slowing_cost(sampler)


@pytest.mark.parametrize("fast", [3.0, 1e12])
def test_norms_by_squaring_keep_a_slow_mode_beside_a_fast_one(fast):
    target = sz.Gaussian(np.diag([1.0, 2.0]))
    sampler = sz.LinearNetwork.from_drift(target, np.diag([-fast, -1.0]), [[fast, 1e-9], [1e-9, 2]])
    lags = np.append(0, 2 ** np.arange(-20, 4, 0.5))
    expected = np.hypot(np.exp(-fast * lags), 2 * np.exp(-lags))
    np.testing.assert_allclose(shortcuts.lagged_norms(sampler, lags), expected, rtol=1e-8)
