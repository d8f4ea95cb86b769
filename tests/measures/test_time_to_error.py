import pytest

import samplerzoo as sz


@pytest.mark.parametrize(
    "goal", [{"mean_rmse": 0.5}, {"mean_rmse": 1e-4}, {"covariance_rmse": 0.3}]
)
def test_time_to_error_is_where_the_error_crosses(small, goal):
    sampler, ((field, limit),) = sz.build("langevin", small), goal.items()
    time = sz.time_to_error(sampler, **goal)
    before, after = getattr(sz.estimation_error(sampler, [time - 0.1, time]), field)
    assert after <= limit < before


def test_time_to_error_at_the_extremes(small):
    assert sz.time_to_error(sz.build("gibbs", small), mean_rmse=100) == 0.1
    with pytest.raises(sz.InvalidArgumentError, match="goal"):
        sz.time_to_error(sz.build("gibbs", small))
