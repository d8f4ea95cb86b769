"""A fingerprint of the code behind a sampler."""

import hashlib
import inspect
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import joblib

import samplerzoo
from samplerzoo.sampler import Sampler


def code_digest(cls: type[Sampler]) -> str:
    """Digest the code that a sampler's results depend on, so that an edit makes them stale.

    That is the source of samplerzoo and of each package that defines the class or a base. For a
    class in a script or notebook, it is the methods, with the functions and constants they name.
    """
    digest = hashlib.sha1(f"{cls.__module__}.{cls.__qualname__}".encode())
    packages = {samplerzoo.__name__}
    for base in cls.__mro__[:-2]:  # all but ABC and object
        package = base.__module__.partition(".")[0]
        if package != "__main__" and getattr(sys.modules.get(package), "__file__", None):
            packages.add(package)
        if package != samplerzoo.__name__:
            for part in _class_parts(base):
                digest.update(part.encode())
    for package in sorted(packages):
        file = Path(str(sys.modules[package].__file__))
        for path in sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _class_parts(cls: type) -> Iterator[str]:
    seen: set[object] = set()
    for name, member in sorted(vars(cls).items()):
        if not name.startswith(("__", "_abc")):
            yield name
            yield from _value_parts(member, seen)
    for field in getattr(cls, "__attrs_attrs__", ()):
        yield from _value_parts(field.default, seen)


def _value_parts(value: Any, seen: set[object]) -> Iterator[str]:
    value = getattr(value, "__func__", getattr(value, "fget", value))
    if isinstance(value, types.CodeType):
        yield value.co_code.hex() + repr(value.co_names)
        for constant in value.co_consts:
            yield from _value_parts(constant, seen)
    elif inspect.isfunction(value):
        if value not in seen:
            seen.add(value)
            named = [value.__globals__.get(name) for name in _names(value.__code__)]
            closed = [cell.cell_contents for cell in value.__closure__ or ()]
            near = [
                v for v in named if getattr(v, "__module__", value.__module__) == value.__module__
            ]
            for part in (value.__code__, value.__defaults__, value.__kwdefaults__, *near, *closed):
                yield from _value_parts(part, seen)
    elif not (callable(value) or inspect.ismodule(value) or inspect.isdatadescriptor(value)):
        try:
            yield joblib.hash(value)
        except Exception:  # what cannot be pickled is no constant
            yield type(value).__name__


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
