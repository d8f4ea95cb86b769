"""Finished cells on disk, each under a key made of all that it depends on."""

import json
from pathlib import Path

import joblib

from samplerzoo.comparison.compare import versions
from samplerzoo.comparison.result import Result
from samplerzoo.errors import warn
from samplerzoo.storage.atomic import write_text
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.environment import installed_digest, own_modules
from samplerzoo.sweeps.recipe import DRAWS
from samplerzoo.targets.gaussian import Gaussian


class Store:
    """A folder with one small JSON file for each finished cell."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._targets: dict[Gaussian, str] = {}
        self._installed: dict[type, str | None] = {}
        self._warned: set[str] = set()

    def get(self, cell: Cell) -> Result | None:
        """Return the cell's result, unless it is absent or unreadable."""
        path = self._path(cell)
        try:
            return Result(**json.loads(path.read_text(encoding="utf-8"))) if path else None
        except (OSError, ValueError, TypeError):
            return None

    def put(self, cell: Cell, result: Result) -> None:
        """Keep a result, unless it is a failure, whose cause may pass."""
        if result.status == "failed":
            return
        path = self._path(cell)
        if path is not None:
            write_text(path, json.dumps(result.to_record()))

    def _path(self, cell: Cell) -> Path | None:
        """Return None, and say why, if no key can be sure to change when the code does."""
        recipe, target = cell.recipe, cell.target
        if recipe.sampler not in self._installed:
            own = own_modules() | {"__main__", "abc", "builtins"}
            modules = {base.__module__ for base in recipe.sampler.__mro__} - own
            self._installed[recipe.sampler] = installed_digest(modules)
        installed = self._installed[recipe.sampler]
        doubt = recipe.doubt or (DRAWS if recipe.has_drawn() else "")
        if doubt or installed is None:
            if cell.label not in self._warned:
                self._warned.add(cell.label)
                reason = doubt or "a package has changed since Python started"
                message = f"{cell.label} is computed afresh and not cached, because {reason}."
                warn(message)
            return None
        if target not in self._targets:
            arrays = (target.covariance, target.precision, target.mean, target.names)
            self._targets[target] = joblib.hash(arrays, "sha1")
        settings = (cell.label, cell.seed, cell.yardstick)
        key = json.dumps(
            [recipe.digest, installed, self._targets[target], repr(settings), versions()]
        )
        return self._folder / f"{joblib.hash(key, 'sha1')}.json"
