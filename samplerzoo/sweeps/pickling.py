"""Pickle the user's own code as it is in memory, and note what such a copy would miss.

cloudpickle writes out functions, with all that they refer to. Classes and modules are written here.
cloudpickle tags a class at random, so that loading it would alter an earlier copy, and it parts a
module from the globals of its functions.
"""

import abc
import dis
import enum
import functools
import inspect
import io
import random
import re
import sys
import types
import typing
from collections.abc import Collection
from typing import Any

import cloudpickle
import numpy as np

from samplerzoo._authorship import annotations_of
from samplerzoo.sweeps.environment import is_installed

_Registration = tuple[abc.ABCMeta, type]  # an abstract class, and a virtual subclass of it

# Python makes these anew for each class or module. Some appear only once it has been used.
_REMADE = re.compile(
    r"_abc_impl|__(dict|weakref|slotnames|firstlineno|static_attributes|builtins|spec|loader|cached"
    r"|warningregistry|annotate|annotate_func|annotations_cache|conditional_annotations)__"
)
_GENERATORS = (np.random.BitGenerator, np.random.RandomState, random.Random, np.random.SeedSequence)
_ALIAS: Any = getattr(typing, "TypeAliasType", ())  # what the type statement of Python 3.12 makes
_TRAITS = ("bound", "covariant", "contravariant")
_READS = re.compile(r"(load|read)(_\w+|txt|mat|lines?)?|genfromtxt|fromfile|environ|getenv")


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes one value, given the names of the user's modules.

    Attributes
    ----------
    obstacles : list of str
        Why a copy may not do what the original does.
    doubts : list of str
        What else the original depends on, which may change while its pickle does not.
    generators : list
        The random generators that it holds.
    """

    def __init__(self, own: Collection[str]) -> None:
        self._own, self._buffer = own, io.BytesIO()
        self.obstacles: list[str] = []
        self.doubts: list[str] = []
        self.generators: list[object] = []
        super().__init__(self._buffer)

    def written(self, value: object) -> bytes:
        """Return the pickle."""
        self.dump(value)
        return self._buffer.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            self._read(value)
        elif isinstance(value, _GENERATORS):
            self.generators.append(value)
        elif isinstance(value, _Module):  # a worker writes out its copy, to see if that changes
            return dict, (), None, None, iter(_attributes(value).items())
        elif isinstance(value, types.ModuleType):
            if value.__name__ in self._own or sys.modules.get(value.__name__) is not value:
                witness = types.FunctionType((lambda: None).__code__, vars(value))
                return _Module, (witness,), _attributes(value)
            if not is_installed(value.__name__):
                self.doubts.append(f"it uses {value.__name__}, which has compiled parts")
        elif type(value) is functools.cached_property:  # in Python 3.11, it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        elif isinstance(value, functools._lru_cache_wrapper) and value.__module__ in self._own:
            name = value.__wrapped__.__name__
            remembers = f"{name} may remember results of earlier code (see {name}.cache_clear)"
            (self.obstacles if value.cache_info().currsize else self.doubts).append(remembers)
            return functools.cache, (value.__wrapped__,)
        elif isinstance(value, typing.TypeVar):  # cloudpickle tags these at random too
            traits = {name: getattr(value, f"__{name}__") for name in _TRAITS}
            make = functools.partial(typing.TypeVar, **traits)
            return make, (value.__name__, *value.__constraints__)
        elif isinstance(value, _ALIAS) and self._is_written_out(value):
            make = functools.partial(_ALIAS, type_params=value.__type_params__)
            return make, (value.__name__, value.__value__)
        elif isinstance(value, typing.ForwardRef):  # in Python 3.14, it holds its whole scope
            return typing.ForwardRef, (value.__forward_arg__,)
        elif isinstance(value, types.FunctionType) and self._is_written_out(value):
            return self._dynamic_function_reduce(_with_plain_annotations(value))
        elif isinstance(value, type) and self._is_written_out(value):
            return _reduce_class(value, self._registrations_of(value))
        return super().reducer_override(value)

    def _is_written_out(self, value: Any) -> bool:
        """Tell whether it is the user's, or cannot be imported by its name.

        To register their modules with cloudpickle would change what other threads pickle.
        """
        if value.__module__ in self._own:
            return True
        if isinstance(value, _ALIAS):
            return getattr(sys.modules.get(value.__module__), value.__name__, None) is not value
        is_importable = cloudpickle.cloudpickle._should_pickle_by_reference(value)
        return not is_importable and value not in vars(types).values()

    def _registrations_of(self, cls: type) -> list[_Registration]:
        """List a class's registrations with ABCs. A member that is written out brings its own."""
        return [
            (base, member)
            for base, member in _registrations(abc.get_cache_token())
            if member is cls or (base is cls and not self._is_written_out(member))
        ]

    def _read(self, code: types.CodeType) -> None:
        """Look for what a function reaches only as it runs, which no pickle holds."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                module = "." * steps[at - 2].argval + step.argval  # dots, if it is relative
                if not is_installed(module):
                    self.obstacles.append(
                        f"{code.co_name} imports {module} as it runs (import it at the top instead)"
                    )
        looked_up = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        indirect = looked_up & {"eval", "exec", "globals"}
        indirect |= {"import_module", "__import__"}.intersection(code.co_names)
        indirect |= {"sys.modules"} if {"sys", "modules"} <= {*code.co_names} else set()
        self.obstacles += [f"{code.co_name} finds code through {name}" for name in sorted(indirect)]
        self.doubts += [
            f"{code.co_name} uses {name}, and may read what has changed (pass that as an option)"
            for name in filter(_READS.fullmatch, code.co_names)
        ]


class KeyPickler(Pickler):
    """Leaves out where code was written, which in a notebook is a new file each time."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            placeless = value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            return self.dispatch_table[types.CodeType](placeless)
        return super().reducer_override(value)


class _Module:
    """Stands for a module. Its attributes are the globals that the module's functions share."""

    def __init__(self, function: types.FunctionType) -> None:
        self.__dict__ = function.__globals__


@functools.lru_cache(maxsize=1)
def _registrations(token: object) -> list[_Registration]:
    """Search every class. The token changes whenever one is registered."""
    classes: list[type] = [object]
    for cls in classes:
        children: list[type] = type.__subclasses__(cls)
        classes += [child for child in children if child.__base__ is cls]  # so each comes once
    found = [
        (base, member)
        for base in classes
        if isinstance(base, abc.ABCMeta) and "_abc_impl" in vars(base)
        for reference in abc._get_dump(base)[0]  # type: ignore[attr-defined]
        if (member := reference()) is not None
    ]
    return sorted(found, key=repr)  # for a digest that is the same in every process


def _reduce_class(cls: type, registrations: list[_Registration]) -> tuple[Any, ...]:
    """Make the class empty and then fill it, since its methods may refer to it."""
    rest = _attributes(cls)
    if annotations := _annotations(cls):
        rest["__annotations__"] = annotations
    first: dict[str, Any] = {"__qualname__": cls.__qualname__}
    first |= {k: rest.pop(k) for k in ("__module__", "__slots__", "__orig_bases__") if k in rest}
    if issubclass(cls, enum.Enum):  # its members, and its _records_ of them, cannot be added later
        first |= {name: member.value for name, member in cls.__members__.items()}
        rest = {k: v for k, v in rest.items() if k not in first and not re.match("_[a-z].*_$", k)}
    arguments = (type(cls), cls.__name__, cls.__bases__, first)
    return _new_class, arguments, (rest, registrations), None, None, _fill


def _with_plain_annotations(function: types.FunctionType) -> types.FunctionType:
    """Copy a function, since cloudpickle fails on annotations that cannot be evaluated."""
    copy = types.FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    for name in ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict"):
        setattr(copy, f"__{name}__", getattr(function, f"__{name}__"))
    copy.__annotations__ = _annotations(function)
    return copy


def _annotations(owner: Any) -> dict[str, Any]:
    """Python 3.14 evaluates them only now, and they may name what only a type checker imports."""
    try:
        return inspect.get_annotations(owner)
    except Exception:
        return annotations_of(owner)


def _attributes(owner: object) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(owner).items()
        if not (_REMADE.fullmatch(name) or inspect.ismemberdescriptor(value))
        and (name != "__annotations__" or value)  # an empty one appears on first inspection
    }


def _new_class(metaclass: type, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> type:
    return types.new_class(name, bases, {"metaclass": metaclass}, lambda empty: empty.update(body))


def _fill(cls: type, state: tuple[dict[str, Any], list[_Registration]]) -> None:
    attributes, registrations = state
    for name, value in attributes.items():
        setattr(cls, name, value)
    for base, member in registrations:
        abc.ABCMeta.register(base, member)
