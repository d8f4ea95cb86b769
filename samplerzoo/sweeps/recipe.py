"""A sampler class and its options, in the form that goes to the workers and keys the cache.

The user's own code is written out in full, since its files may no longer say what is in memory.
What cannot be written out is not sent at all.
"""

import hashlib
import io
import pickle
import random
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from samplerzoo.errors import describe
from samplerzoo.sampler import Sampler
from samplerzoo.sweeps.environment import is_installed, is_ours
from samplerzoo.sweeps.pickling import KeyPickler, Pickler

DRAWS = (
    "it draws from a random generator that outlives a cell, and not from the cell's own (use the "
    "rng that build, step and simulate are given)"
)


@attrs.frozen(eq=False)
class Recipe:
    """What to build.

    Attributes
    ----------
    digest : str
        Of the options, and of all the user's own code that the class and they can reach.
    doubt : str
        Why the digest may miss a change, if it may.
    obstacle : str
        Why another process may not do what this one does, if it may not.
    is_built_in : bool
        Whether it needs no code but ours and NumPy's.
    """

    sampler: type[Sampler]
    options: dict[str, Any]
    digest: str = ""
    doubt: str = ""
    obstacle: str = ""
    is_built_in: bool = False
    _pickled: bytes = b""
    _own: Collection[str] = ()
    _generators: Collection[object] = ()
    _undrawn: bytes = attrs.field(init=False)

    @_undrawn.default
    def _generator_states(self) -> bytes:
        return Pickler(self._own).written(self._generators)

    @classmethod
    def of(cls, sampler: type[Sampler], options: dict[str, Any], own: Collection[str]) -> "Recipe":
        """Write out a class and its options, given the names of the user's `own` modules."""
        names = {"__main__", *own}
        pickler = Pickler(names)
        try:
            # The list of generators is full by the time that it is written.
            pickled = pickler.written((sampler, options, pickler.generators))
            digest = hashlib.sha256(KeyPickler(names).written((sampler, options))).hexdigest()
            named = sorted(_names_in(pickled))
        except Exception as error:
            reason = f"it, or something that it uses, cannot be pickled ({describe(error)})"
            return cls(sampler, options, doubt=reason, obstacle=reason)
        for name in named:
            if not is_installed(name):
                reasons = pickler.obstacles if name in names else pickler.doubts
                reasons.append(f"it holds an object of {name} by name only")
        obstacle = next(iter(pickler.obstacles), "")
        doubt = obstacle or next(iter(pickler.doubts), "")
        needed = [name for name in named if not name.startswith(("numpy", "builtins"))]
        is_built_in = all(map(is_ours, [sampler.__module__, *needed]))
        generators = pickler.generators
        return cls(
            sampler, options, digest, doubt, obstacle, is_built_in, pickled, names, generators
        )

    def has_drawn(self) -> bool:
        """Tell whether a random generator that the class or its options hold has been used."""
        return self._generator_states() != self._undrawn

    def state(self) -> object:
        """Return what a cell could change and leave for the next one, for comparison."""
        if self.is_built_in:
            return None
        pickler = Pickler(self._own)
        global_streams = (np.random.get_state(), random.getstate())  # noqa: NPY002
        with suppress(Exception):
            pickled = pickler.written((self.sampler, self.options, global_streams))
            return hashlib.sha256(pickled).digest(), pickler.obstacles  # these list caches in use
        return object()  # which is equal to no other state

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled, self.is_built_in, self._own)


def _unpickled(pickled: bytes, is_built_in: bool, own: Collection[str]) -> Recipe:
    """Keep an error for later, since one that is raised here would break the worker."""
    # The bytes are kept, since Dask's scheduler loads a recipe and then passes it on.
    sent = Recipe(Sampler, {}, is_built_in=is_built_in, pickled=pickled, own=own)  # type: ignore[type-abstract]
    try:
        sampler, options, generators = pickle.loads(pickled)
    except (Exception, SystemExit) as error:
        reason = f"a worker cannot load it ({describe(error)})"
        return attrs.evolve(sent, obstacle=reason)
    return attrs.evolve(sent, sampler=sampler, options=options, generators=generators)


def _names_in(pickled: bytes) -> set[str]:
    """Read a pickle back, which shows that it can be, and return the modules that it imports."""
    modules = set()

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            modules.add(module)
            return super().find_class(module, name)

    Unpickler(io.BytesIO(pickled)).load()
    return modules
