"""What lets an ordinary class, with an `__init__` of its own, subclass our frozen samplers.

Figures are cached on a sampler, so it must not change once it is built. Its attributes can be
assigned while its `__init__` runs, and at no other time. `_settings.py` finds what it has written
for the settings of its base class, and `_building.py` for the options of an inherited `build`.
"""

import copy
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, Self

import attrs
import numpy as np

from samplerzoo import _settings
from samplerzoo._authorship import signature_of
from samplerzoo._building import allow_direct_calls
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._settings import is_decorated, is_ordinary, owner, required_fields
from samplerzoo._unused_lines import check_plain_settings
from samplerzoo.errors import PluginError, SamplerZooError

_LAZY = " To compute something once, when it is first needed, use functools.cached_property."


class FrozenSamplerError(SamplerZooError, attrs.exceptions.FrozenInstanceError):
    """An attribute of a sampler was assigned after it was built."""

    def __init__(self, message: str) -> None:
        self.args = (message,)

    def __str__(self) -> str:
        return str(self.args[0])


class FrozenOnceBuilt(KeepsArraysLocked):
    """A base for attrs classes whose subclasses may set attributes in an ordinary `__init__`."""

    def __new__(cls, *args: Any, **options: Any) -> Self:
        refuse_dataclass(cls)
        _require_room_for_fields(cls, args, options)
        return super().__new__(cls)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _settings.let_properties_stand(cls)
        allow_direct_calls(cls)
        # attrs drops a line with the name of an inherited field, unless the line is a field too.
        lines = {name: vars(cls)[name] for name in _settings.field_names(cls) if name in vars(cls)}
        if lines and not is_decorated(cls):
            cls._lines_of_settings = lines  # type: ignore[attr-defined]

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        """Amend what attrs has just written, such as a `__setattr__` that refuses everything."""
        cls.__setattr__ = _assign_while_building  # type: ignore[method-assign]
        if vars(cls).get("__hash__", True) is None:  # attrs took an @attrs.define to be mutable
            cls.__hash__ = _hash_of_the_target  # type: ignore[method-assign, assignment]
        init = "__attrs_init__" if "__attrs_init__" in vars(cls) else "__init__"
        setattr(cls, init, _with_written_settings(vars(cls)[init]))
        if "_lines_of_settings" in vars(cls):
            for name, line in vars(cls)["_lines_of_settings"].items():
                if name not in _settings.own_fields(cls):
                    setattr(cls, name, line)
            delattr(cls, "_lines_of_settings")
        allow_direct_calls(cls)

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


def _with_written_settings(init: Callable[..., None]) -> Callable[..., None]:
    """Wrap an `__init__` from attrs, which would put its defaults over what the author wrote."""

    @wraps(init)
    def initialize(self: Any, *args: Any, **keywords: Any) -> None:
        asked = {*keywords, *vars(self)}
        init(self, *args, **_settings.completed(self, signature_of(init), args, keywords))
        check_plain_settings(self, asked)

    return initialize


def _require_room_for_fields(cls: Any, args: tuple[Any, ...], options: dict[str, Any]) -> None:
    """Explain why `from_drift` or an inherited `build` cannot call the author's `__init__`."""
    fields = [one.alias for one in _settings.base_fields(cls).values() if one.kw_only]
    if is_ordinary(cls) and options.keys() & fields:
        try:
            signature_of(cls.__init__).bind(None, *args, **options)
        except TypeError as error:
            base = next(filter(is_decorated, cls.__mro__))
            required = ", ".join(required_fields(base))
            raise _settings.ConstructorError(
                f"{cls.__name__}.__init__ cannot take what {base.__name__} is made from ({error}). "
                f"Write __init__(self, {required}, **fields) and pass those to "
                "super().__init__, or override build."
            ) from None


def own_attributes(instance: object) -> dict[str, Any]:
    """Return what an ordinary class has assigned, apart from its cached properties."""
    cls, names = type(instance), list(getattr(instance, "__dict__", ()))
    for base in cls.__mro__:
        if not is_decorated(base):
            slots = (item for item in vars(base).values() if inspect.ismemberdescriptor(item))
            names += [slot.__name__ for slot in slots if hasattr(instance, slot.__name__)]
    return {
        name: getattr(instance, name)
        for name in names
        if not isinstance(getattr(cls, name, None), cached_property)
    }


def refuse_dataclass(cls: Any) -> None:
    """Refuse a dataclass whose `__init__` leaves out fields that its base class needs."""
    parameters = vars(owner(cls, "__init__")).get("__dataclass_params__")
    if not (parameters and parameters.init):
        return
    names = list(signature_of(cls).parameters)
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
        required = ", ".join(required_fields(next(filter(is_decorated, cls.__mro__))))
        raise PluginError(f"{cls.__name__}.__init__ must call super().__init__({required}).")


def _assign_while_building(instance: Any, name: str, value: Any) -> None:
    cls = type(instance)
    fields = attrs.fields_dict(cls) | _settings.base_fields(cls)
    field = fields.get(name)
    if not _is_being_built(instance):
        may_be_a_cache = name.startswith("_") or getattr(instance, name, None) is None
        hint = _LAZY if may_be_a_cache and not field else ""
        raise FrozenSamplerError(
            f"Cannot set {name}: a sampler is frozen once its __init__ has run, so that its "
            f"figures stay true. For another value, build another {cls.__name__}." + hint
        )
    if f"_{name}" in _settings.base_fields(cls) and hasattr(cls, name):
        raise FrozenSamplerError(
            f"Cannot set {name}, which the base class keeps. Pass it to super().__init__ as "
            f"{name}=..., and read it as self.{name} afterwards."
        )
    required = (one.name for one in fields.values() if one.init and one.default is attrs.NOTHING)
    if field and field.converter and all(hasattr(instance, one) for one in required):
        value = _settings.converted(instance, name, value)
        # The base class has been set up, and may have computed from this field.
        is_new = not np.array_equal(getattr(instance, name, value), value)
        if is_new and field.metadata != _settings.CAN_BE_ASSIGNED_LATE:
            raise FrozenSamplerError(
                f"Cannot set {name} a second time. Pass it to super().__init__ as {field.alias}=..."
            )
    _settings.assign(instance, name, value)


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


def _beyond_the_fields(instance: object) -> dict[str, Any]:
    """Return what a copy needs, and attrs does not know of."""
    has_its_own_way = not is_decorated(owner(type(instance), "__getstate__"))
    return {} if has_its_own_way else own_attributes(instance)


def _restore(twin: object, attributes: dict[str, Any]) -> object:
    for name, value in attributes.items():
        _settings.assign(twin, name, value)
    return twin


def _hash_of_the_target(instance: Any) -> int:
    return hash(instance.target)
