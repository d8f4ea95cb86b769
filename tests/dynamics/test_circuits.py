import attrs
import numpy as np
import pytest
import scipy.integrate
import scipy.linalg

import samplerzoo as sz
from tests.dynamics.small_circuit import TARGET, TIMES, WEIGHTS, circuit
from tests.support import assert_close


def test_time_constants_divide_the_rows_of_the_drift():
    drift = (WEIGHTS - np.eye(3)) / TIMES[:, None]
    covariance = scipy.linalg.solve_continuous_lyapunov(drift, -2 * np.eye(3))
    assert_close(circuit().lagged_covariance(1), (scipy.linalg.expm(drift) @ covariance)[:2, :2])
    again = sz.LinearNetwork.from_drift(TARGET, drift, np.eye(3), time_constants=TIMES)
    assert_close(again.weights, WEIGHTS)
    assert_close(attrs.evolve(again, time_constants=None).drift, WEIGHTS - np.eye(3))


@pytest.mark.parametrize("times", [[1, 1], [1, 0, 1], [1, -1, 1], 2, [1, np.nan, 1]])
def test_wrong_time_constants_are_refused(times):
    with pytest.raises(sz.InvalidArgumentError, match="time_constants"):
        sz.LinearNetwork(TARGET, WEIGHTS, np.eye(3), time_constants=times)


def test_a_moving_input_is_followed_as_the_differential_equation_says():
    network, rng = circuit(noise=0), np.random.default_rng(0)
    model = sz.LinearGaussianModel(rng.standard_normal((4, 2)), np.eye(2), 1.0)
    seen, rates = rng.standard_normal((6, 4)), [np.array([3.0, 4, 5])]
    for h in seen[:-1]:
        b = (
            network.feedforward_weights(model) @ h
            + network.constant_input(7)
            - network.constant_input()
        )
        path = scipy.integrate.solve_ivp(
            lambda _, r, b=b: (WEIGHTS @ r - r + b) / TIMES,
            (0, 0.5),
            rates[-1],
            rtol=1e-11,
            atol=1e-11,
        )
        rates.append(path.y[:, -1])
    trace = network.simulate(
        3, dt=0.5, start=rates[0], observations=seen, model=model, baseline=7, record_hidden=True
    )
    assert_close(np.hstack([trace.draws[0], trace.hidden[0]]), np.array(rates), 1e-8)


@pytest.mark.parametrize("name", ["langevin", "underdamped", "random-skew"])
def test_a_step_in_the_input_adds_the_exact_response_to_the_same_noise(name):
    network, shift = sz.build(name, sz.targets.wishart(40, rng=0), rng=0), np.linspace(-1, 2, 40)
    means = np.outer(np.arange(7000) >= 3270, shift) + 5  # near the end of a block of draws
    chunks = network.stream(700, means=means, rng=0, chunk_draws=999)
    moved = np.hstack([chunk.draws for chunk in chunks])[0] - network.simulate(700, rng=0).draws[0]
    assert_close(moved[:3271], np.full((3271, 40), 5))
    assert_close(moved[3300], 5 + shift - network.response(3.0)[0][1] @ shift, 1e-9)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"means": np.zeros((9, 2))}, "a row for each draw"),
        ({"observations": np.zeros((10, 2))}, "Give either"),
        ({"baseline": [1, 2]}, "one number or 3"),
    ],
)
def test_a_wrong_input_is_refused(inputs, message):
    with pytest.raises(sz.InvalidArgumentError, match=message):
        circuit().simulate(1, **inputs)


def test_the_activity_plot_shows_fluctuations_above_a_baseline():
    trace = circuit().simulate(50, baseline=100, record_hidden=True, rng=0)
    assert min(trace.draws.min(), trace.hidden.min()) > 0
    assert sz.plots.activity(trace).images[0].get_clim()[1] < 5 * trace.draws.std(axis=1).max()


def test_a_network_from_its_weights_alone():
    network = sz.LinearNetwork.from_weights([[0.9, -3], [0.3, 0]], noise_std=2)
    assert_close(network.target.covariance, np.diag([40.0, 4]))
    assert sz.slowing_cost(network) == pytest.approx(16 * 12.44375)
    assert sz.analysis.peak_amplification(network.weights) == sz.analysis.peak_amplification(
        network
    )
    assert sz.analysis.spectrum([[2, 1], [0, 3]]).tolist() == [3, 2]
    assert_close(sz.plots.weights(3 * WEIGHTS).images[0].get_array().data, 3 * WEIGHTS)
