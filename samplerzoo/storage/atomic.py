"""Write a file so that a failure leaves the old one whole."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from samplerzoo._typing import StrPath
from samplerzoo.errors import FileError


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Yield a temporary file, which takes the place of `path` only if the block succeeds."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device: nothing to lose
            with Path(path).open("wb") as stream:
                yield stream
            return
        destination = Path(path).resolve()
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
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())
