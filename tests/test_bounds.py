import numpy as np
import pytest

import samplerzoo as sz


def test_the_papers_formulas():
    units = {"mean_variance": 3, "noise_std": 0.5}
    assert sz.bounds.generic(200, 0.2, **units) == pytest.approx(12 * 3)
    assert sz.bounds.wishart(200, 0.2, **units) == pytest.approx(12 * np.sqrt(200 * 9 / 25))
    assert sz.bounds.wishart(20, 0.2) == sz.bounds.generic(20, 0.2)


@pytest.mark.parametrize("dim", [10, 50, 150])
@pytest.mark.parametrize("n", [10, 100])
def test_wishart_draws_obey_the_bounds_within_a_small_factor(dim, n):
    targets = [sz.targets.wishart(dim, n, rng=seed) for seed in range(10)]
    times = [sz.build("langevin", t, noise_std=1).slowest_time_constant() for t in targets]
    bound = sz.bounds.wishart(dim, n**-0.5)
    assert sz.bounds.generic(dim, n**-0.5) <= bound < min(times)
    assert np.mean(times) < 3 * bound
