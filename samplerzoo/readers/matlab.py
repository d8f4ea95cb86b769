"""MATLAB files up to v7. SciPy reads each variable alone, once its sizes have been checked."""

import functools
import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy.io

from samplerzoo._limits import check_file_bytes
from samplerzoo._quiet import ignoring
from samplerzoo.errors import LimitError, warn
from samplerzoo.readers.contents import LABEL_VARIABLES, Contents, Dialect, stored_array
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import check_depth, list_tree

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_LOGICAL = 0x200
_PIECE = 2**22


def claims(source: Source) -> bool:
    """Look for the version mark. Version 4 has none, and is known by its extension."""
    return _has_header(source) or (
        source.path.suffix.lower() == ".mat" and b"\0\0" in source.head[:4]
    )


def read(source: Source, dialect: Dialect) -> Contents:
    """List the numeric variables, and those inside structs."""
    stream: Any = source.seekable()
    tree: dict[str, Any] = {}
    if not _has_header(source):
        for name, shape, stored_as in scipy.io.whosmat(stream):
            if stored_as != "char":
                tree[name] = stored_array(name, shape, functools.partial(_load, stream, name))
        return list_tree(tree, has_no_vectors=True)
    too_large = []
    for element in _elements(source, stream):
        name, kind, shape, is_logical = element.describe()
        if is_logical and not dialect.axes:  # only stated axes make it a parameter
            continue
        if _SPARSE <= kind <= _LAST_NUMERIC and name:
            load = functools.partial(element.load, name)
            tree[name] = stored_array(
                name, shape, load, is_sparse=kind == _SPARSE, is_boolean=is_logical
            )
        elif kind == _STRUCT or (kind in (_CELL, _CHAR) and name in LABEL_VARIABLES):
            try:
                tree[name] = _plain(element.load(name))
            except LimitError as error:
                too_large.append(error)
    contents = list_tree(tree, has_no_vectors=True)
    for fault in too_large:
        if not contents.variables:
            raise fault
        warn(f"{fault} It was skipped.")
    return contents


def _has_header(source: Source) -> bool:
    return source.head[_HEADER - 4 : _HEADER] in (b"\0\1IM", b"\1\0MI")


def _load(stream: Any, name: str) -> Any:
    # SciPy warns about the class of a sparse matrix, of which either will do.
    with ignoring(DeprecationWarning):
        return scipy.io.loadmat(stream, variable_names=[name])[name]


def _plain(value: Any) -> Any:
    """Turn structs into dictionaries, and a cell of strings into an array of them."""
    if type(value) is not np.ndarray:
        return value if hasattr(value, "toarray") else None
    if value.dtype.names:
        each = [{key: _plain(one[key]) for key in value.dtype.names} for one in value.ravel()]
        return each[0] if len(each) == 1 else dict(enumerate(each, start=1))
    if value.dtype.hasobject:
        cells = value.ravel()
        if all(type(cell) is np.ndarray and cell.dtype.kind == "U" for cell in cells):
            return np.array(["".join(cell.ravel()) for cell in cells])
        return {number: _plain(cell) for number, cell in enumerate(cells, start=1)}
    return value


def _elements(source: Source, stream: IO[bytes]) -> Iterator["_Element"]:
    place = _HEADER
    order = "<" if source.head[_HEADER - 2 : _HEADER] == b"IM" else ">"
    while place + 8 <= source.size:
        stream.seek(place)
        kind, length = struct.unpack(order + "II", stream.read(8))
        if place + 8 + length > source.size:
            check_file_bytes("A variable", length)
            raise EOFError("a variable runs past the end")
        yield _Element(source.head[:_HEADER], order, stream, place, length, kind == _COMPRESSED)
        place += 8 + length


class _Element:
    """One variable, which may be compressed."""

    def __init__(
        self, header: bytes, order: str, stream: IO[bytes], place: int, length: int, packed: bool
    ) -> None:
        self._header, self._order, self._stream = header, order, stream
        self._place, self._length, self._packed = place, length, packed

    def describe(self) -> tuple[str, int, tuple[int, ...], bool]:
        """Return its name, class and shape, and whether it is logical. An object has class 0."""
        parts = self._parts(memoryview(self._bytes(4096))[8:], whole=False)
        flags = struct.unpack(self._order + "I", next(parts)[1][:4])[0]
        if flags & 0xFF > _LAST_NUMERIC:
            return "", 0, (), False
        shape = self._shape(next(parts)[1])
        return bytes(next(parts)[1]).decode("latin-1"), flags & 0xFF, shape, bool(flags & _LOGICAL)

    def load(self, name: str) -> Any:
        """Read it, unless it or anything inside it claims more than the limit."""
        size = 8 + struct.unpack(self._order + "II", self._bytes(8))[1]
        check_file_bytes(f"The variable {name}", size)
        data = self._bytes(size)
        self._count(memoryview(data)[8:], name, depth=0)
        return _load(io.BytesIO(self._header + data), name)

    def _bytes(self, most: int) -> bytes:
        self._stream.seek(self._place + 8 * self._packed)
        if not self._packed:
            return self._stream.read(min(most, 8 + self._length))
        unpacker, data = zlib.decompressobj(), bytearray()
        while (
            len(data) < most
            and not unpacker.eof
            and (piece := self._stream.read(min(most, _PIECE) + 512))
        ):
            data += unpacker.decompress(piece, most - len(data))
        return bytes(data)

    def _count(self, matrix: memoryview, name: str, depth: int) -> int:
        """Add up the entries that an array and those inside it claim, checking as it goes."""
        check_depth(depth)
        parts, total = list(self._parts(matrix, whole=True)), 0
        if len(parts) > 1:
            kind = struct.unpack(self._order + "I", parts[0][1][:4])[0] & 0xFF
            if kind != _SPARSE and kind <= _LAST_NUMERIC:
                total = abs(math.prod(self._shape(parts[1][1])))
            if kind < _CHAR and total > len(matrix):
                raise EOFError("a cell or struct claims more than it holds")
        for kind, part in parts:
            check_file_bytes(f"The variable {name}", 8 * total)
            total += self._count(part, name, depth + 1) if kind == _MATRIX else 0
        return total

    def _parts(self, data: memoryview, whole: bool) -> Iterator[tuple[int, memoryview]]:
        while len(data) >= 8:
            kind, length = struct.unpack(self._order + "II", data[:8])
            if kind >> 16:  # a small element, whose data lies in its tag
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
                data = data[8:]
            elif whole and 8 + length > len(data):
                raise EOFError("an array runs past the end of its variable")
            else:
                yield kind, data[8 : 8 + length]
                data = data[8 + length + -length % 8 :]

    def _shape(self, part: memoryview) -> tuple[int, ...]:
        return tuple(np.frombuffer(part, self._order + "i4").tolist())
