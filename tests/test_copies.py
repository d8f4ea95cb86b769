import copy
import pickle

import numpy as np
import pytest

import samplerzoo as sz


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_is_equal_and_as_read_only(small, duplicate):
    network = sz.build("optimal-skew", small, rng=0)
    for item, read in [
        (network, lambda n: [n.weights, n.drift, n.target.covariance, n.convergence.history]),
        (sz.Gaussian.from_precision(small.precision), lambda target: [target.precision]),
        (network.simulate(1, rng=0), lambda trace: [trace.draws]),
        (sz.estimation_error(network, 1), lambda error: [error.mean_rmse]),
    ]:
        for original, copied in zip(read(item), read(duplicate(item)), strict=True):
            np.testing.assert_array_equal(copied, original)
            assert not copied.flags.writeable
