"""Make sure that a sampler's file gets the helper modules that lie beside it.

A process has one module of each name, so two files that each import a helper.py would share the
first. Imports are read from the text, since one in a method runs only when it is too late.
"""

import ast
import importlib.util
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from samplerzoo.errors import PluginError, warn
from samplerzoo.registry.installed import is_own


def check_imports(user: Path | str, folders: Sequence[Path]) -> None:
    """Refuse a file or a module if it, or a helper of its, would get another module than meant.

    The module that is meant is the one in these folders, if they have one of its name. An
    identical copy will do.
    """
    pending, seen = list(_imports(user)) if isinstance(user, Path) else [user], set()
    while pending:
        name, meant = _in_folders(pending.pop(), folders)
        if meant is None or meant in seen or name == "samplerzoo":
            continue
        seen.add(meant)
        found = file_of(name)
        if found and found != meant and is_own(str(found)) and _are_alike(name, found, meant):
            warn(
                f"{user} gets {found}, which is identical to {meant}. If a sampler changes a "
                f"variable of {name}, the others see that too. To keep them apart, rename one."
            )
            found = meant
        if found == meant:
            parts = meant.parent.rglob("*.py") if meant.stem == "__init__" else [meant]
            pending += [name for part in parts for name in _imports(part)]
        elif found and is_own(str(found)):
            raise PluginError(
                f"{user} needs the module {name} in {meant}, but that name belongs to {found}, and "
                "Python has only one module of each name. Rename one of them."
            )
        elif meant != user:  # no error, since a package may be installed from this very folder
            warn(f"{user} gets the installed {name}, and not {meant}. To use that, rename it.")


def file_of(module: str) -> Path | None:
    """Return the file that importing a module gives, or would give."""
    file = getattr(sys.modules.get(module), "__file__", None)
    with suppress(ImportError, ValueError):
        spec = None if module in sys.modules else importlib.util.find_spec(module)
        file = spec.origin if spec and spec.has_location else file
    return Path(file).resolve() if file else None


def _are_alike(module: str, first: Path, second: Path) -> bool:
    """Tell whether one copy of a module, with any package around it, can stand for another."""
    contents = []
    for file in (first, second):
        place = file.parent if file.stem == "__init__" else file
        top = [place, *place.parents][module.count(".")]
        files = [path for path in (top, *top.rglob("*")) if path.suffix != ".pyc"]
        contents.append({one.relative_to(top): one.read_bytes() for one in files if one.is_file()})
    may_read_beside_it = any(b"__file__" in text for text in contents[0].values())
    return contents[0] == contents[1] and not may_read_beside_it


def _in_folders(module: str, folders: Sequence[Path]) -> tuple[str, Path | None]:
    """Return the first part of a dotted name that is a file in one of the folders, and the file."""
    parts = module.split(".")
    for folder in folders:
        for count in range(1, len(parts) + 1):
            stem = folder.joinpath(*parts[:count])
            for file in (stem / "__init__.py", Path(f"{stem}.py")):
                if file.is_file():
                    return ".".join(parts[:count]), file.resolve()
    return module, None


def _imports(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):  # running the file will report these
        for node in ast.walk(ast.parse(file.read_bytes())):
            match node:
                case ast.Import(names=aliases):
                    yield from (alias.name for alias in aliases)
                case ast.ImportFrom(module=module, names=aliases, level=0):
                    yield from (f"{module}.{alias.name}" for alias in aliases)
                case ast.Call(func=called, args=[ast.Constant(value=str(name)), *_]):
                    if ast.unparse(called).endswith(("import_module", "__import__")):
                        yield name
