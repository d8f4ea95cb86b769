"""The chains that take a mass, against a plain loop over each integrator."""

import numpy as np
import pytest
import scipy.linalg

import samplerzoo as sz
from tests.support import assert_average_is, assert_close, outer

MASSES = {
    "identity": lambda target: np.eye(3),
    "diagonal": lambda target: np.diag(target.std**-2),
    "dense": lambda target: target.precision,
    (1.0, 4.0, 9.0): lambda target: np.diag([1.0, 4, 9]),
}


def ula(x, p, pull, kick, speed, s):
    h = 0.8 * s**2
    return x + speed(h * pull(x) + np.sqrt(2 * h) * kick()), p


def leapfrog(x, p, pull, kick, speed, s):
    h, p = 0.8 * s, kick()
    for _ in range(3):
        p = p + h / 2 * pull(x)
        x = x + h * speed(p)
        p = p + h / 2 * pull(x)
    return x, p


def baoab(x, p, pull, kick, speed, s):
    h, keep = 0.8 * s, np.exp(-0.5 * 0.8)
    p = p + h / 2 * pull(x)
    x = x + h / 2 * speed(p)
    p = keep * p + np.sqrt(1 - keep**2) * kick()
    x = x + h / 2 * speed(p)
    return x, p + h / 2 * pull(x)


@pytest.mark.parametrize("mass", MASSES)
@pytest.mark.parametrize(
    ("step", "options"), [(ula, {}), (leapfrog, {"n_steps": 3}), (baoab, {"friction": 0.5})]
)
def test_the_lagged_covariance_is_that_of_the_loop(small, mass, step, options):
    M, rng = MASSES[mass](small), np.random.default_rng(0)
    tools = (
        lambda x: -x @ small.precision,
        lambda: rng.standard_normal((6000, 3)) @ np.linalg.cholesky(M).T,
        lambda p: p @ np.linalg.inv(M),
        scipy.linalg.eigvalsh(small.precision, M)[-1] ** -0.5,
    )
    path = [(rng.multivariate_normal([0, 0, 0], small.covariance, 6000), tools[1]())]
    for _ in range(40):
        path.append(step(*path[-1], *tools))
    chain = sz.build(step.__name__, small, step_size=0.8, mass=mass, **options)
    for lag in (0, 1, 3):
        K = chain.lagged_covariance(lag * chain.step_duration)
        assert_average_is(outer(path[-1][0], path[-1 - lag][0]), K)
    assert chain.gradients_per_step == options.get("n_steps", 1)
    narrowest, settings = tools[3], chain.in_target_units()
    assert_close(settings["mass"], M)
    assert_close(settings["step_size"], 0.8 * narrowest ** (2 if step is ula else 1))
    if step is baoab:
        assert_close(settings["friction"], 0.5 / narrowest)


def test_baoabs_positions_are_exact_for_any_stable_step(small):
    for step in (0.01, 1.99):
        assert_close(
            sz.build("baoab", small, step_size=step).stationary_covariance(), small.covariance
        )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "option"), [("leapfrog", "n_steps"), ("baoab", "friction")])
def test_the_defaults_are_tuned_and_a_mass_buys_more(name, option):
    target = sz.targets.wishart(8, 10, rng=0)
    tuned = sz.build(name, target)
    count = sz.gradients_to_precision(tuned)
    for key, factor in ((option, 2), (option, 4), ("step_size", 0.5)):
        other = sz.build(name, target, **tuned.options | {key: factor * tuned.options[key]})
        assert count < sz.gradients_to_precision(other)
    whitened = sz.gradients_to_precision(sz.build(name, sz.Gaussian(np.eye(8))))
    assert sz.gradients_to_precision(sz.build(name, target, mass="dense")) == whitened < count


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "condition"), [(3, 10), (40, 100)])
def test_leapfrogs_default_is_the_best_on_a_grid_and_stalls_no_mode(dim, condition):
    target = sz.targets.conditioned(dim, condition)
    default = sz.build("leapfrog", target)
    count, step = sz.gradients_to_precision(default), default.options["step_size"]
    steps = np.clip(step + np.linspace(-0.2, 0.2, 15), None, 1.98)
    grid = [
        sz.build("leapfrog", target, step_size=h, n_steps=n) for h in steps for n in range(2, 9)
    ]
    assert count <= 1.05 * min(map(sz.gradients_to_precision, grid))
    assert default.slowest_time_constant() < 2 * count
    assert not default.remark


def test_leapfrog_says_when_it_resonates():
    # Three steps of 1 take a mode of unit variance through exactly half a turn.
    resonant = sz.build("leapfrog", sz.Gaussian(np.diag([1, 9])), step_size=1.001, n_steps=3)
    assert "resonates" in resonant.remark
