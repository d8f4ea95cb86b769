"""Every error and warning that samplerzoo raises on purpose."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_OUR_PACKAGES = ("samplerzoo", "samplerzoo_plugins", "contextlib", "functools")
RESCALE_ADVICE = (
    "If the variances differ widely, use --standardize (target.standardized() in Python). "
    "If some variables are nearly collinear, leave one out with --exclude."
)


class SamplerZooError(Exception):
    """Root of all samplerzoo errors."""


class InvalidArgumentError(SamplerZooError, ValueError):
    """An argument or option has a name or a value that cannot be used."""


class InvalidTargetError(SamplerZooError, ValueError):
    """The matrix, draws or model given do not define a Gaussian."""


class NotAMatrixError(InvalidTargetError):
    """What was read as a matrix is a table of another shape, which could be draws."""


class NotARunError(InvalidTargetError, InvalidArgumentError):
    """What was given as draws is a matrix."""

    @classmethod
    def for_a_matrix(cls, size: int | None = None) -> "NotARunError":
        """Make the error, which says what can be done with a matrix."""
        shape = f"{size} × {size} " if size else ""
        return cls(
            f"It is a {shape}matrix, such as a covariance, and not the draws of a run. To rank "
            "samplers on it, use `samplerzoo compare`. In Python, read it with load_target, or "
            "give it as samplerzoo.Gaussian(covariance)."
        )


class UnstableError(SamplerZooError, ValueError):
    """The dynamics do not decay, so they have no stationary distribution."""


class PrecisionError(SamplerZooError, ArithmeticError):
    """A figure cannot be computed reliably in double precision."""


class RunTooShortError(SamplerZooError, RuntimeError):
    """A simulated sampler's recorded run cannot support the estimate asked for."""


class LimitError(SamplerZooError, ValueError):
    """An input or a result is larger than the current :func:`~samplerzoo.limits` allow."""


class FileError(SamplerZooError, OSError):
    """A file cannot be opened or written, or a saved one is damaged or too new."""


class PluginError(SamplerZooError):
    """A plugin or a sampler breaks the interface."""


class MissingExtraError(SamplerZooError, ImportError):
    """An optional dependency is not installed."""


class SkipSampler(SamplerZooError):
    """Raised by ``build`` when a sampler does not apply. The message is the reason."""


class ConvergenceError(SamplerZooError, RuntimeError):
    """An optimiser did not reach a valid sampler.

    Attributes
    ----------
    best : Sampler or None
        The best sampler found. It does not sample the target to the tolerance asked.
    mismatch : float or None
        The relative error of its stationary covariance.
    """

    def __init__(self, message: str, *, best: Any = None, mismatch: float | None = None) -> None:
        super().__init__(message)
        self.best = best
        self.mismatch = mismatch


class SamplerZooWarning(UserWarning):
    """A result is valid, but something about it deserves a look."""


def warn(message: str, category: type[Warning] = SamplerZooWarning) -> None:
    """Issue a warning at the line of the user's code that led to it, however deep this is."""
    frame, stacklevel = sys._getframe(1), 2
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame, stacklevel = frame.f_back, stacklevel + 1
    warnings.warn(message, category, stacklevel=stacklevel)


def describe(error: BaseException) -> str:
    """Put an exception on one line, after any notes, and with its type unless it is ours."""
    text = " ".join(str(error).split())
    if not isinstance(error, SamplerZooError):
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return " ".join([*getattr(error, "__notes__", ()), text])


@contextmanager
def missing_extra(package: str, *, extra: str) -> Iterator[None]:
    """Turn a failed import inside the block into an error that says what to install."""
    try:
        yield
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {package}, from samplerzoo's '{extra}' extra. Run `pip install "
            f'{package}`, or `pip install ".[{extra}]"` in a clone of samplerzoo.'
        ) from error
