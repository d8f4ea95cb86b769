"""Warn when an author's class holds one value for a setting or an option, and another was used."""

import contextlib
import itertools
import reprlib
from collections.abc import Container, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from samplerzoo._authorship import authors_classes, is_read, signature_of
from samplerzoo._settings import (
    UNPROCESSED_FIELD,
    base_fields,
    class_settings,
    own_fields,
    required_fields,
)
from samplerzoo.errors import warn

_METHODS = ("__init__", "build")
_NOTES = "_notes_on_its_class"


def notes(sampler: object) -> list[str]:
    """Return the warnings that were given as a sampler was built, which its row repeats."""
    return list(vars(sampler).get(_NOTES, ()))


def note(sampler: object, message: str) -> None:
    """Warn once of how a sampler was built, and keep that for its row."""
    if message not in notes(sampler):
        vars(sampler)[_NOTES] = (*notes(sampler), message)
        warn(message)


def check_built(sampler: Any, asked: set[str]) -> None:
    """Check every setting and option of a sampler from `build`, but those that were asked for."""
    unasked = _members(type(sampler)).keys() - asked - {"name"}  # it may name itself as it likes
    options = {name: value for name, value in _options_used(sampler).items() if name in unasked}
    _compare(sampler, _settings_used(sampler, unasked) | options)


def check_plain_settings(sampler: Any, asked: set[str]) -> None:
    """Check the settings once the base class is set up, so as to serve a direct call too.

    A property is left out, since it may need what is assigned later.
    """
    members = _members(type(sampler)).items()
    lines = {name for name, line in members if not hasattr(line, "__get__")}
    matrices = _settings_used(sampler, lines.intersection(required_fields(type(sampler))))
    _compare(sampler, _settings_used(sampler, lines - asked) | matrices)
    for name, matrix in matrices.items():  # which the line would hide
        vars(sampler)[name] = np.asarray(matrix)


def _compare(sampler: Any, used: Mapping[str, Any]) -> None:
    """Compare the values that were used with any that the author's classes hold by those names."""
    cls = type(sampler)
    for name, value in used.items():
        holder, line = _held(sampler, name)
        if isinstance(line, UNPROCESSED_FIELD):
            line, remedy = vars(holder)[name]._default, "put @attrs.frozen above its class"
        elif line is None or _are_equal(line, value):
            continue
        else:
            remedy = _remedy(cls, holder, name, _short(line))
        note(
            sampler,
            f"{holder.__name__} has {name} = {_short(line)}, but {cls.__name__} was built with "
            f"{name} = {_short(value)}. To use the first, {remedy}. If it has another purpose, "
            "rename it.",
        )


def _members(cls: type) -> dict[str, Any]:
    return {name: one for base in authors_classes(cls)[::-1] for name, one in vars(base).items()}


def _places(cls: type) -> dict[str, str]:
    """Map each setting and matrix of the base class to the attribute that holds it."""
    fields = {field.alias: name for name, field in base_fields(cls).items() if name != "target"}
    return fields | {name: name for name in class_settings(cls)}


def _settings_used(sampler: object, names: Container[str]) -> dict[str, Any]:
    places = _places(type(sampler)).items()
    return {name: getattr(sampler, place, None) for name, place in places if name in names}


def _options_used(sampler: Any) -> dict[str, Any]:
    """Return the value that each option had unless the caller gave one, where that can be known."""
    cls, used = type(sampler), {}
    for method in _METHODS:
        for name, default in _defaults(authors_classes(cls), method).items():
            # A property may only report what was made of a default of None.
            is_a_report = default is None and hasattr(getattr(cls, name, None), "__get__")
            if name in vars(sampler):
                used[name] = vars(sampler)[name]
            elif not (is_a_report or is_read(cls, name) or name in attrs.fields_dict(cls)):
                used[name] = default
    recorded = getattr(sampler, "options", None)
    return used | (dict(recorded) if isinstance(recorded, Mapping) else {})


def _remedy(cls: type, holder: type, name: str, line: str) -> str:
    authors = authors_classes(cls)
    before = cls.__mro__[: cls.__mro__.index(holder)]
    if any(base not in authors for base in before):
        return f"change the order of the parents: `class {cls.__name__}({holder.__name__}, ...)`"
    for base, method in itertools.product([*before, holder], _METHODS):
        if name in _defaults([base], method):
            return f"make it the default in {base.__name__}.{method}: `{name}={line}`"
    is_a_setting = name in _places(cls)
    method = "__init__" if is_a_setting or name in _defaults(authors, "__init__") else "build"
    return f"write `super().{method}(..., {name}={line})` in the {method} of {cls.__name__}"


def _defaults(classes: list[type], method: str) -> dict[str, Any]:
    """Gather the defaults of their own methods of this name. The first class has the last word."""
    owners = [base for base in reversed(classes) if method in vars(base)]
    signatures = (signature_of(getattr(base, method)) for base in owners)
    options = (one for signature in signatures for one in signature.parameters.values())
    return {one.name: one.default for one in options if one.default is not one.empty}


def _held(sampler: Any, name: str) -> tuple[type, Any]:
    """Return the nearest of the author's classes to have a value of this name, and the value."""
    for holder in authors_classes(type(sampler)):
        if name in vars(holder):
            line: Any = vars(holder)[name]
            if not hasattr(line, "__get__"):
                return holder, line
            if hasattr(line, "__set__") or isinstance(line, cached_property):
                with contextlib.suppress(Exception):
                    return holder, line.__get__(sampler, holder)
            break
        if name in own_fields(holder):
            return holder, getattr(sampler, name, None)
    return object, None


def _are_equal(line: Any, value: Any) -> bool:
    """Compare as objects, since NumPy 2.0 cannot compare an array of text with one of numbers."""
    with contextlib.suppress(TypeError, ValueError):  # as from a dictionary of arrays
        return line is value or np.array_equal(np.array(line, object), np.array(value, object))
    return True


def _short(value: Any) -> str:
    return reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)
