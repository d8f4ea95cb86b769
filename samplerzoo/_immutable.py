"""Frozen objects in copies and pickles: arrays stay read-only, and new fields get filled in."""

from typing import Any, TypeVar

import attrs
import numpy as np

_Class = TypeVar("_Class", bound=type)


class KeepsArraysLocked:
    """A base for attrs classes. NumPy unlocks an array that is pickled or deep-copied."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        cls: Any = type(self)
        stored = [k for k in attrs.fields_dict(cls) if type(getattr(cls, k, None)) is not property]
        arrays = {name: getattr(self, name, None) for name in stored}
        locked = [
            k for k, v in arrays.items() if isinstance(v, np.ndarray) and not v.flags.writeable
        ]
        return _rebuild, (cls, self.__getstate__(), locked)


def _rebuild(cls: Any, state: Any, locked: list[str]) -> Any:
    copy = object.__new__(cls)
    copy.__setstate__(state)
    for name in locked:
        getattr(copy, name).flags.writeable = False
    return copy


def fills_in_new_fields(cls: _Class) -> _Class:
    """Let a slotted attrs class load a pickle from before it had its fields with defaults."""
    restore = vars(cls)["__setstate__"]
    fields = attrs.fields_dict(cls).items()
    defaults = {name: one.default for name, one in fields if one.default is not attrs.NOTHING}

    def restore_with_defaults(self: object, state: dict[str, Any]) -> None:
        restore(self, defaults | state)

    cls.__setstate__ = restore_with_defaults  # type: ignore[attr-defined]
    return cls
