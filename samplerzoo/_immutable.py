"""Read-only arrays that stay so in a copy."""

from typing import Any

import attrs
import numpy as np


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
