"""Recognise a file by what is in it, and hand it to its reader."""

import zipfile
from collections.abc import Callable

from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers import (
    exports,
    hdf5,
    json_files,
    matlab,
    matrix_market,
    numpy_files,
    parquet,
    r_data,
)
from samplerzoo.readers.contents import Contents, Dialect
from samplerzoo.readers.programs import (
    admb,
    cobaya,
    coda,
    cosmosis,
    getdist,
    nonmem,
    octave,
    phylogenetics,
    printouts,
    sas,
    stan,
    turing,
)
from samplerzoo.readers.source import Source
from samplerzoo.readers.tables.delimited import read_delimited
from samplerzoo.readers.tables.workbook import read_workbook
from samplerzoo.readers.text import Text


def _read_archive(source: Source, dialect: Dialect) -> Contents:
    archive = zipfile.ZipFile(source.seekable())
    if "xl/workbook.xml" in archive.namelist():
        return read_workbook(source, archive, dialect)
    if not numpy_files.members(archive):
        raise InvalidTargetError(
            "It is an archive of several files, but not .npz or .xlsx. Unpack it, and give those."
        )
    return numpy_files.read_npz(archive, dialect)


def _begins(*marks: bytes) -> Callable[[Source], bool]:
    return lambda source: source.head.startswith(marks)


_BINARY: list[tuple[Callable[[Source], bool], Callable[[Source, Dialect], Contents]]] = [
    (_begins(b"\x93NUMPY"), numpy_files.read_npy),
    (_begins(b"PK\x03\x04"), _read_archive),
    (_begins(b"MATLAB 7.3 MAT", b"\x89HDF"), hdf5.read),
    (_begins(b"PAR1\x15"), parquet.read),
    (r_data.claims, r_data.read),
    (matlab.claims, matlab.read),
]
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls or a protected workbook. Save it as .xlsx",
    (b"SIMPLE  =",): "a FITS file. Convert it: numpy.save('m.npy', astropy.io.fits.getdata(path))",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): "classic NetCDF. Write it again with ArviZ's to_netcdf",
    tuple(bytes([0x80, protocol]) for protocol in range(2, 6)): (
        "a pickle, which could run any code. If you trust it, load it, and use numpy.save"
    ),
    (b"ARROW1", b"FEA1"): "a Feather file. Save it as Parquet or CSV",
    (b"<stata_dta>", b"$FL2", b"$FL3"): "a Stata or SPSS data set. Export it as CSV",
}
# Each has `claims` and `read`. The first to claim a file gets it.
_TEXT = [
    matrix_market,
    json_files,
    octave,
    stan,
    cosmosis,
    cobaya,
    getdist,
    coda,
    phylogenetics,
    turing,
    nonmem,
    admb,
    sas,
    printouts,
]


def list_contents(source: Source, dialect: Dialect) -> Contents:
    """List what a file holds. Text that no program's reader claims is read as a table."""
    for claims, read in _BINARY:
        if claims(source):
            return exports.recognised(read(source, dialect))
    for marks, what in _REFUSED.items():
        if source.head.startswith(marks):
            raise InvalidTargetError(f"It is {what}.")
    text = Text(source, dialect)
    reader = next((module.read for module in _TEXT if module.claims(text)), read_delimited)
    contents: Contents = reader(text)
    return contents
