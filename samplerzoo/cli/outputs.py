"""Printing a comparison, and writing the files asked for."""

import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

import samplerzoo as sz
from samplerzoo.cli.destinations import overwrite_option
from samplerzoo.cli.messages import quiet_plugins
from samplerzoo.cli.options import PATH, several
from samplerzoo.errors import describe

if TYPE_CHECKING:
    from samplerzoo.plots.overview import Overview

FILE_FLAGS = ("save", "csv", "plot", "report")

output_options = several(
    click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables."),
    click.option("--csv", type=PATH, help="Also write the results as CSV."),
    click.option("--plot", type=PATH, help="Also draw a summary, as .png, .pdf or .svg."),
    click.option("--report", type=PATH, help="Also write a self-contained HTML page."),
    overwrite_option,
)


def deliver(comparison: "sz.Comparison", as_json: bool, files: Mapping[str, Path]) -> None:
    """Print, and then write each file, so that one that fails loses nothing else."""
    from samplerzoo.storage.atomic import is_stream, write_text

    @functools.cache
    def overview() -> "Overview":
        from samplerzoo.plots.overview import Overview

        with quiet_plugins():
            return Overview(comparison).computed()

    def write(flag: str, path: Path) -> None:
        if flag == "save":
            with contextlib.nullcontext() if is_stream(path) else quiet_plugins():
                sz.save(comparison, path)
        elif flag == "csv":
            write_text(path, comparison.to_csv())
        else:
            from samplerzoo.report import page, pictures

            if flag == "plot":
                pictures.write_summary(overview(), path)
            else:
                page.write_page(overview(), path)

    click.echo(comparison.to_json() if as_json else comparison)
    failures = []
    for flag in FILE_FLAGS:
        try:
            if flag in files:
                write(flag, files[flag])
        except Exception as error:
            failures.append(f"--{flag}: {describe(error)}")
    if failures:
        raise sz.FileError(" ".join(failures))
