"""Which modules are installed, and which are the user's own and may change at any time."""

import hashlib
import site
import sys
import sysconfig
import time
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import samplerzoo
from samplerzoo._version import IMPORTED_AT
from samplerzoo.registry.installed import packages

_OURS = ("samplerzoo", "samplerzoo_plugins")


def own_modules() -> dict[str, ModuleType]:
    """Return the loaded modules that are the user's, but for packages with compiled parts."""
    files = {name: vars(module).get("__file__") for name, module in _loaded().items()}
    own = {
        name: file for name, file in files.items() if isinstance(file, str) and is_own(name, file)
    }
    compiled = {_package(name) for name, file in own.items() if not file.endswith(".py")}
    return {name: sys.modules[name] for name in own if _package(name) not in compiled}


def is_own(name: str, file: str) -> bool:
    """Tell whether a module lies outside the standard library and the installed packages."""
    return _package(name) not in _OURS and not file.startswith(_INSTALLED)


def installed_digest(modules: Iterable[str]) -> str | None:
    """Digest every installed version, and the source of samplerzoo and of these modules' packages.

    The result is None if some of that has changed since this process may have loaded it.
    """
    releases = sorted(package.release for package in packages())
    digest = hashlib.sha256(" ".join(releases).encode())
    records = (record for folder in _INSTALLED for record in Path(folder).glob("*.dist-info"))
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


def _package(module: str) -> str:
    return module.partition(".")[0]


_INSTALLED = tuple(
    {
        *(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    }
)
