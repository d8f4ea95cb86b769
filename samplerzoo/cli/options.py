"""Flags that more than one command takes."""

import contextlib
import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

import samplerzoo as sz
from samplerzoo.cli.messages import report

PATH = click.Path(dir_okay=False, path_type=Path)
INPUT = click.Path(path_type=Path)  # the readers have advice for a folder
Command = Callable[..., Any]
_SWITCHES = {"yes": True, "y": True, "on": True, "no": False, "n": False, "off": False}


def several(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Combine decorators, in the order in which they would be written."""
    return lambda command: functools.reduce(lambda f, wrap: wrap(f), reversed(decorators), command)


def _raise_limit(context: click.Context, parameter: click.Parameter, value: int | None) -> None:
    if value is not None:
        context.with_resource(sz.limits(**{str(parameter.name): value}))


def _limit(flag: str, text: str) -> Callable[[Command], Command]:
    return click.option(
        flag,
        type=click.IntRange(1),
        metavar="N",
        callback=_raise_limit,
        expose_value=False,
        help=text,
    )


limit_options = several(
    _limit("--max-dim", "Most dimensions accepted. The default is 5000."),
    _limit("--max-file-bytes", "Largest file accepted. The default is 1 GiB."),
)


def _parse_settings(
    context: click.Context, parameter: click.Parameter, settings: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """Turn each SAMPLER.OPTION=VALUE into options by sampler."""
    options: dict[str, dict[str, Any]] = {}
    for setting in settings:
        path, equals, text = setting.partition("=")
        sampler, _, option = path.strip().rpartition(".")
        if not (equals and sampler and option):
            raise click.BadParameter(
                f"{setting!r} must look like SAMPLER.OPTION=VALUE, as in optimal-skew.l2=0.3."
            )
        options.setdefault(sampler, {})[option.replace("-", "_")] = _parse_value(text.strip())
    return options


def _parse_value(text: str) -> Any:
    words = {"none": None, "null": None, "true": True, "false": False}
    for parse in (lambda word: words[word.lower()], int, float, json.loads):
        with contextlib.suppress(KeyError, ValueError):
            return parse(text)
    return text


def with_switches(cls: "type[sz.Sampler]", settings: dict[str, Any]) -> dict[str, Any]:
    """Read words such as no and off for options whose default is a boolean, since text is true."""
    from samplerzoo.registry import option_defaults

    defaults, typed = option_defaults(cls), dict(settings)
    for option, value in settings.items():
        default = defaults.get(option)
        if not isinstance(value, str) or isinstance(default, str):
            continue
        switch = _SWITCHES.get(value.lower())
        if isinstance(default, bool) and switch is not None:
            typed[option] = switch
        elif isinstance(default, bool) or switch is False:
            remedy = "For a switch, write true or false."
            report("Warning", f"{option} gets the text {value!r}. {remedy}")
    return typed


settings_option = click.option(
    "--set",
    "options",
    metavar="NAME.OPTION=X",
    multiple=True,
    callback=_parse_settings,
    help="Set a sampler's option, as in optimal-skew.l2=0.3. May be repeated.",
)


class NameList(click.Option):
    """A flag that takes names with commas between them, and may be repeated."""


def _joined(
    context: click.Context, parameter: click.Parameter, values: Sequence[str]
) -> str | None:
    return ",".join(values) or None


def _names(flag: str, text: str, metavar: str = "A,B*") -> Callable[[Command], Command]:
    return click.option(
        flag, cls=NameList, metavar=metavar, multiple=True, callback=_joined, help=text
    )


axes_option = functools.partial(_names, metavar="A,B,C")


run_options = several(
    _names("--select", "Keep only these variables: names, or patterns with * and ?."),
    _names("--exclude", "Leave out these variables."),
    click.option(
        "--burn-in", type=click.IntRange(0), metavar="N", help="Draws to cut from each chain."
    ),
    axes_option(
        "--axes",
        "The order of an array's axes, such as draw,variable,chain, or the leading axes of each "
        "parameter's array.",
    ),
    click.option("--weights", metavar="NAME", help="The column that holds the draws' weights."),
    click.option("--variable", metavar="NAME", help="The variable or sheet to read."),
    click.option("--encoding", metavar="NAME", help="The code page of a text file."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--header/--no-header", default=None, help="Whether the first row is labels."),
    click.option("--index/--no-index", default=None, help="Whether the first column is labels."),
)

reading_options = several(
    click.option(
        "--kind",
        type=click.Choice(["covariance", "precision", "samples", "model"]),
        metavar="KIND",
        help="What FILE holds: covariance, precision, samples or model. "
        "A sampler's own output needs no such hint.",
    ),
    run_options,
    click.option(
        "--diagonal/--no-diagonal", default=None, help="Whether a triangle has its diagonal."
    ),
    click.option("--mean", type=PATH, help="A file that holds the mean."),
    click.option("--mean-variable", metavar="NAME", help="The variable that holds the mean."),
    click.option(
        "--ridge",
        type=float,
        metavar="X",
        help="Repair the matrix by raising its diagonal by this fraction.",
    ),
    click.option(
        "--nearest",
        is_flag=True,
        default=None,
        help="Repair: take the nearest positive-definite matrix.",
    ),
)


gradients_option = click.option(
    "--gradients",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="The gradients that the run's draws took in all, if it did not record them.",
)
