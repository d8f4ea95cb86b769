"""Printing a comparison, and writing the files asked for."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import click

import samplerzoo as sz
from samplerzoo.cli.options import PATH, several

FILE_FLAGS = ("save", "csv", "plot", "report")

output_options = several(
    click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the tables."),
    click.option("--csv", type=PATH, help="Also write the results as CSV."),
    click.option("--plot", type=PATH, help="Also draw a summary, as .png, .pdf or .svg."),
    click.option("--report", type=PATH, help="Also write a self-contained HTML page."),
)


def check_destinations(files: Mapping[str, Path], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work is spent, a file that cannot be written or is needed otherwise."""
    taken = {path.resolve() for path in inputs if path}
    for flag, path in files.items():
        if path.resolve() in taken:
            raise sz.FileError(f"--{flag} would overwrite {path}, which this command also uses.")
        if not path.exists() and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise sz.FileError(f"Cannot write {path}: its folder is missing or read-only.")
        taken.add(path.resolve())
    if "plot" in files:
        from samplerzoo.report.pictures import picture_format

        picture_format(files["plot"])


def deliver(comparison: "sz.Comparison", as_json: bool, files: Mapping[str, Path]) -> None:
    """Print first, so that a failed write loses no result."""
    from samplerzoo.storage.atomic import write_text

    click.echo(comparison.to_json() if as_json else comparison)
    if "save" in files:
        sz.save(comparison, files["save"])
    if "csv" in files:
        write_text(files["csv"], comparison.to_csv())
    if "plot" in files or "report" in files:
        from samplerzoo.report.page import write_page
        from samplerzoo.report.pictures import draw_summary, write_picture

        summary = draw_summary(comparison)
        if "plot" in files:
            write_picture(summary, files["plot"])
        if "report" in files:
            write_page(comparison, summary, files["report"])
