"""A sampler class and its options, in the form that goes to the workers and keys the cache.

cloudpickle writes the user's own code out in full, with all that it refers to. So a worker runs the
code as it is now, and not a module that it imported earlier, and the key is that of the code run.
"""

import dis
import functools
import hashlib
import importlib.util
import io
import pickle
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import CodeType, ModuleType
from typing import Any

import attrs
import cloudpickle

from samplerzoo.errors import describe
from samplerzoo.sampler import Sampler
from samplerzoo.sweeps.environment import is_own

_registry_lock = threading.Lock()


@attrs.frozen(eq=False)
class Recipe:
    """What to build.

    Attributes
    ----------
    digest : str
        Of the options, and of all the user's own code that the class and they can reach.
    doubt : str
        Why the digest may miss a change, if it may.
    """

    sampler: type[Sampler]
    options: dict[str, Any]
    digest: str = ""
    doubt: str = ""
    _pickled: bytes | None = None

    @classmethod
    def of(
        cls, sampler: type[Sampler], options: dict[str, Any], own: Mapping[str, ModuleType]
    ) -> "Recipe":
        """Write out a class and its options, given the user's `own` modules."""
        try:
            with _by_value(own):
                pickled = _Pickler().written((sampler, options))
                keying = _KeyPickler()
                digest = hashlib.sha256(keying.written((sampler, options))).hexdigest()
            named = _names_in(pickled) & {"__main__", *own}
        except Exception as error:
            return cls(sampler, options, doubt=f"it cannot be pickled ({describe(error)})")
        doubts = [*keying.doubts, *(f"it holds an object of {name} by name only" for name in named)]
        return cls(sampler, options, digest, doubts[0] if doubts else "", pickled)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            return Recipe, (self.sampler, self.options)
        return _unpickled, (self._pickled,)


def _unpickled(pickled: bytes) -> Recipe:
    return Recipe(*pickle.loads(pickled))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self.doubts: list[str] = []
        super().__init__(self._buffer)

    def written(self, value: object) -> bytes:
        self.dump(value)
        return self._buffer.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools._lru_cache_wrapper):
            function = value.__wrapped__
            if function.__module__ in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
                self.doubts.append(f"{function.__name__} may remember results of earlier code")
                return functools.cache, (function,)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced[1]) > 2:
            # Python adds these two to a class when it is first inspected, or an instance copied.
            for cached in ("__annotations__", "__slotnames__"):
                if not reduced[2][0].get(cached):
                    reduced[2][0].pop(cached, None)
            # Drop the random tag by which a process would recognise, and reuse, an earlier class.
            return reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:]
        return reduced


class _KeyPickler(_Pickler):
    """Leaves out where code was written, which in a notebook is a new file each time."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        imported = [
            step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME"
        ]
        if {"import_module", "__import__"} & {*value.co_names} or any(
            map(_is_own_package, imported)
        ):
            self.doubts.append(f"{value.co_name} imports code of yours as it runs")
        placeless = value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
        return self.dispatch_table[CodeType](placeless)


def _is_own_package(module: str) -> bool:
    package = module.partition(".")[0]
    spec = importlib.util.find_spec(package) if package not in ("", "__main__") else None
    if spec is None:  # a relative import, or one that needs another path
        return True
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(is_own(package, str(place)) for place in places)


def _names_in(pickled: bytes) -> set[str]:
    """Read a pickle back, which shows that it can be, and return the modules that it imports."""
    modules = set()

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            modules.add(module)
            return super().find_class(module, name)

    Unpickler(io.BytesIO(pickled)).load()
    return modules


@contextmanager
def _by_value(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    with _registry_lock:
        added = modules.keys() - cloudpickle.list_registry_pickle_by_value()
        try:
            for name in added:
                cloudpickle.register_pickle_by_value(modules[name])
            yield
        finally:
            for name in added & cloudpickle.list_registry_pickle_by_value():
                cloudpickle.unregister_pickle_by_value(modules[name])
