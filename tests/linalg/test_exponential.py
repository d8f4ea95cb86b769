import numpy as np
import pytest

from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.exponential import discretize, propagator
from samplerzoo.linalg.powers import Powers, accumulate
from tests import oracle
from tests.support import assert_close

SYSTEMS = {
    "rotating": ([[-0.1, -3], [0.3, -1]], np.eye(2)),
    "defective": ([[-1, 50, 0], [0, -1, 50], [0, 0, -1]], np.diag([0, 0, 1])),
    "critically damped": ([[0, 1], [-1, -2]], np.diag([0, 2])),
    "stiff": ([[-1e6, 1e3], [0, -1e-6]], np.eye(2)),
    "nearly unstable": ([[-1e-6, 1], [-1, -1e-6]], np.diag([1, 0])),
    "slow and defective": ([[-1e-5, 1], [0, -1e-5]], np.eye(2)),
}


@pytest.mark.parametrize("step", [1e-9, 1e-4, 0.1, 10, 1e4, 1e6])
@pytest.mark.parametrize("kind", SYSTEMS)
def test_the_step_is_exact_at_any_length(kind, step):
    drift, diffusion = (np.array(part, dtype=float) for part in SYSTEMS[kind])
    transition, noise = discretize(drift, diffusion, step)
    true_transition, true_noise = oracle.discretize(drift, diffusion, step)
    # A million radians of rotation cannot be placed better than 1e6 rounding errors.
    assert_close(transition, true_transition, rtol=1e-9)
    scale = np.outer(*[np.sqrt(np.diag(true_noise))] * 2)
    assert_close(noise / scale, true_noise / scale, rtol=1e-9)
    np.testing.assert_array_equal(propagator(drift, step), transition)


@pytest.mark.parametrize("length", [1, 2, 3, 8, 37])
@pytest.mark.parametrize("uneven", [False, True])
def test_cyclic_reduction_equals_the_plain_loop(length, uneven):
    rng = np.random.default_rng(0)
    transition, states = rng.normal(size=(3, 3)) / 3, rng.normal(size=(length, 2, 3))
    gaps = rng.integers(1, 4, (length, 2)) if uneven else np.ones((length, 2), dtype=int)
    expected = np.concatenate([np.ones((1, 2, 3)), states])
    for k in range(length):
        for c in range(2):
            expected[k + 1, c] += np.linalg.matrix_power(transition, gaps[k, c]) @ expected[k, c]
    accumulate(
        states, Powers(BlockDiagonal([transition])), gaps if uneven else 1, lambda: np.ones((2, 3))
    )
    assert_close(states, expected[1:])
