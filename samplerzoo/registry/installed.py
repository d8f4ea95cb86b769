"""Read the records of installed packages, any of which may be damaged.

``importlib.metadata.entry_points`` fails as a whole if one package has a malformed line, and lets
an empty leftover folder hide the package that it is named after. So each record is read here alone.
"""

import os
import site
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from importlib import metadata
from pathlib import Path

from samplerzoo.registry.hookspecs import PROJECT

_FILE = "entry_points.txt"
INSTALLED = tuple(
    {
        *(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    }
)


class Package:
    """What can be read of one installed distribution.

    Attributes
    ----------
    folder : str
        Where its record is.
    entry_points : list of EntryPoint
        Those of our group.
    damage : list of str
        Each fault of the record that may have cost a sampler. Other faults are not our concern.
    """

    def __init__(self, distribution: metadata.Distribution) -> None:
        self._distribution = distribution
        self.folder = str(getattr(distribution, "_path", distribution))  # it has no public name
        self.damage: list[str] = []
        self.entry_points = list(self._read_entry_points())

        # Metadata is slow to parse, so that of an unrelated package is left until it is asked for.
        if self.entry_points or PROJECT in Path(self.folder).name.lower():
            if not self._fields.get("Name"):
                self.damage.append("its METADATA is missing or unreadable")
            elif self.name == PROJECT and not (self.entry_points or self.damage):
                self.damage.append(f"its {_FILE} is missing or lists no sampler")

    @property
    def name(self) -> str:
        """The name in its metadata, or else that of its folder."""
        return self._fields.get("Name") or Path(self.folder).stem.partition("-")[0]

    @property
    def release(self) -> str:
        """The name and the version."""
        version = self._fields.get("Version") or Path(self.folder).stem.partition("-")[2]
        return f"{self.name} {version}".strip()

    @cached_property
    def _fields(self) -> dict[str, str]:
        try:
            fields = self._distribution.metadata
            return {key: fields[key] for key in ("Name", "Version") if key in fields}
        except Exception:  # what a missing file raises depends on the version of Python
            return {}

    def _read_entry_points(self) -> Iterator[metadata.EntryPoint]:
        is_our_section = False
        for line in map(str.strip, self._read_text().splitlines()):
            if line.startswith("[") and line.endswith("]"):
                is_our_section = line.strip("[]") == PROJECT
            elif is_our_section and line and not line.startswith("#"):
                name, _, value = map(str.strip, line.partition("="))
                if name and value:
                    yield metadata.EntryPoint(name, value, PROJECT)
                else:
                    self.damage.append(f"the line {line!r} of its {_FILE} is not NAME = MODULE")

    def _read_text(self) -> str:
        try:
            text = self._distribution.read_text(_FILE)
        except UnicodeDecodeError as error:
            # Names are nearly always ASCII, which survives in any code page and in UTF-16.
            text = error.object.decode("ascii", "ignore").replace("\0", "")
            if f"[{PROJECT}]" in text:
                self.damage.append(f"its {_FILE} is not UTF-8")
        except OSError:
            text = None
        if text is None and os.path.lexists(Path(self.folder, _FILE)):
            self.damage.append(f"its {_FILE} cannot be read, and may list samplers")
        return (text or "").removeprefix("\N{BYTE ORDER MARK}")


def packages() -> list[Package]:
    """Return every installed distribution, in the order of the import path."""
    return [Package(distribution) for distribution in metadata.distributions()]


def is_own(file: str) -> bool:
    """Tell whether a file is the user's: outside the standard library and installed packages."""
    return not (file.startswith(INSTALLED) or f"{os.sep}site-packages{os.sep}" in file)
