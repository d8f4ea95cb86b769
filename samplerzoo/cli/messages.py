"""Errors and warnings as single lines on standard error."""

import contextlib
import io
import sys
import warnings
from typing import Any, NoReturn

import click

import samplerzoo as sz
from samplerzoo.errors import describe

INTERRUPTED = 130


class Program(click.Group):
    """Reports each error and warning as one line on standard error."""

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # for labels that the terminal cannot show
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


def quiet_plugins() -> contextlib.AbstractContextManager[Any]:
    """Send whatever a plugin prints to standard error, where it cannot spoil the results."""
    return contextlib.redirect_stdout(sys.stderr)
