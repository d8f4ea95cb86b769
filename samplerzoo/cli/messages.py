"""Errors and warnings as single lines on standard error."""

import contextlib
import ctypes
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

import click

import samplerzoo as sz
from samplerzoo.errors import describe

INTERRUPTED = 130


class Program(click.Group):
    """Reports each error and warning as one line on standard error."""

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs |= {"standalone_mode": False, "windows_expand_args": False}
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for labels that it cannot encode
        with warnings.catch_warnings():
            warnings.simplefilter("default", sz.SamplerZooWarning)
            warnings.showwarning = lambda message, *_, **__: report("Warning", str(message))
            try:
                sys.exit(super().main(*args, **kwargs))
            except click.exceptions.NoArgsIsHelpError as error:
                click.echo(error.format_message())
                sys.exit(0)
            except click.ClickException as error:
                report("Error", error.format_message())
                sys.exit(error.exit_code)
            except click.Abort:
                sys.exit(INTERRUPTED)
            except (sz.SamplerZooError, OSError, MemoryError) as error:
                report("Error", describe(error))
                sys.exit(1)


def report(level: str, message: str) -> None:
    """Print one line on standard error."""
    click.echo(f"{level}: {' '.join(message.split())}", err=True)


@contextlib.contextmanager
def reported_warnings() -> Iterator[list[str]]:
    """Print each warning of a block once, even if it fails, and list them for the record."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield notes
    finally:
        notes += dict.fromkeys(str(warning.message) for warning in caught)
        for note in notes:
            report("Warning", note)


@contextlib.contextmanager
def quiet_plugins() -> Iterator[None]:
    """Send what a plugin prints to standard error, where it cannot spoil the results.

    The descriptor is redirected too, for compiled code and child processes.
    """
    sys.stdout.flush()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a descriptor may be closed
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        stack.callback(_flush)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _flush() -> None:
    sys.stdout.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
