"""Notice that a setting of a black box was changed in place, so that its run is made again."""

import dataclasses
from typing import Any

import attrs
import numpy as np

from samplerzoo._subclassing import own_attributes


def settings_of(instance: Any) -> object:
    """Return a copy of an instance's settings that can be compared with a later one.

    Freezing does not stop a change inside a list, a dictionary or an array, or one to the class.
    """
    cls = type(instance)
    fields = {field.name: getattr(instance, field.name) for field in attrs.fields(cls)}
    of_the_class = {key: item for base in cls.__mro__[::-1] for key, item in vars(base).items()}
    public = {key: item for key, item in of_the_class.items() if not key.startswith("_")}
    return _snapshot(public | fields | own_attributes(instance), depth=4)


def has_changed(before: object, after: object, now: object) -> bool:
    """Tell whether the settings have changed since a run, given those before it and after it.

    Whatever the run itself changed, such as a tally of acceptances, is no setting.
    """
    if before == after:
        return now != after
    if not (isinstance(before, dict) and isinstance(after, dict) and isinstance(now, dict)):
        return False
    keys = before.keys() | now.keys() if before.keys() == after.keys() else before.keys()
    return any(has_changed(before.get(key), after.get(key), now.get(key)) for key in keys)


def _snapshot(value: object, depth: int) -> object:
    """Copy nested numbers, text and arrays. Any other object stands for itself, by its identity."""
    if isinstance(value, str | int | float | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.shape, hash(value.tobytes())
    if depth and isinstance(value, dict | list | tuple | set):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: _snapshot(item, depth - 1) for key, item in items}
    is_a_record = dataclasses.is_dataclass(value) or type(value).__name__ == "SimpleNamespace"
    if depth and is_a_record and hasattr(value, "__dict__"):
        return _snapshot(vars(value), depth)
    return id(value)
