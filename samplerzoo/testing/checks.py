"""The checks of the interface, and the list of all. Each raises `AssertionError` if it fails."""

import contextlib
import io
import pickle
import random
from typing import Any

import numpy as np

from samplerzoo._authorship import line_that_runs, method_line
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagIntegral, HasLagStatistics, Streams
from samplerzoo.errors import SkipSampler
from samplerzoo.measures import answers
from samplerzoo.measures.choice import is_estimated
from samplerzoo.measures.quadrature import integrate
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.testing import behaviour, decay, independence
from samplerzoo.testing.subject import Subject, time_unit
from samplerzoo.trace import require_trace


def shapes(subject: Subject) -> None:
    """Every method returns finite values of the documented shape."""
    fresh = subject.build()
    duration, dt, lag = (share * time_unit(fresh) for share in (1.24, 0.25, 0.5))
    trace = require_trace(fresh.simulate(duration, dt=dt, n_chains=2, rng=0))
    sampler, dim = subject.sampler, subject.target.dim
    alone = sampler.lagged_covariance(lag)
    try:
        for_one, for_two = (sampler.lagged_covariance(lags) for lags in ([lag], [0.0, 2 * lag]))
    except (TypeError, ValueError) as error:
        error.add_note("lagged_covariance() must also take a list of lags, and stack the results.")
        raise
    for call, value, shape in [
        ("stationary_mean()", sampler.stationary_mean(), (dim,)),
        ("stationary_covariance()", sampler.stationary_covariance(), (dim, dim)),
        (f"lagged_covariance({lag:g})", alone, (dim, dim)),
        (f"lagged_covariance([{lag:g}])", for_one, (1, dim, dim)),
        (f"lagged_covariance([0, {2 * lag:g}])", for_two, (2, dim, dim)),
        (f"simulate({duration:g}, dt={dt:g}, n_chains=2)", trace.draws, (2, 5, dim)),
    ]:
        answers.checked(call, value, shape)
    _require(np.allclose(np.diff(trace.times) / dt, 1), "The times are not dt apart.")


def lag_zero_is_the_covariance(subject: Subject) -> None:
    """K(0) is the stationary covariance, which is symmetric and positive definite."""
    sampler, target = subject.sampler, subject.target
    covariance = sampler.stationary_covariance()
    _require_close(sampler.lagged_covariance(0.0), covariance, target, "K(0) and the covariance")
    _require_close(covariance, covariance.T, target, "The covariance and its transpose")
    scaled = covariance / np.outer(target.std, target.std)
    _require(np.linalg.eigvalsh(scaled)[0] > 0, "The covariance is not positive definite.")


def negative_lag_is_the_transpose(subject: Subject) -> None:
    """K(−τ) = K(τ)ᵀ, whether lags are given singly or together."""
    sampler, target = subject.sampler, subject.target
    for lag in _time_scale(sampler) * np.array([0.6, 3.4]):
        forward, backward = sampler.lagged_covariance(np.array([lag, -lag]))
        _require_close(sampler.lagged_covariance(lag), forward, target, "K alone and in a list")
        _require_close(
            backward,
            forward.T,
            target,
            f"K(-{lag:g}) and the transpose of K({lag:g})",
            "For a negative lag, compute K at abs(lag) and transpose it.",
        )


def lagged_covariance_decays_without_jumps(subject: Subject) -> None:
    """K falls to zero, and is continuous beyond lag 0, as that of any process that mixes is."""
    if is_estimated(subject.sampler):
        return
    K, place = (
        decay.standardized(subject.sampler),
        method_line(subject.cls, "lagged_covariance"),
    )
    if floor := decay.floor_of(K):
        raise AssertionError(
            f"K does not decay: at long lags it stays at {floor:.2g} of K(0), so the sampler would "
            f"never forget where it began.{place}"
        )
    if jump := decay.jump_of(K):
        raise AssertionError(
            f"K jumps by {jump[1]:.2g} at a lag of {jump[0]:.3g}, at unit diagonal, which no "
            "lagged covariance does. Do not cut its tail off. For a chain that holds its state, "
            f"interpolate K between the steps.{place}"
        )


def shortcuts_agree(subject: Subject) -> None:
    """Any closed forms, and ``stream``, agree with the three basic methods."""
    sampler, target = subject.sampler, subject.target
    scale = _time_scale(sampler)
    if isinstance(sampler, Streams):
        chunks = sampler.stream(4 * scale, dt=scale / 5, n_chains=2, rng=0)
        streamed = np.hstack([chunk.draws for chunk in chunks])
        whole = sampler.simulate(4 * scale, dt=scale / 5, n_chains=2, rng=0).draws
        _require(np.array_equal(streamed, whole), "stream() and simulate() give different draws.")
    if isinstance(sampler, HasLagStatistics):
        lags = scale * (0.4 + 1.3 * np.arange(16))
        diagonals = np.einsum("kii->ki", sampler.lagged_covariance(lags))
        stated = sampler.lag_statistics(0.4 * scale, 1.3 * scale, len(lags))[0]
        error = (stated - diagonals) / target.std**2
        _require(np.abs(error).max() < 1e-6, "lag_statistics() is not the diagonal of K.")
    if isinstance(sampler, HasLagIntegral) and not is_estimated(sampler):
        closed = sampler.lag_integral(np.ones(target.dim))
        summed = integrate(lambda lag: float(np.sum(answers.lagged(sampler, lag) ** 2)))
        _require(
            abs(closed - summed) <= 1e-5 * summed,
            f"lag_integral() gives {closed:.6g}, but integrating K gives {summed:.6g}.",
        )


def seed_decides_the_draws(subject: Subject) -> None:
    """The same seeds give the same sampler and draws, and another seed gives other draws."""
    sampler = subject.build()
    draws = _draws(sampler, 1)
    if not np.array_equal(draws, _draws(sampler, 1)):
        raise AssertionError(
            "One seed gave two different runs. Draw every random number from the `rng` that is "
            f"passed in, and make no generator of your own.{_other_generator(sampler)}"
        )
    _require(np.array_equal(draws, _draws(subject.build(), 1)), "One seed built two samplers.")
    _require(not np.array_equal(draws, _draws(sampler, 2)), "Two seeds gave the same run.")
    _require(not np.array_equal(draws[0], draws[1]), "Two chains of one run are the same.")
    one, other = (_draws(sampler, np.random.default_rng(1)) for _ in range(2))
    _require(np.array_equal(one, other), "Equal generators gave different runs.")


def global_generator_is_untouched(subject: Subject) -> None:
    """Neither ``numpy.random`` nor ``random`` is seeded or drawn from."""

    def states() -> tuple[Any, Any]:
        return np.random.get_state(), random.getstate()  # noqa: NPY002

    callers = states()
    try:
        # Move both on, or seeding them again as an earlier call did would go unseen.
        np.random.random(), random.random()  # noqa: NPY002
        before, sampler = pickle.dumps(states()), subject.build()
        for seed in (0, None):
            _draws(sampler, seed)
        fault = f"A global generator was used. Use `rng` alone.{_other_generator(sampler)}"
        _require(pickle.dumps(states()) == before, fault)
    finally:
        np.random.set_state(callers[0])  # noqa: NPY002
        random.setstate(callers[1])


def inputs_are_unchanged(subject: Subject) -> None:
    """Arguments are not written to, and writing to a result does not change the sampler."""
    target = subject.target
    own = Gaussian(target.covariance, target.mean)
    sampler, start = subject.on(own).build(), target.mean + 1.0
    unit = time_unit(sampler)
    lags = np.array([-unit, unit / 2])
    sampler.simulate(unit, dt=unit / 10, start=start, rng=0)
    if is_estimated(sampler):
        sampler = subject.sampler  # whose run has been made already
    sampler.lagged_covariance(lags)
    _require(np.array_equal(start, target.mean + 1.0), "simulate() changed `start`.")
    _require(lags.tolist() == [-unit, unit / 2], "lagged_covariance() changed `lag`.")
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


def survives_pickling(subject: Subject) -> None:
    """A pickled copy, as a sweep makes for its workers, gives the same draws."""
    sampler, buffer = subject.build(), io.BytesIO()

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


def one_dimension_works_or_skips(subject: Subject) -> None:
    """N = 1 either works or raises `SkipSampler`."""
    scalar = subject.on(Gaussian([[2.0]], [1.0]))
    with contextlib.suppress(SkipSampler):
        shapes(scalar)
        lag_zero_is_the_covariance(scalar)


CHECKS = (
    shapes,
    lag_zero_is_the_covariance,
    negative_lag_is_the_transpose,
    lagged_covariance_decays_without_jumps,
    independence.chains_are_independent,
    behaviour.samples_the_target,
    behaviour.simulation_has_the_declared_mean,
    behaviour.simulation_has_the_declared_lagged_covariance,
    behaviour.simulation_has_the_assumed_fourth_moments,
    behaviour.simulation_begins_at_the_start,
    behaviour.simulation_keeps_time,
    independence.cost_is_that_of_one_chain,
    seed_decides_the_draws,
    global_generator_is_untouched,
    inputs_are_unchanged,
    survives_pickling,
    one_dimension_works_or_skips,
    shortcuts_agree,
)


def _time_scale(sampler: Sampler) -> float:
    """Return a lag at which K has begun to change. An estimated K is known only at short ones."""
    return (
        time_unit(sampler) / 2 if is_estimated(sampler) else decay.shortest(decay.whitened(sampler))
    )


def _other_generator(sampler: Sampler) -> str:
    place = line_that_runs(
        type(sampler), r"default_rng\(\)|RandomState\(|\brandom\.(?!default_rng)[a-z]"
    )
    return place or method_line(type(sampler), "step", "simulate")


def _draws(sampler: Sampler, rng: Any) -> Array:
    dt = time_unit(sampler) if getattr(sampler, "step_duration", None) else _time_scale(sampler)
    return sampler.simulate(12 * dt, dt=dt, n_chains=2, rng=rng).draws


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _require_close(one: Array, other: Array, target: Gaussian, what: str, advice: str = "") -> None:
    gap = np.abs((one - other) / np.outer(target.std, target.std)).max()
    _require(gap < 1e-6, f"{what} differ by {gap:.2g} at unit diagonal. {advice}".strip())
