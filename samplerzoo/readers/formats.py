"""Recognise a file by what is in it, whatever its extension, and hand it to its reader."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from samplerzoo._limits import check_file_bytes, max_file_bytes
from samplerzoo._typing import StrPath
from samplerzoo.errors import (
    FileError,
    InvalidTargetError,
    SamplerZooError,
    describe,
)
from samplerzoo.readers import matlab, numpy_files
from samplerzoo.readers.matrix_market import read_matrix_market
from samplerzoo.readers.table import Contents, Dialect
from samplerzoo.readers.text import read_text
from samplerzoo.readers.workbook import read_workbook

_MATRIX_MARKET = "%%matrixmarket"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_bytes(path: StrPath) -> bytes:
    """Return a file's bytes, unpacked if it is gzipped, within the limit on size."""
    try:
        source = Path(path).expanduser()
        check_file_bytes("The file", source.stat().st_size)
        with source.open("rb") as stream:
            data = _read_bounded(stream, "The file")
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}.") from error
    if data.startswith(b"\x1f\x8b"):
        return _read_bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), "Unpacked, the file")
    return data


def _read_bounded(stream: io.BufferedIOBase, what: str) -> bytes:
    """Read a stream whose size is not known ahead, such as a pipe."""
    buffer = io.BytesIO()
    while buffer.tell() <= max_file_bytes() and (piece := stream.read(2**22)):
        buffer.write(piece)
    check_file_bytes(what, buffer.tell())
    return buffer.getvalue()


@contextmanager
def blaming(path: StrPath) -> Iterator[None]:
    """Name the file in our errors, and turn whatever a library raises on it into one of ours."""
    try:
        yield
    except InvalidTargetError as error:
        raise InvalidTargetError(f"{path}: {error}") from error.__cause__
    except (SamplerZooError, Warning):
        raise
    except Exception as error:
        raise InvalidTargetError(
            f"{path}: It is damaged or cut short ({describe(error)}). Save it again."
        ) from error


def open_contents(path: StrPath, dialect: Dialect) -> Contents:
    """List the arrays in a file."""
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(data)
    if data.startswith(b"PK\x03\x04"):
        return _read_archive(zipfile.ZipFile(io.BytesIO(data)), data, dialect)
    if data.startswith((b"MATLAB 7.3 MAT", b"\x89HDF")):
        return matlab.read_hdf5(data)
    version_4 = Path(path).suffix == ".mat" and b"\0\0" in data[:4]  # it has no signature
    if data.startswith(b"MATLAB 5.0 MAT") or version_4:
        return matlab.read_mat(data)
    if data.startswith(_OLD_EXCEL):
        raise InvalidTargetError("It is an old .xls or a protected workbook. Save it as .xlsx.")
    if _MATRIX_MARKET.encode() in data[:64].replace(b"\0", b"").lower():
        return read_matrix_market(data, dialect)
    return read_text(data, dialect)


def _read_archive(archive: zipfile.ZipFile, data: bytes, dialect: Dialect) -> Contents:
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        check_file_bytes("Unpacked, the workbook", sum(i.file_size for i in archive.infolist()))
        return read_workbook(data, dialect)
    if not numpy_files.members(archive):
        raise InvalidTargetError(
            "It is an archive, but not .npz or .xlsx. Unpack it, or export CSV."
        )
    return numpy_files.read_npz(archive)
