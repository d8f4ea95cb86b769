import pytest
from hypothesis import HealthCheck, settings

import samplerzoo as sz
from tests.support import BUILT_IN

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def toy():
    return sz.targets.spiked(100, rng=0)


@pytest.fixture(scope="session")
def toy_optimal(toy):
    return sz.build("optimal-skew", toy, rng=0)


@pytest.fixture(scope="session")
def toy_comparison(toy):
    return sz.compare(toy, BUILT_IN)


@pytest.fixture(scope="session")
def small():
    covariance = [[4.0, 1.5, -0.6], [1.5, 2.0, 0.3], [-0.6, 0.3, 1.0]]
    return sz.Gaussian(covariance, [1.0, -2.0, 0.5], names=["a", "b", "c"])


@pytest.fixture(scope="session")
def sparse_circuit():
    target = sz.targets.equicorrelated(12, 0.3)
    return sz.build("ei", target, rng=0, connections=(0.1, 0.6), inhibitory_time_constant=0.5)
