"""A file's bytes, unpacked within the limit on size, and read only as far as they are needed."""

import bz2
import functools
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import attrs

from samplerzoo._limits import check_file_bytes, max_file_bytes
from samplerzoo._typing import StrPath
from samplerzoo.errors import FileError, InvalidTargetError, LimitError, SamplerZooError, describe

HEAD_BYTES = 2**20
_PIECE_BYTES = 2**22
_KEPT_BYTES = 2**25  # a larger unpacked file is unpacked again for each reading
_MAX_LAYERS = 3
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}


@attrs.frozen(eq=False)
class Source:
    """An open file.

    Attributes
    ----------
    path : Path
        Where it is, without any extension of its packing. Its companions lie beside it.
    head : bytes
        Its first megabyte.
    """

    path: Path
    size: int
    head: bytes
    _opener: Callable[[], IO[bytes]]
    _closer: ExitStack
    _packed: bool = False

    def stream(self) -> IO[bytes]:
        """Return a new stream from the start."""
        return self._closer.enter_context(self._opener())

    def closing(self, resource: Any) -> Any:
        """Close something that reads from this file, before the file itself."""
        return self._closer.enter_context(resource)

    def seekable(self) -> IO[bytes]:
        """Return a stream in which it is cheap to jump about."""
        return io.BytesIO(self.data()) if self._packed else self.stream()

    def data(self) -> bytes:
        """Return all of it."""
        return self.head if self.size <= len(self.head) else self.stream().read()

    def unpacked(self) -> "Source | None":
        """Return what is inside, if this is a compressed file or an archive of one file."""
        for mark, unpack in _PACKINGS.items():
            if self.head.startswith(mark):
                return self._inner(lambda unpack=unpack: unpack(self.stream()))  # type: ignore[misc]
        if not self.head.startswith(b"PK\x03\x04"):
            return None
        archive = zipfile.ZipFile(self.seekable())
        files = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(files) != 1 or files[0].endswith(".npy"):
            return None
        check_file_bytes("Unpacked, the file", archive.getinfo(files[0]).file_size)
        return self._inner(functools.partial(archive.open, files[0]))

    def _inner(self, opener: Callable[[], IO[bytes]]) -> "Source":
        packing = self.path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")
        with opener() as stream:
            head, size = _measure(stream, "Unpacked, the file", keep=_KEPT_BYTES)
        if size == len(head):
            opener = functools.partial(io.BytesIO, head)
        path = self.path.with_suffix("") if packing else self.path
        return Source(path, size, head[:HEAD_BYTES], opener, self._closer, size > len(head))


@contextmanager
def opened(path: StrPath) -> Iterator[Source]:
    """Open a file, and take off any layers of compression."""
    with ExitStack() as closer:
        source = _as_it_is(path, closer)
        for _ in range(_MAX_LAYERS + 1):
            inner = source.unpacked()
            if inner is None:
                yield source
                return
            source = inner
        raise LimitError(
            f"{path} has more layers of compression than the limit of {_MAX_LAYERS}. Unpack it."
        )


@contextmanager
def blaming(path: StrPath) -> Iterator[None]:
    """Name the file in our errors, and turn whatever a library raises on it into one of ours."""
    try:
        yield
    except InvalidTargetError as error:
        raise type(error)(f"{path}: {error}") from error.__cause__
    except (SamplerZooError, Warning):
        raise
    except MemoryError as error:
        raise LimitError(
            f"{path}: There is not enough memory to read it. Thin it, or save it as .npy."
        ) from error
    except Exception as error:
        raise InvalidTargetError(
            f"{path}: It is damaged or cut short ({describe(error)[:200]}). Save it again."
        ) from error


def _as_it_is(path: StrPath, closer: ExitStack) -> Source:
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise FileError(_about_a_folder(file))
        size = file.stat().st_size
        check_file_bytes("The file", size)
        with file.open("rb") as stream:
            if file.is_file():
                return Source(file, size, stream.read(HEAD_BYTES), lambda: file.open("rb"), closer)
            data, size = _measure(stream, "The file", keep=max_file_bytes())  # a pipe is read once
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}.") from error
    return Source(file, size, data[:HEAD_BYTES], functools.partial(io.BytesIO, data), closer)


def _about_a_folder(folder: Path) -> str:
    if any((folder / mark).exists() for mark in (".zgroup", "zarr.json")):
        return (
            f"{folder} is a Zarr store, which we do not read. Convert it to NetCDF: "
            f"xarray.open_datatree({str(folder)!r}, engine='zarr').to_netcdf('run.nc')."
        )
    return f"{folder} is a folder. Give the files in it, as in {folder / '*'}."


def _measure(stream: IO[bytes], what: str, keep: int) -> tuple[bytes, int]:
    """Return about the first `keep` bytes and the size of a stream, unless it is over the limit."""
    kept, size = io.BytesIO(), 0
    while piece := stream.read(_PIECE_BYTES):
        if size <= keep:
            kept.write(piece)
        size += len(piece)
        check_file_bytes(what, size, at_least=True)
    return kept.getvalue(), size
