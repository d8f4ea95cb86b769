import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.support import DYNAMICS, ThreeMethods, chain, network, three_methods


@pytest.mark.parametrize("kind", DYNAMICS)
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
