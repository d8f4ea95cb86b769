"""What lets an ordinary class, with an `__init__` of its own, subclass our frozen samplers.

Figures are cached on a sampler, so it must not change once it is built. Its attributes can be
assigned while its `__init__` runs, and at no other time.
"""

import copy
import dataclasses
import inspect
import sys
import traceback
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo.errors import PluginError, SamplerZooError


class FrozenSamplerError(SamplerZooError, attrs.exceptions.FrozenInstanceError):
    """An attribute of a sampler was assigned after it was built."""

    def __init__(self, message: str) -> None:
        self.args = (message,)

    def __str__(self) -> str:
        return str(self.args[0])


class FrozenOnceBuilt(KeepsArraysLocked):
    """A base for attrs classes whose subclasses may set attributes in an ordinary `__init__`."""

    __slots__ = ()

    def __new__(cls, *args: Any, **options: Any) -> Self:
        refuse_dataclass(cls)
        return super().__new__(cls)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        """Replace the `__setattr__` that attrs has just written, which refuses every assignment."""
        cls.__setattr__ = _assign_while_building  # type: ignore[method-assign]
        if vars(cls).get("__hash__", True) is None:  # attrs took an @attrs.define to be mutable
            cls.__hash__ = _hash_of_the_target  # type: ignore[method-assign, assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        # Its own attributes are restored last, since they may refer to it, as a bound method does.
        return *super().__reduce__(), _beyond_the_fields(self), None, None, _restore

    def __copy__(self) -> Any:
        rebuild, fields = super().__reduce__()
        return _restore(rebuild(*fields), _beyond_the_fields(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        rebuild, fields = super().__reduce__()
        memo[id(self)] = twin = rebuild(*copy.deepcopy(fields, memo))
        return _restore(twin, copy.deepcopy(_beyond_the_fields(self), memo))


def is_ordinary(cls: type) -> bool:
    """Tell whether a class's `__init__` comes from outside attrs, which knows only its fields."""
    return not _is_decorated(_owner(cls, "__init__"))


def _own_attributes(instance: object) -> dict[str, Any]:
    """Return what an ordinary class has assigned, apart from its cached properties."""
    cls, names = type(instance), list(getattr(instance, "__dict__", ()))
    for base in cls.__mro__:
        if not _is_decorated(base):
            slots = (item for item in vars(base).values() if inspect.ismemberdescriptor(item))
            names += [slot.__name__ for slot in slots if hasattr(instance, slot.__name__)]
    return {
        name: getattr(instance, name)
        for name in names
        if not isinstance(getattr(cls, name, None), cached_property)
    }


def settings_of(instance: Any) -> object:
    """Return a copy of an instance's settings that can be compared with a later one.

    Freezing does not stop a change inside a list, a dictionary or an array, or one to the class.
    """
    cls = type(instance)
    fields = {field.name: getattr(instance, field.name) for field in attrs.fields(cls)}
    of_the_class = {key: item for base in cls.__mro__[::-1] for key, item in vars(base).items()}
    public = {key: item for key, item in of_the_class.items() if not key.startswith("_")}
    return _snapshot(public | fields | _own_attributes(instance), depth=4)


def refuse_dataclass(cls: Any) -> None:
    """Refuse a dataclass whose `__init__` leaves out fields that its base class needs."""
    parameters = vars(_owner(cls, "__init__")).get("__dataclass_params__")
    if not (parameters and parameters.init):
        return
    names = list(inspect.signature(cls).parameters)
    needed = {field.name for field in attrs.fields(cls)}
    if names[:1] != ["target"] or not (needed <= set(names) or hasattr(cls, "__post_init__")):
        raise PluginError(
            f"{cls.__name__} is a dataclass, whose __init__ does not set up its base class. Put "
            "@attrs.frozen(eq=False) in place of @dataclass, or write an __init__(self, target, "
            "...) that calls super().__init__."
        )


def require_initialized(instance: Any) -> None:
    """Refuse an instance whose `__init__` did not run that of its base class."""
    cls = type(instance)
    if not all(hasattr(instance, field.name) for field in attrs.fields(cls) if field.init):
        base = next(filter(_is_decorated, cls.__mro__))
        required = [
            field.alias
            for field in attrs.fields(base)
            if field.init and field.default is attrs.NOTHING
        ]
        raise PluginError(
            f"{cls.__name__}.__init__ must call super().__init__({', '.join(required)})."
        )


def _assign_while_building(instance: Any, name: str, value: object) -> None:
    cls = type(instance)
    if not _is_being_built(instance):
        raise FrozenSamplerError(
            f"Cannot set {name}: a sampler is frozen once its __init__ has run, so that its "
            f"figures stay true. For another value, build another {cls.__name__}."
        )
    # The base class has checked such a field, and may have computed from it.
    field = attrs.fields_dict(cls).get(name)
    if field and field.converter and getattr(instance, name, value) is not value:
        raise FrozenSamplerError(
            f"Cannot set {name} a second time. Pass it to super().__init__ as {field.alias}=..."
        )
    object.__setattr__(instance, name, value)


def _is_being_built(instance: object) -> bool:
    """Look for the instance's own `__init__` among the callers.

    To set a flag we would have to wrap that method, and a decorator may not have written it yet
    when the class is created.
    """
    for frame, _ in traceback.walk_stack(sys._getframe()):
        code = frame.f_code
        if code.co_name in ("__init__", "__setstate__") and code.co_argcount:
            first_argument = frame.f_locals.get(code.co_varnames[0])
            if first_argument is instance:
                return True
    return False


def _snapshot(value: object, depth: int) -> object:
    """Copy nested numbers, text and arrays. Any other object stands for itself, by its identity."""
    if isinstance(value, str | int | float | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.shape, hash(value.tobytes())
    if depth and isinstance(value, dict):
        return [(key, _snapshot(item, depth - 1)) for key, item in value.items()]
    if depth and isinstance(value, list | tuple | set):
        return [_snapshot(item, depth - 1) for item in value]
    is_a_record = dataclasses.is_dataclass(value) or type(value).__name__ == "SimpleNamespace"
    if depth and is_a_record and hasattr(value, "__dict__"):
        return _snapshot(vars(value), depth)
    return id(value)


def _beyond_the_fields(instance: object) -> dict[str, Any]:
    """Return what a copy needs, and attrs does not know of."""
    cls = type(instance)
    has_its_own_way = not _is_decorated(_owner(cls, "__getstate__"))
    return _own_attributes(instance) if is_ordinary(cls) and not has_its_own_way else {}


def _restore(twin: object, attributes: dict[str, Any]) -> object:
    for name, value in attributes.items():
        object.__setattr__(twin, name, value)
    return twin


def _hash_of_the_target(instance: Any) -> int:
    return hash(instance.target)


def _owner(cls: type, method: str) -> type:
    return next(base for base in cls.__mro__ if method in vars(base))


def _is_decorated(cls: type) -> bool:
    return "__attrs_attrs__" in vars(cls)
