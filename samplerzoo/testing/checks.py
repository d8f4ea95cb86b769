"""The properties that every sampler must have. Each raises `AssertionError` if its own fails."""

import contextlib
import io
import pickle
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg

from samplerzoo._authorship import line_that_runs, method_line
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagIntegral, HasLagStatistics, Streams
from samplerzoo.errors import PluginError, SamplerZooWarning, SkipSampler, warn
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.measures import answers
from samplerzoo.measures.bias import is_biased
from samplerzoo.measures.choice import is_estimated
from samplerzoo.measures.quadrature import integrate
from samplerzoo.registry import own_name
from samplerzoo.sampler import ANOTHER_TARGET, Sampler
from samplerzoo.targets.gaussian import Gaussian, is_the_same
from samplerzoo.testing import causes
from samplerzoo.trace import require_trace

Build = Callable[[Gaussian], Sampler]
"""Builds the sampler under test, from the same seed each time."""

_N_CHAINS = 4000
# A normal deviate exceeds this with a probability of 6e-7, so a correct sampler should pass even
# though hundreds of averages are tested.
_STANDARD_ERRORS = 5
# A long step shows a discretisation error, and a short one shows a transposed K before it decays.
_STEPS = (0.15, 0.7)
_FAR_AWAY = 20  # standard deviations, which no chain that samples the target ever reaches


class UndeclaredBiasWarning(SamplerZooWarning):
    """A sampler is biased, and its class does not say whether that is meant."""


def shapes(build: Build, target: Gaussian) -> None:
    """Every method returns finite values of the documented shape."""
    sampler, dim = build(target), target.dim
    trace = require_trace(sampler.simulate(1.24, dt=0.25, n_chains=2, rng=0))
    if is_estimated(sampler) and sampler.exact:
        _require_no_escape(sampler)
    alone = sampler.lagged_covariance(0.5)
    try:
        for_one, for_two = (sampler.lagged_covariance(lags) for lags in ([0.5], [0.0, 1.0]))
    except (TypeError, ValueError) as error:
        error.add_note("lagged_covariance() must also take a list of lags, and stack the results.")
        raise
    for call, value, shape in [
        ("stationary_mean()", sampler.stationary_mean(), (dim,)),
        ("stationary_covariance()", sampler.stationary_covariance(), (dim, dim)),
        ("lagged_covariance(0.5)", alone, (dim, dim)),
        ("lagged_covariance([0.5])", for_one, (1, dim, dim)),
        ("lagged_covariance([0, 1])", for_two, (2, dim, dim)),
        ("simulate(1.24, dt=0.25, n_chains=2)", trace.draws, (2, 5, dim)),
    ]:
        answers.checked(call, value, shape)
    _require(np.allclose(np.diff(trace.times), 0.25), "The times are not dt apart.")


def lag_zero_is_the_covariance(build: Build, target: Gaussian) -> None:
    """K(0) is the stationary covariance, which is symmetric and positive definite."""
    sampler = build(target)
    covariance = sampler.stationary_covariance()
    _require_close(sampler.lagged_covariance(0.0), covariance, target, "K(0) and the covariance")
    _require_close(covariance, covariance.T, target, "The covariance and its transpose")
    scaled = covariance / np.outer(target.std, target.std)
    _require(np.linalg.eigvalsh(scaled)[0] > 0, "The covariance is not positive definite.")


def negative_lag_is_the_transpose(build: Build, target: Gaussian) -> None:
    """K(−τ) = K(τ)ᵀ, whether lags are given singly or together."""
    sampler = build(target)
    for lag in (0.3, 1.7):
        forward, backward = sampler.lagged_covariance(np.array([lag, -lag]))
        _require_close(sampler.lagged_covariance(lag), forward, target, "K alone and in a list")
        _require_close(
            backward,
            forward.T,
            target,
            f"K(-{lag}) and the transpose of K({lag})",
            "For a negative lag, compute K at abs(lag) and transpose it.",
        )


def samples_the_target(build: Build, target: Gaussian) -> None:
    """The stationary mean and covariance are the target's, unless the class sets exact = False.

    If the class does not set `exact`, a bias is only a warning.
    """
    sampler = build(target)
    claim = sampler.exact if isinstance(sampler.exact, bool | np.bool_) else None
    if claim is not None and not claim:
        return
    if is_the_same(sampler.target, target) and not is_biased(sampler):
        return
    bias = _about_the_bias(sampler, target)
    if claim:
        place = method_line(type(sampler), "step", "build", "__init__", "stationary_covariance")
        raise AssertionError(
            f"It does not sample the target: {bias} If it is biased by design, set exact = False "
            f"on its class.{place or method_line(type(sampler), 'simulate')}"
        )
    warn(
        f"{own_name(type(sampler))} does not sample the target: {bias} "
        "If it should be exact, set exact = True on its class, and this will fail the checks. If "
        "it is biased by design, set exact = False.",
        UndeclaredBiasWarning,
    )


def simulation_has_the_declared_mean(build: Build, target: Gaussian) -> None:
    """Draws average to ``stationary_mean()``, which for a simulated sampler is their average."""
    sampler = build(target)
    if is_estimated(sampler):
        return
    whitened, whiten = _whitened_draws(sampler, _STEPS[-1])
    with _explained(sampler, lambda: _about_the_mean(sampler, whitened, whiten)):
        _require_average(whitened, np.zeros(()), "The mean of the draws and stationary_mean()")


def simulation_has_the_declared_lagged_covariance(build: Build, target: Gaussian) -> None:
    """Products of draws average to K, from the first draw to the last."""
    sampler = build(target)
    if is_estimated(sampler):
        # Its K is that of its own run, so what can fail is that the run is stationary.
        draws = sampler.recorded_run().draws  # type: ignore[attr-defined]
        squares = np.mean(((draws - target.mean) / target.std) ** 2, axis=2)
        early, late = (part.mean(axis=1) for part in np.array_split(squares, 8, axis=1)[::7])
        _require_average(early - late, np.zeros(()), "The spread early and late in the run")
        return
    for dt in _STEPS:
        whitened, whiten = _whitened_draws(sampler, dt)
        for later, earlier in ((0, 0), (7, 7), (1, 0), (7, 6), (7, 4)):
            lag = (later - earlier) * dt
            with _explained(sampler, lambda: _about_the_products(sampler)):
                _require_average(
                    whitened[:, later, :, None] * whitened[:, earlier, None, :],
                    whiten @ sampler.lagged_covariance(lag) @ whiten.T,
                    f"E[r(t + {lag:g}) r(t)^T] at t = {earlier * dt:g}, dt = {dt}, and K({lag:g})",
                )


def simulation_begins_at_the_start(build: Build, target: Gaussian) -> None:
    """A run from a given state begins there."""
    start = target.mean + 30 * target.std
    first = build(target).simulate(2e-6, dt=1e-6, n_chains=2, start=start, rng=0).draws[:, 0]
    _require(np.all(np.abs(first - start) < target.std), "The first draw is not `start`.")


def shortcuts_agree(build: Build, target: Gaussian) -> None:
    """Any closed forms, and ``stream``, agree with the three basic methods."""
    sampler = build(target)
    if isinstance(sampler, Streams):
        streamed = np.hstack([chunk.draws for chunk in sampler.stream(2.0, n_chains=2, rng=0)])
        whole = sampler.simulate(2.0, n_chains=2, rng=0).draws
        _require(np.array_equal(streamed, whole), "stream() and simulate() give different draws.")
    if isinstance(sampler, HasLagStatistics):
        diagonals = np.einsum("kii->ki", sampler.lagged_covariance(0.2 + 0.3 * np.arange(4)))
        error = (sampler.lag_statistics(0.2, 0.3, 4)[0] - diagonals) / target.std**2
        _require(np.abs(error).max() < 1e-6, "lag_statistics() is not the diagonal of K.")
    if isinstance(sampler, HasLagIntegral) and not is_estimated(sampler):
        closed = sampler.lag_integral(np.ones(target.dim))
        summed = integrate(lambda lag: float(np.sum(answers.lagged(sampler, lag) ** 2)))
        _require(
            abs(closed - summed) <= 1e-5 * summed,
            f"lag_integral() gives {closed:.6g}, but integrating K gives {summed:.6g}.",
        )


def seed_decides_the_draws(build: Build, target: Gaussian) -> None:
    """The same seeds give the same sampler and draws, and another seed gives other draws."""
    sampler = build(target)
    draws = _draws(sampler, 1)
    if not np.array_equal(draws, _draws(sampler, 1)):
        raise AssertionError(
            "One seed gave two different runs. Draw every random number from the `rng` that is "
            f"passed in, and make no generator of your own.{_other_generator(sampler)}"
        )
    _require(np.array_equal(draws, _draws(build(target), 1)), "One seed built two samplers.")
    _require(not np.array_equal(draws, _draws(sampler, 2)), "Two seeds gave the same run.")
    _require(not np.array_equal(draws[0], draws[1]), "Two chains of one run are the same.")
    one, other = (_draws(sampler, np.random.default_rng(1)) for _ in range(2))
    _require(np.array_equal(one, other), "Equal generators gave different runs.")


def global_generator_is_untouched(build: Build, target: Gaussian) -> None:
    """Neither ``numpy.random`` nor ``random`` is seeded or drawn from."""

    def states() -> tuple[Any, Any]:
        return np.random.get_state(), random.getstate()  # noqa: NPY002

    callers = states()
    try:
        # Move both on, or seeding them again as an earlier call did would go unseen.
        np.random.random(), random.random()  # noqa: NPY002
        before, sampler = pickle.dumps(states()), build(target)
        for seed in (0, None):
            _draws(sampler, seed)
        fault = f"A global generator was used. Use `rng` alone.{_other_generator(sampler)}"
        _require(pickle.dumps(states()) == before, fault)
    finally:
        np.random.set_state(callers[0])  # noqa: NPY002
        random.setstate(callers[1])


def inputs_are_unchanged(build: Build, target: Gaussian) -> None:
    """Arguments are not written to, and writing to a result does not change the sampler."""
    own = Gaussian(target.covariance, target.mean)
    sampler, start, lags = build(own), target.mean + 1.0, np.array([-1.0, 0.5])
    sampler.simulate(1.0, start=start, rng=0)
    sampler.lagged_covariance(lags)
    _require(np.array_equal(start, target.mean + 1.0), "simulate() changed `start`.")
    _require(lags.tolist() == [-1.0, 0.5], "lagged_covariance() changed `lag`.")
    _require(
        np.array_equal(own.covariance, target.covariance) and np.array_equal(own.mean, target.mean),
        "The target was changed.",
    )
    covariance = sampler.stationary_covariance()
    if covariance.flags.writeable:
        kept = covariance.copy()
        covariance *= 2
        _require(
            np.array_equal(sampler.stationary_covariance(), kept),
            "stationary_covariance() hands out the sampler's own array. Copy it or lock it.",
        )


def survives_pickling(build: Build, target: Gaussian) -> None:
    """A pickled copy, as a sweep makes for its workers, gives the same draws."""
    sampler, buffer = build(target), io.BytesIO()

    # The class itself is passed round, so that one defined in a function or notebook is no fault.
    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            return "class" if value is type(sampler) else None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> type:
            return type(sampler)

    Pickler(buffer).dump(sampler)
    clone = Unpickler(io.BytesIO(buffer.getvalue())).load()
    _require(np.array_equal(_draws(clone, 0), _draws(sampler, 0)), "The copy gives other draws.")


def one_dimension_works_or_skips(build: Build, target: Gaussian) -> None:
    """N = 1 either works or raises `SkipSampler`."""
    scalar = Gaussian([[2.0]], [1.0])
    with contextlib.suppress(SkipSampler):
        shapes(build, scalar)
        lag_zero_is_the_covariance(build, scalar)


CHECKS = (
    shapes,
    lag_zero_is_the_covariance,
    negative_lag_is_the_transpose,
    samples_the_target,
    simulation_has_the_declared_mean,
    simulation_has_the_declared_lagged_covariance,
    simulation_begins_at_the_start,
    seed_decides_the_draws,
    global_generator_is_untouched,
    inputs_are_unchanged,
    survives_pickling,
    one_dimension_works_or_skips,
    shortcuts_agree,
)


def _require_no_escape(sampler: Sampler) -> None:
    """Catch chains that run away, before the whole budget is spent on waiting for them."""
    target, step = sampler.target, getattr(sampler, "step_duration", 1.0)
    with np.errstate(all="ignore"):
        draws = sampler.simulate(200 * step, dt=step, n_chains=4, start=target.mean, rng=0).draws
        distances = np.abs((draws - target.mean) / target.std)
    if not np.all(distances < _FAR_AWAY):
        raise PluginError(
            f"The chains run away: within 200 steps from the mean, they are over {_FAR_AWAY} "
            "standard deviations from it. Check the sign of the gradient or of the Metropolis "
            "ratio, and that the step is not too large."
            + method_line(type(sampler), "step", "simulate")
        )


def _about_the_bias(sampler: Sampler, target: Gaussian) -> str:
    """Say how large a bias is, and what may have caused it."""
    if sampler.target.dim != target.dim:
        return f"it has {sampler.target.dim} variables, and the target has {target.dim}."
    mean, covariance = answers.mean(sampler), answers.covariance(sampler)
    ratios = scipy.linalg.eigvalsh(covariance, target.covariance)
    offset = np.abs((mean - target.mean) / target.std).max()
    spread = np.abs(ratios - 1).max()
    digits = 2 if max(spread, offset) > 0.02 else 5
    ends = [f"{ratio:.{digits}f}" for ratio in (ratios[0], ratios[-1])]
    if np.isclose(ratios[0], ratios[-1]):
        del ends[1]
    size = f"its variances are {' to '.join(ends)} times the target's"
    if round(offset, digits):
        size += f", and its means are off by up to {offset:.{digits}f} standard deviations"
    if not is_the_same(sampler.target, target):
        cause = f"{ANOTHER_TARGET} Pass on the one that it was given, with its mean."
    elif offset > spread:
        cause = causes.of_a_wrong_mean(mean, target)
    else:
        cause = (
            causes.of_wrong_matrices(sampler, target)
            or causes.of_a_wrong_covariance(covariance, target)
            or causes.what_must_hold(sampler)
        )
    return f"{size}. {cause}"


def _about_the_mean(sampler: Sampler, whitened: Array, whiten: Array) -> str:
    mean = sampler.stationary_mean() + np.linalg.solve(whiten, whitened[:, -1].mean(axis=0))
    return causes.of_a_wrong_mean(mean, sampler.target)


def _about_the_products(sampler: Sampler) -> str:
    dt = _STEPS[-1]
    whitened, whiten = _whitened_draws(sampler, dt)
    centred = whitened - whitened.mean(axis=0)  # a wrong mean has a check of its own
    return causes.of_wrong_products(
        lambda later, earlier: centred[:, later].T @ centred[:, earlier] / len(centred),
        lambda lag: whiten @ sampler.lagged_covariance(lag) @ whiten.T,
        dt,
    )


@contextlib.contextmanager
def _explained(sampler: Sampler, cause: Callable[[], str]) -> Iterator[None]:
    """Add the likely cause, and the line of the author's ``simulate``, to a failure."""
    try:
        yield
    except AssertionError as fault:
        text = f"{fault} {cause()}".strip()
        raise AssertionError(text + method_line(type(sampler), "simulate")) from None


def _other_generator(sampler: Sampler) -> str:
    place = line_that_runs(
        type(sampler), r"default_rng\(\)|RandomState\(|\brandom\.(?!default_rng)[a-z]"
    )
    return place or method_line(type(sampler), "step", "simulate")


def _draws(sampler: Sampler, rng: Any) -> Array:
    return sampler.simulate(3.0, dt=0.5, n_chains=2, rng=rng).draws


def _whitened_draws(sampler: Sampler, dt: float) -> tuple[Array, Array]:
    """Whiten, so that an error along a narrow direction is as plain as one along a wide one."""
    whiten = np.linalg.inv(square_root(sampler.target.covariance))
    draws = sampler.simulate(8 * dt, dt=dt, n_chains=_N_CHAINS, rng=0).draws
    return (draws - sampler.stationary_mean()) @ whiten.T, whiten


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _require_close(one: Array, other: Array, target: Gaussian, what: str, advice: str = "") -> None:
    gap = np.abs((one - other) / np.outer(target.std, target.std)).max()
    _require(gap < 1e-6, f"{what} differ by {gap:.2g} at unit diagonal. {advice}".strip())


def _require_average(samples: Array, expected: Array, what: str) -> None:
    standard = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    scores = np.abs(samples.mean(axis=0) - expected) / np.maximum(standard, 1e-300)
    _require(
        scores.max() < _STANDARD_ERRORS, f"{what} differ by {scores.max():.3g} standard errors."
    )
