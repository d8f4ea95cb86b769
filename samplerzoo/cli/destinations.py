"""Refuse an output flag that would destroy anything but an earlier output of its kind."""

import contextlib
import gzip
import json
import re
import sys
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import click

import samplerzoo as sz

overwrite_option = click.option(
    "--overwrite",
    is_flag=True,
    help="Let an output replace a file that is not an earlier output of its kind.",
)

_HEAD_BYTES = 2**23  # which is more than any summary takes
_REPORT = re.compile(
    rb'<!doctype html>\s*<html lang="en">\s*<head>\s*<meta charset="utf-8">\s*<meta [^>]*>\s*'
    rb"<title>(Sampler comparison|Score of a run)</title>"
)
# The letters of the label under every ranking, and the sizes that every release has drawn it at.
_AXIS_LABEL = re.compile(rb"speedupover|gradientstotheaccuracy")
_DOTS_PER_INCH, _WIDTHS = 120, (960, 1320)


def check_destinations(
    files: Mapping[str, Path], inputs: Iterable[Path | None], overwrite: bool
) -> None:
    """Refuse, before any work is spent, a file that cannot be written or must not be lost."""
    from samplerzoo.storage.atomic import check_writable, is_stream

    taken = [path for path in inputs if path]
    for flag, path in files.items():
        protect({flag: path}, taken)
        check_writable(path)
        taken.append(path)
    if "plot" in files:
        from samplerzoo.report.pictures import check_picture_format

        check_picture_format(files["plot"])
    for flag, path in files.items():
        file = path.expanduser()
        holds_something = not is_stream(file) and file.exists() and file.stat().st_size
        if holds_something and not (overwrite or _is_an_output(flag, file)):
            raise sz.FileError(
                f"--{flag} would replace {path}, which does not look like an earlier output of "
                f"--{flag}. Write the name of a new file after --{flag}, or add --overwrite."
            )


def protect(files: Mapping[str, Path], used: Iterable[Path]) -> None:
    """Refuse to write to a file that the command uses otherwise, whatever --overwrite says."""
    existing = {flag: path for flag, path in files.items() if path.expanduser().is_file()}
    for other in map(Path.expanduser, used):
        for flag, path in files.items():
            is_linked = flag in existing and other.exists() and other.samefile(path.expanduser())
            if is_linked or other.resolve() == path.expanduser().resolve():
                raise sz.FileError(
                    f"--{flag} would overwrite {path}, which this command also uses. Choose "
                    "another name."
                )


def imported_files() -> list[Path]:
    """Return the source of every module, among which are a plugin's file and its helpers."""
    sources = (
        getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]
    )
    return [Path(source) for source in sources if isinstance(source, str)]


def _is_an_output(flag: str, file: Path) -> bool:
    """Tell whether some release wrote this file for that flag. One that is damaged is not."""
    with contextlib.suppress(Exception), file.open("rb") as stream:
        if flag == "save":
            import numpy as np

            manifest = json.loads(np.load(stream)["manifest"].item())
            return (manifest["format"], manifest["kind"]) == ("samplerzoo", "comparison")
        head = stream.read(_HEAD_BYTES)
        if flag == "csv":
            return head.startswith(b"sampler,status,message,")
        if flag == "report":
            return bool(_REPORT.match(head))
        return _has_the_axis_label(head) or _is_a_raster_summary(file)
    return False


def _has_the_axis_label(picture: bytes) -> bool:
    """Look for it in a vector picture by Matplotlib, which each format spells in its own way."""
    picture = gzip.decompress(picture) if picture.startswith(b"\x1f\x8b") else picture
    if b"matplotlib" not in picture.lower():
        return False
    text = picture
    if picture.startswith(b"%PDF"):
        packed = re.findall(rb"/FlateDecode[^>]*>>\nstream\n(.*?)\nendstream", picture, re.DOTALL)
        page = b"".join([picture, *(zlib.decompressobj().decompress(one) for one in packed)])
        text = b"".join(re.findall(rb"\(([^()]*)\)", page))
    elif picture.startswith(b"%!PS"):
        text = b"".join(re.findall(rb"/(\w) glyphshow", picture))
    return bool(_AXIS_LABEL.search(re.sub(rb"[^a-z]", b"", text)))


def _is_a_raster_summary(file: Path) -> bool:
    from PIL import Image  # which Matplotlib needs too

    with Image.open(file) as picture:
        software = picture.info.get("Software", "")  # which only a PNG records
        unstated = _DOTS_PER_INCH if picture.format in ("WEBP", "GIF", "AVIF") else 0
        dots = picture.info.get("dpi", [unstated])[0]
        has_our_size = picture.width in _WIDTHS and round(dots) == _DOTS_PER_INCH
        may_be_matplotlibs = "Matplotlib" in software or picture.format != "PNG"
    return "samplerzoo" in software or (has_our_size and may_be_matplotlibs)
