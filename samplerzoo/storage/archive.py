"""The container of saved results: a .npz file, with a JSON manifest that points at its arrays."""

import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from samplerzoo._typing import StrPath
from samplerzoo._version import __version__
from samplerzoo.errors import FileError, warn
from samplerzoo.readers import numpy_files
from samplerzoo.readers.source import Source, opened
from samplerzoo.storage.atomic import atomic_write

FORMAT = "samplerzoo"
VERSION = 7


def write_archive(path: StrPath, content: Mapping[str, Any]) -> None:
    """Write a tree of dictionaries, lists, plain values and arrays."""
    arrays: dict[str, Any] = {}
    manifest = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    manifest |= _encode(content, "", arrays)
    with atomic_write(path) as stream:
        np.savez(stream, manifest=np.array(json.dumps(manifest)), **arrays)


def read_archive(path: StrPath) -> dict[str, Any]:
    """Read the tree back."""
    with opened(path) as source:
        return _read_archive(path, source)


def _read_archive(path: StrPath, source: Source) -> dict[str, Any]:
    foreign = FileError(
        f"{path} was not saved by samplerzoo, or its start is damaged. "
        "To read a matrix, use `samplerzoo compare` or load_target."
    )
    if not source.head.startswith(b"PK"):
        raise foreign
    members = numpy_files.members(zipfile.ZipFile(source.seekable()))
    if "manifest" not in members:
        raise foreign

    def array(name: str) -> Any:
        return numpy_files.load_array(name, members[name])

    manifest = json.loads(array("manifest").item())
    if manifest.get("format") != FORMAT:
        raise foreign
    if manifest["version"] > VERSION:
        raise FileError(
            f"{path} is in format version {manifest['version']}, from a newer samplerzoo, and "
            f"this one reads up to version {VERSION}. Upgrade samplerzoo to "
            f"{manifest.get('written_by', 'its latest release')}, which wrote it."
        )
    return dict(_decode(manifest, array))


def _encode(value: Any, where: str, arrays: dict[str, Any]) -> Any:
    """Move arrays out of a tree, and mark what JSON would not bring back as it was."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        plain = all(part.isidentifier() or part.isdigit() for part in where.split("/")[1:])
        name = where[1:] if plain and where.isascii() else f"array-{len(arrays)}"
        arrays[name] = value
        return {"$array": name}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        items = [_encode(item, f"{where}/{at}", arrays) for at, item in enumerate(value)]
        return items if isinstance(value, list) else {"$tuple": items}
    if isinstance(value, Mapping):
        if all(
            isinstance(key, str) and key.isprintable() and not {"$", "/"} & set(key)
            for key in value
        ):
            return {key: _encode(item, f"{where}/{key}", arrays) for key, item in value.items()}
        return {"$items": _encode([list(pair) for pair in value.items()], where, arrays)}
    warn(
        f"{where[1:]} is a {type(value).__name__}, which cannot be saved without pickle. "
        "Its description is saved in its place."
    )
    return repr(value)


def _decode(value: Any, array: Any) -> Any:
    match value:
        case {"$array": name}:
            return array(name)
        case {"$tuple": items}:
            return tuple(_decode(items, array))
        case {"$items": pairs}:
            return dict(_decode(pairs, array))
        case dict():
            return {key: _decode(item, array) for key, item in value.items()}
        case list():
            return [_decode(item, array) for item in value]
    return value
