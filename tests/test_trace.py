import sys
import warnings

import numpy as np
import pytest

import samplerzoo as sz
from tests.support import assert_close


def test_to_arviz(small):
    with warnings.catch_warnings(action="ignore"):  # it announces its next version on import
        import arviz

    network = sz.build("cholesky", small)
    trace = network.simulate(5000, dt=0.5, n_chains=4, rng=0)
    data = trace.to_arviz()
    assert data.posterior["r"].dims == ("chain", "draw", "latent")
    np.testing.assert_array_equal(data.posterior["r"].sel(latent="b"), trace.draws[..., 1])
    exact = 4 * sz.effective_sample_size(network, 5000, dt=0.5)
    assert_close(arviz.ess(data, method="mean")["r"].to_numpy(), exact, rtol=0.1)


def test_to_arviz_names_its_extra(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(sz.MissingExtraError, match="pip install arviz"):
        sz.build("gibbs", small).simulate(1).to_arviz()


def test_to_arviz_under_the_name_of_an_axis(small):
    trace = sz.build("gibbs", small).simulate(1, rng=0)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_array_equal(trace.to_arviz("latent").posterior["latent"], trace.draws)
        with pytest.raises(sz.InvalidArgumentError, match="axis"):
            trace.to_arviz("chain")
