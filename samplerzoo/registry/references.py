"""Samplers that the command line names by their place: file.py:Class, or package.module:Class.

Finding one runs its code. So only what a user typed may come here, and never a name that was read
from a saved file.
"""

import atexit
import hashlib
import importlib
import inspect
import shutil
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib.util import spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import ModuleType

from samplerzoo import validation
from samplerzoo.errors import FileError, InvalidArgumentError, PluginError, describe
from samplerzoo.registry.helpers import check_imports, file_of
from samplerzoo.registry.names import offers, sampler_class
from samplerzoo.sampler import Sampler, require_concrete

_run: dict[str, tuple[Path, bytes]] = {}  # the file and the text that each module was run from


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
    check_imports(name, [Path.cwd()])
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
    file = path.resolve()
    digest = hashlib.sha256(bytes(file) + source).hexdigest()[:8]
    _allow_imports_from(file.parent)
    check_imports(file, [file.parent])
    is_free = file.stem.isidentifier() and file_of(file.stem) == file
    name = file.stem if is_free else f"{file.stem.replace('.', '_')}_{digest}"
    if name in sys.modules and _run.get(name, (file, source)) == (file, source):
        return sys.modules[name]

    module = ModuleType(name)
    module.__file__, module.__spec__ = str(file), spec_from_file_location(name, file)
    sys.modules[name], _run[name] = module, (file, source)
    compiled_as = str(file) if is_free else _keep_private(module, source)
    folders = set(sys.path)
    try:
        exec(compile(source, compiled_as, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise _failed_to_load(str(path), error, compiled_as) from error
    check_imports(file, [Path(folder) for folder in sys.path if folder not in folders])
    return module


def _keep_private(module: ModuleType, source: bytes) -> str:
    """Keep a name that we invented from other processes, which could not import it.

    joblib's workers get the module's code in full. The code is compiled as the file whose path is
    returned, a temporary copy, because numba keeps the name in a cache beside that file.
    """
    for name in ("cloudpickle", "joblib.externals.cloudpickle"):
        with suppress(ImportError):  # only some versions of joblib have a cloudpickle of their own
            importlib.import_module(name).register_pickle_by_value(module)
    copy = Path(tempfile.mkdtemp(prefix="samplerzoo-"), Path(str(module.__file__)).name)
    atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    copy.write_bytes(source)
    return str(copy)


def _allow_imports_from(folder: Path) -> None:
    """Put the folder last on the path, where its files cannot hide an installed package."""
    for name, (file, _) in list(_run.items()):
        if str(file.parent) not in sys.path:  # no import would find it now, so its name is free
            del _run[name]
            sys.modules.pop(name, None)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _failed_to_load(place: str, error: BaseException, file: str = "") -> PluginError:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == file]
    where = f" [line {own[-1].lineno}: {own[-1].line}]" if own else ""
    if file and isinstance(error, ImportError) and "relative import" in str(error):
        path = Path(place).resolve()
        packages = takewhile(lambda folder: (folder / "__init__.py").exists(), path.parents)
        parts = [folder.name for folder in packages][::-1] or [path.parent.name]
        where += (
            " A file is run alone, outside its package. Name it as package.module:Class, "
            f"here {'.'.join(parts)}.{path.stem}:Class, from the folder that holds {parts[0]}."
        )
    return PluginError(f"{place} failed to load: {describe(error)}{where}")


def _is_a_sampler_of(module: ModuleType, item: object) -> bool:
    is_a_sampler = inspect.isclass(item) and issubclass(item, Sampler)
    return is_a_sampler and item.__module__.startswith(module.__name__)
