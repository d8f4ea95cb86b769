"""The checks of what a sampler's draws do. Each raises `AssertionError` if its property fails."""

import numpy as np
import scipy.linalg

from samplerzoo._authorship import method_line
from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics, IsEstimated
from samplerzoo.errors import SamplerZooWarning, warn
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.measures import answers
from samplerzoo.measures.bias import is_biased
from samplerzoo.measures.gaussianity import claim_of
from samplerzoo.registry import own_name
from samplerzoo.sampler import ANOTHER_TARGET, Sampler
from samplerzoo.targets.gaussian import Gaussian, is_the_same
from samplerzoo.testing import causes, decay, moments
from samplerzoo.testing.subject import Subject, is_stepped

_STARTS = 400  # enough to tell a draw that follows its start from one that does not
# Hidden state may begin in any way. So the mean squared move from a start may exceed what K says,
# by this share of the way to that of a draw which ignores the start.
_LEEWAY = 0.15
_THINNING = 4  # the ratio of the two values of dt at which a simulation is timed
_DRAWS_FOR_THE_SHAPE = 512  # of each chain of a recorded run, whose neighbouring draws add little


class UndeclaredWarning(SamplerZooWarning):
    """A sampler lacks a property, and its class does not say whether that is meant."""


def samples_the_target(subject: Subject) -> None:
    """The draws have the target's mean, covariance and shape, unless the class sets exact = False.

    If the class does not set `exact`, a bias is only a warning.
    """
    sampler, target = subject.sampler, subject.target
    claim = sampler.exact if isinstance(sampler.exact, bool | np.bool_) else None
    if claim is not None and not claim:
        return
    if is_the_same(sampler.target, target) and not is_biased(sampler):
        bias, methods = _wrong_shape(subject), ["step", "simulate"]
    else:
        bias = _about_the_bias(sampler, target)
        methods = ["step", "build", "__init__", "stationary_covariance", "simulate"]
    if bias and claim:
        raise AssertionError(
            f"It does not sample the target: {bias} If it is biased by design, set exact = False "
            f"on its class.{method_line(type(sampler), *methods)}"
        )
    if bias:
        warn(
            f"{own_name(type(sampler))} does not sample the target: {bias} "
            "If it should be exact, set exact = True on its class, and this will fail the checks. "
            "If it is biased by design, set exact = False.",
            UndeclaredWarning,
        )


def simulation_has_the_declared_mean(subject: Subject) -> None:
    """Draws average to ``stationary_mean()``, which for a simulated sampler is their average."""
    if not isinstance(subject.sampler, IsEstimated):
        for run in subject.runs:
            _blame_the_simulation(subject, moments.wrong_mean(subject.sampler, run))


def simulation_has_the_declared_lagged_covariance(subject: Subject) -> None:
    """Products of draws average to K, at every time scale that K has."""
    sampler, target = subject.sampler, subject.target
    if not isinstance(sampler, IsEstimated):
        _blame_the_simulation(subject, subject.disagreement_with_k)
        return
    # Its K is that of its own run, so what can fail is that the run is stationary.
    squares = np.mean(((sampler.recorded_run().draws - target.mean) / target.std) ** 2, axis=2)
    early, late = (part.mean(axis=1) for part in np.array_split(squares, 8, axis=1)[::7])
    if off := moments.standard_errors_off(early - late, 0):
        raise AssertionError(
            f"The spread early and late in the run differ by {off:.3g} standard errors."
        )


def simulation_has_the_assumed_fourth_moments(subject: Subject) -> None:
    """The fourth moments behind the covariance error are those of the draws.

    If the class does not set `jointly_gaussian`, a mismatch is only a warning.
    """
    sampler, claim = subject.sampler, claim_of(subject.sampler)
    if claim is False or isinstance(sampler, IsEstimated) or subject.disagreement_with_k:
        return  # the evaluator simulates them, or a wrong K has a check of its own
    faults = (moments.wrong_fourth_moments(sampler, run) for run in subject.runs)
    if not (fault := next(filter(None, faults), "")):
        return
    remedy = "Set jointly_gaussian = False on its class, and the covariance error is simulated."
    if isinstance(sampler, HasLagStatistics) and method_line(type(sampler), "lag_statistics"):
        cause = "does not have the g that its lag_statistics() gives"
    else:
        cause = "is not jointly Gaussian"
    message = f"{cause}, so its covariance error would be wrong. {fault} {remedy}"
    if claim:
        _blame_the_simulation(subject, f"It {message}")
    warn(f"{own_name(type(sampler))} {message}", UndeclaredWarning)


def simulation_begins_at_the_start(subject: Subject) -> None:
    """A run from a given state begins there, and goes on from there."""
    sampler = subject.sampler
    target, K = sampler.target, decay.whitened(sampler)
    if isinstance(sampler, IsEstimated):
        dt = float(sampler.recorded_run().times[1])  # its K is not known at any shorter lag
    else:
        dt = decay.shortest(K) / 10

    noise = np.random.default_rng(subject.seed).standard_normal((_STARTS, target.dim))
    starts = answers.mean(sampler) + noise @ square_root(answers.covariance(sampler)).T
    far_away = target.mean + 30 * target.std
    first = subject.draws(2, dt / 1000, 2, stream=100, start=far_away)[:, 0]
    draws = subject.draws(2, dt, _STARTS, stream=101, start=starts)
    if np.any(np.abs(np.vstack([first - far_away, draws[:, 0] - starts])) > target.std):
        _blame_the_simulation(subject, "The first draw is not `start`, or its row for each chain.")

    if is_stepped(sampler):
        return  # it is we who set its state, and its further columns need not suit that

    # Where K decays alike in all directions its axes are arbitrary, and can miss a single variable.
    both_ways = K(dt) + K(dt).T
    each_variable = target.whitening.T / np.linalg.norm(target.whitening, axis=1)
    axes = np.hstack([np.linalg.eigh(both_ways)[1], each_variable])
    shared, if_ignored = (np.diag(axes.T @ matrix @ axes) for matrix in (both_ways, 2 * K(0.0)))
    allowed = if_ignored - shared + _LEEWAY * np.abs(shared)
    moves = ((draws[:, 1] - starts) @ target.whitening @ axes) ** 2
    too_far = moves.mean(axis=0) > allowed
    if too_far.any() and moments.standard_errors_off(moves[:, too_far], allowed[too_far]):
        _blame_the_simulation(
            subject,
            f"The first draw is `start`, but the second, only {dt:g} later, does not follow from "
            "it. Set the state of the chain to `start`, less any mean that is added back later.",
        )


def simulation_keeps_time(subject: Subject) -> None:
    """A black box moves as far in a given time, whatever the dt at which it is recorded."""
    sampler = subject.sampler
    if not isinstance(sampler, IsEstimated) or is_stepped(sampler):
        return  # its draws are compared with K, or it is we who keep its time
    dt = float(sampler.recorded_run().times[1])
    # It may round dt to its own steps, or take one step of dt. Then one comparison still holds.
    if _moves_differ(subject, dt / _THINNING) and _moves_differ(subject, dt):
        _blame_the_simulation(
            subject,
            f"Its speed depends on dt: one draw at dt = {_THINNING * dt:g} and {_THINNING} draws "
            f"at dt = {dt:g} move different distances, so no figure in time would be right. "
            "Advance by the time dt between draws, and not by a fixed number of steps. Or write "
            "step() in place of simulate(), and the time is kept for you.",
        )


def _moves_differ(subject: Subject, dt: float) -> bool:
    """Tell whether draws that are further apart than `dt` move unlike these do in the same time."""

    def squared_moves(draws: Array, apart: int) -> Array:
        moves = (draws[:, apart:] - draws[:, :-apart]) @ subject.sampler.target.whitening
        return np.asarray(np.mean(moves**2, axis=1))

    fine = subject.draws(8 * _THINNING + 1, dt, _STARTS, stream=102)
    coarse = squared_moves(subject.draws(9, _THINNING * dt, _STARTS, stream=103), 1)
    sooner, on_time, later = (squared_moves(fine, _THINNING + more) for more in (-1, 0, 1))
    # A draw more or less allows for an error of 25% in the speed. In a chain that oscillates from
    # draw to draw that would allow for anything, so it counts for half of the move at most.
    leeway = np.abs(np.mean([sooner - on_time, later - on_time], axis=1)).max(axis=0)
    leeway = np.minimum(leeway, on_time.mean(axis=0) / 2)
    return bool(moments.standard_errors_off(coarse - on_time, 0, ignored=leeway))


def _blame_the_simulation(subject: Subject, fault: str) -> None:
    if fault:
        raise AssertionError(fault + method_line(type(subject.sampler), "simulate"))


def _wrong_shape(subject: Subject) -> str:
    """Look at the first draws apart from the rest, since later ones may mix towards a Gaussian."""
    parts: list[Array] = []
    if isinstance(subject.sampler, IsEstimated):
        draws = subject.sampler.recorded_run().draws
        parts = [draws[:, :: max(1, draws.shape[1] // _DRAWS_FOR_THE_SHAPE)]]
    elif not subject.disagreement_with_k:
        parts = [np.vstack([run.deviations[:, :1] for run in subject.runs])]
        parts += [run.deviations[:, 4::4] for run in subject.runs]
    return next(filter(None, map(moments.wrong_shape, parts)), "")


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
    if causes.rejects_moves(sampler):
        cause = f"{causes.ACCEPTANCE} If that is right: {cause}"
    return f"{size}. {cause}"
