"""Run the conformance checks: all at once, one by one, or as pytest cases."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from samplerzoo import registry
from samplerzoo._authorship import blamed
from samplerzoo.black_box import deadline
from samplerzoo.black_box.sampler import SimulatedSampler
from samplerzoo.errors import SamplerZooWarning, SkipSampler, UnstableError, missing_extra, warn
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.testing.behaviour import UndeclaredWarning
from samplerzoo.testing.checks import CHECKS
from samplerzoo.testing.subject import Subject

_Check = Callable[[Subject], None]
_SECONDS = 45  # which leaves a quarter of a minute to finish whatever cannot be interrupted


class OutOfTimeWarning(SamplerZooWarning):
    """Some checks neither passed nor failed, since the sampler is too slow for them."""


def check_sampler(
    sampler: str | type[Sampler], target: Gaussian | None = None, **options: Any
) -> None:
    """Check that a sampler keeps the promises of the interface.

    Its simulation must agree with the mean and the lagged covariance that it declares, at each time
    scale that K has. A class that sets ``exact = True`` must also sample the target, and one that
    sets ``jointly_gaussian = True`` must have the fourth moments of a Gaussian process.

    The checks stop within a minute, unless `run_budget` is among the options.

    Parameters
    ----------
    sampler : str or type
        A registered name, or a class.
    target : Gaussian, optional
        The default has three correlated variables and a mean that is not zero.
    **options
        Passed to ``build``.

    Raises
    ------
    AssertionError
        If any check fails. The message names each property that fails, and says how. If the sampler
        cannot be run at all, it reports only that.
    InvalidArgumentError
        If the sampler's name or an option is unknown.

    Warns
    -----
    SamplerZooWarning
        If the sampler does not sample the target, and its class does not set `exact`. Or if it is
        not jointly Gaussian, and its class does not set `jointly_gaussian`. Or if the time ran
        out before every check had a verdict.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> sz.testing.check_sampler("langevin", noise_std=0.5)  # silent, since all is well
    """
    faults = [fault for _, fault in outcomes(sampler, target, **options) if fault is not None]
    if faults:
        raise AssertionError("\n".join(map(str, faults))) from faults[0].__cause__


def parametrize_with_checks(
    samplers: Iterable[str | type[Sampler]], target: Gaussian | None = None, **options: Any
) -> Any:
    """Make a pytest case of each check for each sampler.

    Parameters
    ----------
    samplers : iterable of str or type
        Registered names, or classes.
    target, **options
        As for :func:`check_sampler`. Each case has a minute of its own.

    Returns
    -------
    pytest.MarkDecorator
        It supplies the arguments `sampler` and `check` to a test.

    Raises
    ------
    MissingExtraError
        If pytest is not installed.

    Examples
    --------
    ::

        @parametrize_with_checks([Mine])
        def test_conformance(sampler, check):
            check(sampler)
    """
    with missing_extra("pytest", extra="testing"):
        import pytest

    show_without_failing = [
        pytest.mark.filterwarnings(f"always::{warning.__module__}.{warning.__name__}")
        for warning in (UndeclaredWarning, OutOfTimeWarning)
    ]
    cases = [
        pytest.param(
            cls,
            functools.partial(_run_alone, check, target=target, options=options),
            id=f"{getattr(cls, 'name', cls.__name__)}-{check.__name__}",
            marks=show_without_failing,
        )
        for cls in map(registry.sampler_class, samplers)
        for check in CHECKS
    ]
    return pytest.mark.parametrize(("sampler", "check"), cases)


def outcomes(
    sampler: str | type[Sampler], target: Gaussian | None = None, **options: Any
) -> Iterator[tuple[str, AssertionError | None]]:
    """Yield each check's name, with its failure or None.

    One that cannot even run ends them. So does the deadline, with a warning.
    """
    cls = registry.sampler_class(sampler)
    registry.check_option_names(cls, options)
    subject, end = _subject(cls, target, options), _deadline_for(options)
    for at, check in enumerate(CHECKS):
        try:
            _run(check, subject, end)
        except deadline.OutOfTimeError:
            _warn_of_no_verdict(cls, CHECKS[at:])
            return
        except AssertionError as fault:
            yield check.__name__, fault
            if check is CHECKS[0] and fault.__cause__ is not None:
                return
        else:
            yield check.__name__, None


def _subject(cls: type[Sampler], target: Gaussian | None, options: dict[str, Any]) -> Subject:
    if target is None:
        target = Gaussian([[3.0, 1.2, -0.5], [1.2, 2.0, 0.4], [-0.5, 0.4, 1.0]], [1.0, -2.0, 0.5])
    return Subject(cls, target, options)


def _run_alone(
    check: _Check, cls: type[Sampler], target: Gaussian | None, options: dict[str, Any]
) -> None:
    try:
        _run(check, _subject(cls, target, options), _deadline_for(options))
    except deadline.OutOfTimeError:
        _warn_of_no_verdict(cls, [check])


def _deadline_for(options: dict[str, Any]) -> float:
    return deadline.after(_SECONDS if options.get("run_budget") is None else math.inf)


def _warn_of_no_verdict(cls: type[Sampler], checks: Sequence[_Check]) -> None:
    message = (
        f"The checks could not tell within a minute whether {registry.own_name(cls)} is right. "
        f"There is no verdict on {', '.join(check.__name__ for check in checks)}. "
    )
    if issubclass(cls, SimulatedSampler):
        message += (
            "Either it is slow to simulate, or its chains mix slowly or never, as when a velocity "
            "is never refreshed. Give a shorter run_duration, and a run_dt to suit any simulate() "
            "of your own. Or give a run_budget, and the checks take as long as they need."
        )
    else:
        message += "Try a smaller target, or let simulate() advance all chains at once."
    warn(message, OutOfTimeWarning)


def _run(check: _Check, subject: Subject, end: float) -> None:
    cls = subject.cls
    try:
        with deadline.ending_at(end):
            deadline.require_time()
            check(subject)
    except deadline.OutOfTimeError:
        raise
    except AssertionError as fault:
        raise AssertionError(f"{check.__name__}: {fault}") from fault.__cause__
    except SkipSampler as reason:
        raise AssertionError(
            f"{check.__name__}: It skipped the target ({reason}). Pass a target that it takes."
        ) from reason
    except UnstableError as error:
        signs = "A wrong sign is a common cause: the drift must pull towards the mean."
        raise AssertionError(f"{check.__name__}: {blamed(error, cls)} {signs}") from error
    except Exception as error:
        raise AssertionError(f"{check.__name__}: {blamed(error, cls)}") from error
