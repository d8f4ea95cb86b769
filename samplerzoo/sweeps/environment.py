"""Which modules are installed, and which are the user's own and may change at any time."""

import hashlib
import importlib.util
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import samplerzoo
from samplerzoo._version import IMPORTED_AT
from samplerzoo.registry.installed import INSTALLED, is_own, packages


def own_modules() -> set[str]:
    """Name the loaded modules that are the user's, but for packages with compiled parts."""
    own = {
        name: module
        for name, module in _loaded().items()
        if not is_ours(name) and any(map(is_own, _places(module)))
    }
    compiled = {
        _package(name)
        for name, module in own.items()
        if str(vars(module).get("__file__")).endswith((".so", ".pyd"))
    }
    return {name for name in own if _package(name) not in compiled}


def is_ours(module: str) -> bool:
    """Tell whether a module is part of samplerzoo or of its built-in samplers."""
    return _package(module) in ("samplerzoo", "samplerzoo_plugins")


def is_installed(module: str) -> bool:
    """Tell whether a module, which need not be loaded, is found and is not the user's own."""
    package = _package(module)
    if package in ("", "__main__"):
        return False
    found = sys.modules.get(package)
    if found is None and (spec := importlib.util.find_spec(package)):
        places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
        return is_ours(package) or not any(is_own(str(place)) for place in places)
    return found is not None and (is_ours(package) or not any(map(is_own, _places(found))))


def changed_module(since: float, only_ours: bool) -> str | None:
    """Name a loaded module whose file has changed since then, or since this process began."""
    since, now = min(since, IMPORTED_AT), time.time()
    for name in filter(is_ours, list(sys.modules)) if only_ours else _loaded():
        with suppress(OSError, KeyError, TypeError):  # it may have no file
            if since < os.stat(vars(sys.modules[name])["__file__"]).st_mtime <= now:  # noqa: PTH116
                return name
    return None


def installed_digest(modules: Iterable[str]) -> str | None:
    """Digest every installed version, and the source of samplerzoo and of these modules' packages.

    The result is None if some of that has changed since this process may have loaded it.
    """
    releases = sorted(package.release for package in packages())
    digest = hashlib.sha256(" ".join(releases).encode())
    records = (record for folder in INSTALLED for record in Path(folder).glob("*.dist-info"))
    files = [record for record in records if record.exists()]  # a link may lead nowhere
    for package in sorted({samplerzoo.__name__, *map(_package, modules)}):
        if file := getattr(sys.modules.get(package), "__file__", None):
            whole = Path(file).stem == "__init__"
            for path in sorted(Path(file).parent.rglob("*.py")) if whole else [Path(file)]:
                digest.update(path.read_bytes())
                files.append(path)
    changed = any(IMPORTED_AT < path.stat().st_mtime <= time.time() for path in files)
    return None if changed else digest.hexdigest()


def _loaded() -> dict[str, ModuleType]:
    return {
        k: v for k, v in sys.modules.copy().items() if type(v) is ModuleType and v.__name__ == k
    }


def _places(module: ModuleType) -> list[str]:
    """Return a module's file, or the folders of a package that has no __init__.py."""
    file = vars(module).get("__file__")
    with suppress(KeyError):  # from the folders of a package whose parent has been unloaded
        return [file] if isinstance(file, str) else list(vars(module).get("__path__") or ())
    return []


def _package(module: str) -> str:
    return module.partition(".")[0]
