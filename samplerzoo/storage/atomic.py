"""Write a file so that a failure leaves the old one whole."""

import io
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from samplerzoo._typing import StrPath
from samplerzoo.errors import FileError


def is_stream(path: StrPath) -> bool:
    """Tell a pipe, a device or an open descriptor such as /dev/stdout from a file to replace."""
    link = Path(path).expanduser()
    if link.exists() and not link.is_file():
        return True
    while link.exists():
        folder = link.parent.resolve()
        if folder.name == "fd" and folder.parts[1] in ("dev", "proc"):
            return True
        if not link.is_symlink():
            break
        link = folder / link.readlink()
    return False


def check_writable(path: StrPath) -> None:
    """Refuse a read-only file, and a folder in which no file can be made."""
    with _naming(path):
        if is_stream(path):
            return
        file = Path(path).expanduser().resolve()
        if file.exists() and not _may_write(file):
            raise PermissionError("it is read-only. Choose another name, or allow writing to it")
        if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
            raise PermissionError("its folder is missing or read-only")


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Yield a temporary file, which takes the place of `path` only if the block succeeds."""
    check_writable(path)
    with _naming(path):
        if is_stream(path):
            buffer = io.BytesIO()
            yield buffer
            with Path(path).expanduser().open("ab") as stream:
                stream.write(buffer.getbuffer())
            return
        destination = Path(path).expanduser().resolve()
        temporary = destination.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with temporary.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if destination.exists():
                shutil.copymode(destination, temporary)
            temporary.replace(destination)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())


def _may_write(file: Path) -> bool:
    """The mode is looked at too, since nothing else stops the superuser."""
    return os.access(file, os.W_OK) and bool(file.stat().st_mode & 0o222)


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}.") from error
