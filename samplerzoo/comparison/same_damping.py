"""Give a network a damping of 1, by a search over its option ``noise_std``.

In the paper's family, W = I + (S − σ_ξ² I) Σ⁻¹, the damping is σ_ξ² tr(Σ⁻¹) / N for any S. So the
search begins where σ_ξ² is the harmonic mean of Σ's eigenvalues, and most networks need no other
trial. For the rest it is a secant method on log(damping) against log σ_ξ. Each trial starts
afresh from the same seed, since a warm start can hold a search in an optimum that is 10% slower.
"""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs

from samplerzoo import registry
from samplerzoo._formatting import number
from samplerzoo._settings import declared
from samplerzoo.comparison.evaluation import price
from samplerzoo.comparison.lineup import realize
from samplerzoo.comparison.terms import misses_unit_damping
from samplerzoo.dynamics.chain import LinearChain
from samplerzoo.errors import SkipSampler, describe
from samplerzoo.measures.slowing import langevin_damping, slowing_cost
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian

NOISE = "noise_std"
_AIM = 0.02  # in log(damping). The verdict calls a smaller lead a tie.
_MOST_TRIALS = 10  # twice what optimal-skew usually takes behind a synapse
_USUAL_SLOPE = 2.0  # the damping is in proportion to the variance of the noise
_LEAST_TRUSTED_SLOPE = 0.5
_NO_EFFECT = 1e-6  # a change in log(damping) that is only rounding
_LONGEST_STEP = math.log(100)
_RETREAT = 0.25  # the share of a step that is taken back if its trial fails

Builder = Callable[[Mapping[str, Any]], Sampler]


class _Trial(NamedTuple):
    log_noise: float
    log_damping: float


def realize_on_terms(
    label: str,
    entry: type[Sampler] | Sampler,
    target: Gaussian,
    options: Mapping[str, Any],
    seed: int,
    equal_damping: bool,
) -> tuple[Sampler, str]:
    """Build an entry as `realize` does, and on request with the damping nearest to 1.

    The text says why a network that was to have a damping of 1 does not, and is otherwise empty.
    """
    build = functools.partial(realize, label, entry, target, seed=seed)
    if not equal_damping:
        return build(options), ""
    sampler, reason = None, _why_left_alone(entry, options)
    if inspect.isclass(entry) and not reason:
        sampler, reason = _search(build, target, options)
    if sampler is None:
        sampler = build(options)
    return sampler, reason if misses_unit_damping(price(sampler).get("damping")) else ""


def _why_left_alone(entry: type[Sampler] | Sampler, options: Mapping[str, Any]) -> str:
    if not inspect.isclass(entry):
        return "It was already built, so its damping was left as it is. Give its name or class."
    if options.get(NOISE) is not None or _has_a_line_for_the_noise(entry):
        return f"Its {NOISE} was set, so its damping was left as it is."
    if issubclass(entry, LinearChain) or not registry.takes_option(entry, NOISE):
        return f"It has no option {NOISE}, by which its damping could be set."
    return ""


def _has_a_line_for_the_noise(cls: type) -> bool:
    """Tell ``noise_std = 2`` in a class body from a field, whose value is only a default."""
    return NOISE not in attrs.fields_dict(cls) and declared(cls, NOISE) is not None


def _search(
    build: Builder, target: Gaussian, options: Mapping[str, Any]
) -> tuple[Sampler | None, str]:
    """Return the nearest network, if any could be built, and what to say if it is not near."""
    log_noise = math.log(target.eigenvalues[0] / langevin_damping(target)) / 2
    trials: list[_Trial] = []
    nearest = None
    reason = f"No {NOISE} was found that gives it a damping of 1, so the nearest is shown."
    for _ in range(_MOST_TRIALS):
        try:
            sampler = build({**options, NOISE: math.exp(log_noise)})
            damping = price(sampler).get("damping", 0)
            if damping <= 0:  # it is no network, or has no damping to scale
                break
            slowing_cost(sampler)  # a network that is too stiff to measure would lose its row
        except SkipSampler:
            raise
        except Exception as error:
            failure = f"With {NOISE}={number(math.exp(log_noise))} it failed: {describe(error)}"
            reason = f"It could not be given a damping of 1. {failure}"
            if not trials:
                break
            log_noise += _RETREAT * (trials[-1].log_noise - log_noise)
            continue
        miss = math.log(damping)
        if all(abs(miss) < abs(trial.log_damping) - _NO_EFFECT for trial in trials):
            nearest = sampler
        trials.append(_Trial(log_noise, miss))
        if (following := _next_log_noise(trials)) is None:
            break
        log_noise = following
    return nearest, reason


def _next_log_noise(trials: list[_Trial]) -> float | None:
    """Return where to try next, or None if the search is over."""
    last = trials[-1]
    if abs(last.log_damping) < _AIM:
        return None
    if len(trials) == 1:
        return last.log_noise - last.log_damping / _USUAL_SLOPE
    if beyond := [trial for trial in trials if trial.log_damping * last.log_damping < 0]:
        other = min(beyond, key=lambda trial: abs(trial.log_noise - last.log_noise))
        return last.log_noise - last.log_damping / _slope(other, last)
    if abs(last.log_damping - trials[-2].log_damping) < _NO_EFFECT:
        return None
    *earlier, slope = itertools.starmap(_slope, itertools.pairwise(trials))
    is_a_power_law = bool(earlier) and math.isclose(slope, earlier[-1], rel_tol=0.2)
    if slope >= _LEAST_TRUSTED_SLOPE or is_a_power_law:
        step = -last.log_damping / slope
    else:  # behind a synapse, the damping of a rotation has a hump, which has to be crossed
        step = 2 * (last.log_noise - trials[-2].log_noise)
    return last.log_noise + max(-_LONGEST_STEP, min(step, _LONGEST_STEP))


def _slope(one: _Trial, other: _Trial) -> float:
    return (other.log_damping - one.log_damping) / (other.log_noise - one.log_noise)
