"""Samplers that the command line names by their place: file.py:Class, or package.module:Class.

Finding one runs its code. So only what a user typed may come here, and never a name that was read
from a saved file.
"""

import hashlib
import importlib
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

from samplerzoo import validation
from samplerzoo.errors import FileError, InvalidArgumentError, PluginError, describe
from samplerzoo.registry.names import offers, sampler_class
from samplerzoo.sampler import Sampler, require_concrete


def named_class(text: str) -> type[Sampler]:
    """Return the class with this registered name, or load the one in this file or module."""
    place, colon, class_name = text.rpartition(":")
    if text.endswith(".py"):
        place, class_name = text, ""
    elif not colon or text in offers():
        return sampler_class(text)
    if not place:
        raise InvalidArgumentError(
            f"{text!r} names no file or module. Write it as file.py:Class or package.module:Class."
        )
    is_a_module = not place.endswith(".py") and all(map(str.isidentifier, place.split(".")))
    module = _import(place) if is_a_module else _run_file(Path(place).expanduser())
    if class_name and hasattr(module, class_name):
        return require_concrete(getattr(module, class_name))

    samplers = [name for name, item in vars(module).items() if _is_a_sampler_of(module, item)]
    if not samplers:
        raise PluginError(f"{place} defines no subclass of samplerzoo.Sampler.")
    if not class_name:
        raise InvalidArgumentError(f"Name the class too, as in {place}:{samplers[-1]}.")
    raise validation.unknown("class", class_name, samplers)


def _import(name: str) -> ModuleType:
    """Import a module that is installed, or that lies in the current folder."""
    _allow_imports_from(Path.cwd())
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        is_absent = isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(
            f"{error.name}."
        )
        if is_absent:
            raise InvalidArgumentError(
                f"There is no module {name}, either installed or in this folder. For a file, give "
                "its path with the ending .py, as in folder/my_sampler.py:Mine."
            ) from error
        raise _failed_to_load(name, error) from error


def _run_file(path: Path) -> ModuleType:
    """Run a file as a module of its own, once for each version of its text."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read the sampler's file {path}: {error.strerror}.") from error
    # The digest keeps a file such as random.py from taking the place of another module.
    digest = hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:8]
    name = f"{path.stem.replace('.', '_')}_{digest}"
    if name not in sys.modules:
        _allow_imports_from(path.resolve().parent)
        sys.modules[name] = module = ModuleType(name)
        module.__file__ = str(path.resolve())
        try:
            exec(compile(source, module.__file__, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise _failed_to_load(str(path), error, module.__file__) from error
    return sys.modules[name]


def _allow_imports_from(folder: Path) -> None:
    """Put the folder last on the path, where its files cannot hide an installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _failed_to_load(place: str, error: BaseException, file: str = "") -> PluginError:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == file]
    where = f" [line {own[-1].lineno}: {own[-1].line}]" if own else ""
    return PluginError(f"{place} failed to load: {describe(error)}{where}")


def _is_a_sampler_of(module: ModuleType, item: object) -> bool:
    is_a_sampler = inspect.isclass(item) and issubclass(item, Sampler)
    return is_a_sampler and item.__module__.startswith(module.__name__)
