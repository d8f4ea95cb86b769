"""The settings of the base classes, and what a subclass has written for them.

A setting is an optional field of a base class, such as `step_duration`, or an attribute of the
class, such as `exact`. A keyword wins over an assignment made before ``super().__init__``, that
over a line or a property in the class body, and that over the default.
"""

import functools
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from samplerzoo._authorship import annotations_of
from samplerzoo.errors import PluginError

# Marks a field that nothing is computed from until the sampler has been built.
CAN_BE_ASSIGNED_LATE = {"can_be_assigned_late": True}
UNPROCESSED_FIELD: type = type(attrs.field())
_NOT_VALUES = (attrs.Factory, UNPROCESSED_FIELD)
_OPTIONS_BELONG_TO_BUILD = (
    "Its options belong to its build. To change them in a subclass, override build, and call "
    "super().build(target, ...) in it."
)


class ConstructorError(PluginError, TypeError):
    """A constructor was called with arguments that it does not take."""


def is_ordinary(cls: type) -> bool:
    """Tell whether a class's `__init__` comes from outside attrs, which knows only its fields."""
    return not is_decorated(owner(cls, "__init__"))


def is_decorated(cls: type) -> bool:
    """Tell whether attrs has processed this very class."""
    return "__attrs_attrs__" in vars(cls)


def owner(cls: type, method: str) -> type:
    """Return the class in whose body a method is found."""
    return next(base for base in cls.__mro__ if method in vars(base))


def base_fields(cls: type) -> dict[str, Any]:
    """Return the fields as our base classes define them. A subclass may have declared one anew."""
    base = next((one for one in cls.__mro__ if _is_ours(one) and attrs.has(one)), None)
    return {} if base is None else attrs.fields_dict(base)


def class_settings(cls: type) -> list[str]:
    """Name the settings that are attributes of the class, and not fields."""
    return [
        name
        for base in filter(_is_ours, cls.__mro__)
        for name, annotation in annotations_of(base).items()
        if "ClassVar" in str(annotation) and not name.startswith("_")
    ]


def declared(cls: type, name: str, otherwise: Any = None) -> Any:
    """Return the value of the nearest line or field of this name, unless it needs an instance."""
    for base in cls.__mro__:
        field = own_fields(base).get(name)
        if field or name in vars(base):
            value = field.default if field else vars(base)[name]
            is_computed = hasattr(value, "__get__") or type(value) in _NOT_VALUES
            return otherwise if is_computed or value is attrs.NOTHING else value
    return otherwise


def required_fields(cls: Any) -> list[str]:
    """Name the arguments that attrs requires: the target, and any matrices."""
    return [one.alias for one in attrs.fields(cls) if one.init and one.default is attrs.NOTHING]


def field_names(cls: type) -> list[str]:
    """Name the attrs fields of a class. Until attrs has processed it, they are its parent's."""
    return [field.name for field in getattr(cls, "__attrs_attrs__", ())]


def own_fields(cls: type) -> dict[str, Any]:
    """Return the attrs fields that are declared in this very class."""
    fields = vars(cls).get("__attrs_attrs__", ())
    return {field.name: field for field in fields if not field.inherited}


def converted(instance: object, name: str, value: Any) -> Any:
    """Check a value as the base class checks a keyword."""
    field: Any = base_fields(type(instance)).get(name)
    if field is None or field.converter is None:
        return value
    takes_more = isinstance(field.converter, attrs.Converter)
    return field.converter(value, instance, field) if takes_more else field.converter(value)


def assign(instance: object, name: str, value: object) -> None:
    """Set an attribute of a frozen instance, even if its class computes that setting."""
    if _is_computed(type(instance), name):
        vars(instance)[name] = value
    else:
        object.__setattr__(instance, name, value)


def let_properties_stand(cls: type) -> None:
    """Make each read-only property that computes a setting ignore the default that attrs writes."""
    for name in field_names(cls):
        found = inspect.getattr_static(cls, name, None)
        is_read_only = isinstance(found, property) and found.fset is None
        if is_read_only or isinstance(found, functools.cached_property):
            setattr(cls, name, property(functools.partial(_computed, name, found), _ignore))


def completed(
    instance: Any, signature: inspect.Signature, args: tuple[Any, ...], keywords: dict[str, Any]
) -> dict[str, Any]:
    """Add a keyword for each setting that has none, and that the author wrote in another way."""
    cls = type(instance)
    for name in class_settings(cls):
        if name in keywords and name not in signature.parameters:
            if not is_ordinary(cls):  # attrs.evolve keeps only fields, so it would lose the value
                raise ConstructorError(
                    f"{name} is not a keyword of {cls.__name__}, but an attribute of its class. "
                    f"Write `{name} = ...` in the class body, or in that of a subclass."
                )
            assign(instance, name, keywords.pop(name))
    try:
        given = signature.bind_partial(instance, *args, **keywords).arguments
        keywords |= dict(_written(instance, signature.parameters.keys() - given))
        signature.bind(instance, *args, **keywords)
    except TypeError as error:
        advice = "To keep any other value, assign it to self in __init__."
        if not all(_is_ours(base) for base in cls.__mro__ if "build" in vars(base)):
            advice = _OPTIONS_BELONG_TO_BUILD
        raise ConstructorError(
            f"The constructor of {cls.__name__} or of its base class takes "
            f"({', '.join(list(signature.parameters)[1:])}): {error}. {advice}"
        ) from None
    for field in attrs.fields(cls):
        if field.alias in given and _is_computed(cls, field.name):
            assign(instance, field.name, given[field.alias])
    return keywords


def _written(instance: Any, aliases: set[str]) -> Iterator[tuple[str, Any]]:
    """Yield what has been assigned or declared for the fields that have these keywords."""
    cls = type(instance)
    for field in attrs.fields(cls):
        if field.alias in aliases and not _is_computed(cls, field.name):
            value = getattr(instance, field.name, attrs.NOTHING)
            if value is getattr(cls, field.name, attrs.NOTHING):  # a later field may replace it
                value = declared(cls, field.name, attrs.NOTHING)
            is_mistaken = field.name == "options" and not isinstance(value, Mapping)
            if value is not attrs.NOTHING and not is_mistaken:
                yield field.alias, value


def _computed(name: str, descriptor: Any, instance: object) -> Any:
    given = vars(instance)
    try:
        value = given[name] if name in given else descriptor.__get__(instance, type(instance))
    except AttributeError as error:
        raise AttributeError(
            f"{error}, which the property {name} needs. Assign it before super().__init__."
        ) from error
    return converted(instance, name, value)


def _ignore(instance: object, value: object) -> None:
    pass


def _is_computed(cls: type, name: str) -> bool:
    return getattr(getattr(cls, name, None), "fset", None) is _ignore


def _is_ours(cls: type) -> bool:
    return cls.__module__.startswith("samplerzoo.")
