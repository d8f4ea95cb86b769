"""From bytes to lines of text."""

import codecs
import re

from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_LINE_END = re.compile("\r\n|[\r\n\x0b\x0c\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def decode(data: bytes, encoding: str | None = None) -> list[str]:
    """Return the lines of a text file, whatever its encoding and its line ends."""
    text = _as_text(data, encoding or marked_encoding(data)).rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise InvalidTargetError(
            "It is a binary file of an unknown kind. Save it as delimited text, .npy, .npz, .mat, "
            ".mtx or .xlsx."
        )
    return _LINE_END.split(_INVISIBLE.sub("", text))


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding of wide characters that the first bytes show, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 digits still show as a zero in every other byte.
    even, odd = data[:4096:2], data[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _as_text(data: bytes, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidArgumentError(f"Unknown encoding {encoding!r}. Try cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise InvalidTargetError(f"It is not valid {encoding} text ({error}).") from error
    text = data.decode("cp1252", errors="replace")
    if not _CONTROL.search(text):
        warn(
            "The file is not UTF-8, so it was read as Windows-1252. The numbers are unaffected. "
            "If a label looks wrong, name the code page with --encoding."
        )
    return text
