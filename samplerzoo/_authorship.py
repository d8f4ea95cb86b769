"""Look at a plugin author's code: its signatures, and the line that a message is about."""

import abc
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import attrs

from samplerzoo.errors import SamplerZooError, describe

if sys.version_info >= (3, 14):  # which evaluates annotations only when they are asked for
    from annotationlib import Format

    _AS_TEXT: Any = Format.STRING
else:
    _AS_TEXT: Any = None

_NO_MEMORY = "A step keeps what changes in further columns of the states."


def blamed(error: BaseException, cls: type) -> str:
    """Describe an error, with the last line of the author's code that it passed through."""
    text, frames = describe(error), list(traceback.walk_tb(error.__traceback__))
    if isinstance(error, attrs.exceptions.FrozenError):
        if not isinstance(error, SamplerZooError):
            text = "Targets and traces are frozen, since samplers share them. Make a new one."
        if any(frame.f_code.co_name == "step" for frame, _ in frames):
            text += f" {_NO_MEMORY}"
    files = {code.co_filename for code in _own_code(cls)}
    places = [(frame.f_code.co_filename, number) for frame, number in frames]
    return text + next((_quoted(*place) for place in reversed(places) if place[0] in files), "")


def method_line(cls: type, *names: str) -> str:
    """Point to the first of these methods that the author wrote. Like the rest, it may be empty."""
    found = (code for name in names for code in _own_code(cls) if code.co_name == name)
    return next((_quoted(code.co_filename, code.co_firstlineno) for code in found), "")


def line_that_runs(cls: type, pattern: str) -> str:
    """Point to the first line in the author's methods that matches a pattern."""
    for code in _own_code(cls):
        for number in sorted({number for *_, number in code.co_lines() if number}):
            if re.search(pattern, linecache.getline(code.co_filename, number)):
                return _quoted(code.co_filename, number)
    return ""


def line_that_declares(cls: type, name: str) -> str:
    """Point to the annotation of a name, which stands above the methods of its class."""
    for code in _own_code(cls):
        for number in range(code.co_firstlineno, 0, -1):
            line = linecache.getline(code.co_filename, number)
            if re.search(rf"(^|;)\s*{re.escape(name)}\s*:", line):
                return _quoted(code.co_filename, number)
            if re.match(r"\s*class ", line):
                break
    return ""


def is_built_in(cls: type) -> bool:
    """Tell whether a class is one of the samplers that come with samplerzoo."""
    return cls.__module__.startswith("samplerzoo_plugins.")


def authors_classes(cls: type) -> list[type]:
    """Return a class and its parents, less ours and those above ours."""
    ours = ("samplerzoo", "samplerzoo_plugins")
    others = (base for base in cls.__mro__ if base.__module__.partition(".")[0] not in ours)
    return [base for base in others if base not in (abc.ABC, object)]


def is_read(cls: type, name: str) -> bool:
    """Tell whether any of the author's methods names this attribute."""
    return any(name in code.co_names or name in code.co_consts for code in _own_code(cls))


def signature_of(function: Any) -> inspect.Signature:
    """Return a signature without evaluating its annotations, which may name what is not defined."""
    return inspect.signature(function, **{"annotation_format": _AS_TEXT} if _AS_TEXT else {})


def annotations_of(cls: type) -> dict[str, Any]:
    """Return those of this very class, in the same way."""
    return inspect.get_annotations(cls, **{"format": _AS_TEXT} if _AS_TEXT else {})


def _own_code(cls: type) -> Iterator[CodeType]:
    for base in authors_classes(cls):
        for member in vars(base).values():
            function = getattr(member, "__func__", member)
            if inspect.isfunction(function) and _is_the_authors(function, base):
                yield function.__code__


def _is_the_authors(function: FunctionType, cls: type) -> bool:
    """Tell it from the methods that attrs adds to a class."""
    generated = inspect.unwrap(function).__code__.co_filename.startswith("<attrs")
    return function.__module__ == cls.__module__ and not generated


def _quoted(file: str, number: int) -> str:
    line = linecache.getline(file, number).strip()
    # A notebook keeps each cell in a file whose name is a number, which would mean nothing.
    where = "" if Path(file).stem.isdecimal() else f"{Path(file).name}, "
    return f" [{where}line {number}{': ' * bool(line)}{line}]"


def overrides(instance: object, base: type, method: str) -> bool:
    """Tell whether the author has replaced one of a base class's methods."""
    return getattr(type(instance), method) is not getattr(base, method)
