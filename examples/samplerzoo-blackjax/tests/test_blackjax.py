import jax
import numpy as np
import pytest
from samplerzoo_blackjax import Mala, Mclmc, Nuts

import samplerzoo as sz


@sz.testing.parametrize_with_checks([Nuts, Mala, Mclmc], run_duration=300)
def test_conformance(sampler, check):
    check(sampler)


@pytest.mark.parametrize("sampler", [Nuts, Mala, Mclmc])
def test_the_count_is_the_number_of_times_that_the_density_is_taken(sampler):
    calls = []

    def log_density(x):
        jax.debug.callback(lambda: calls.append(1))
        return -x @ x / 2

    row = jax.numpy.full(4 * (1 + sampler.n_momenta), 0.5)
    _, counted = sampler.move(jax.random.key(0), row, log_density, np.ones(4), 0.3)
    jax.effects_barrier()
    assert len(calls) == counted + 1  # and once to begin


def test_nuts_pays_for_its_trajectories():
    samplers = ["blackjax-nuts", "blackjax-mala", "baoab"]
    comparison = sz.compare(sz.targets.equicorrelated(4, 0.9), samplers, per="gradient")
    nuts = comparison["blackjax-nuts"]
    assert nuts.gradients_per_step > 3
    assert nuts.gradients_to_precision_low > comparison["baoab"].gradients_to_precision
    assert not any(row.biased for row in comparison)
