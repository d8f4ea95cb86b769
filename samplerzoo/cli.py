"""The samplerzoo command. It parses arguments, calls the library, and prints.

The library is imported on first use, so that ``--help`` answers without loading SciPy.
"""

import contextlib
import inspect
import json
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import click

import samplerzoo as sz
from samplerzoo.errors import describe

_INTERRUPTED = 130
_PATH = click.Path(dir_okay=False, path_type=Path)


class _Program(click.Group):
    """Reports each error and warning as one line on standard error."""

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["standalone_mode"] = False
        with warnings.catch_warnings():
            warnings.simplefilter("default", sz.SamplerZooWarning)
            warnings.showwarning = lambda message, *_, **__: _report("Warning", str(message))
            try:
                sys.exit(super().main(*args, **kwargs))
            except click.exceptions.NoArgsIsHelpError as error:
                click.echo(error.format_message())
                sys.exit(0)
            except click.ClickException as error:
                _report("Error", error.format_message())
                sys.exit(error.exit_code)
            except click.Abort:
                sys.exit(_INTERRUPTED)
            except (sz.SamplerZooError, OSError, MemoryError) as error:
                _report("Error", describe(error))
                sys.exit(1)


def _report(level: str, message: str) -> None:
    click.echo(f"{level}: {' '.join(message.split())}", err=True)


def _quiet_plugins() -> contextlib.AbstractContextManager[Any]:
    """Send whatever a plugin prints to standard error, where it cannot spoil the results."""
    return contextlib.redirect_stdout(sys.stderr)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sz.__version__, prog_name="samplerzoo")
def main() -> None:
    """Find which sampler mixes fastest on a Gaussian posterior, by how much, and at what price.

    Start with `samplerzoo compare`, which needs no file.
    """


@main.command("list")
def list_samplers() -> None:
    """Show the samplers, their options, and any broken plugins."""
    from samplerzoo import registry

    with _quiet_plugins():
        offers = registry.offers()
    for name, offer in offers.items():
        lines = [(offer.sampler.__doc__ or "").strip().partition("\n")[0]]
        if defaults := registry.option_defaults(offer.sampler):
            settings = (
                key if value is inspect.Parameter.empty else f"{key}={value}"
                for key, value in defaults.items()
            )
            lines.append(f"options: {', '.join(settings)}")
        click.echo(f"{click.style(name, bold=True)}  ({offer.source})")
        for line in filter(None, lines):
            click.echo(textwrap.indent(textwrap.fill(line, 76), "    "))
    if sz.plugin_problems():
        click.echo("\nProblems:\n" + "\n".join(f"    {line}" for line in sz.plugin_problems()))


def _parse_settings(
    context: click.Context, parameter: click.Parameter, settings: Sequence[str]
) -> dict[str, dict[str, Any]]:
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


@main.command()
@click.argument("file", type=_PATH, required=False)
@click.option(
    "--kind",
    type=click.Choice(["covariance", "precision", "samples"]),
    default="covariance",
    help="What FILE holds. The default is a covariance.",
)
@click.option("--standardize", is_flag=True, help="Scale every variable to unit variance first.")
@click.option("--samplers", metavar="A,B", help="The samplers to compare. The default is all.")
@click.option(
    "--set",
    "options",
    metavar="NAME.OPTION=X",
    multiple=True,
    callback=_parse_settings,
    help="Set a sampler's option, as in optimal-skew.l2=0.3. May be repeated.",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", default=0, help="The default is 0.")
@click.option(
    "--duration", default=10.0, show_default=True, help="Sampling time for the errors, in tau_m."
)
@click.option("--dt", default=0.1, show_default=True, help="Time between draws, in tau_m.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables.")
@click.option("--csv", "csv_path", type=_PATH, help="Also write the results as CSV.")
def compare(
    file: Path | None,
    kind: str,
    standardize: bool,
    samplers: str | None,
    options: dict[str, dict[str, Any]],
    seed: int,
    duration: float,
    dt: float,
    as_json: bool,
    csv_path: Path | None,
) -> None:
    """Rank samplers on the Gaussian in FILE, or on the paper's target.

    The slowing cost is the area under the squared lagged covariance: lower is faster. Speed can be
    bought with weights or noise, so both stand beside it. Times are in membrane time constants
    (tau_m, 20 ms in the paper).
    """
    from samplerzoo.io.atomic import write_text

    target = sz.load_target(file, kind) if file else sz.targets.spiked(100, rng=seed)
    target = target.standardized() if standardize else target
    names = None if samplers is None else [n.strip() for n in samplers.split(",") if n.strip()]
    with _quiet_plugins():
        for problem in sz.plugin_problems():
            _report("Warning", problem)
        comparison = sz.compare(target, names, rng=seed, options=options, duration=duration, dt=dt)
    click.echo(comparison.to_json() if as_json else comparison)
    if csv_path:
        write_text(csv_path, comparison.to_csv())
