"""Finished cells on disk, each under a key made of all that it depends on."""

import json
from pathlib import Path

import joblib

from samplerzoo.comparison.compare import versions
from samplerzoo.comparison.result import Result
from samplerzoo.storage.atomic import write_text
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.digest import code_digest


class Store:
    """A folder with one small JSON file for each finished cell."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[object, str] = {}

    def get(self, cell: Cell) -> Result | None:
        """Return the cell's result, unless it is absent or unreadable."""
        try:
            return Result(**json.loads(self._path(cell).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None

    def put(self, cell: Cell, result: Result) -> None:
        """Keep a result, unless it is a failure, whose cause may pass."""
        if result.status != "failed":
            write_text(self._path(cell), json.dumps(result.to_record()))

    def _path(self, cell: Cell) -> Path:
        if cell.sampler not in self._digests:
            self._digests[cell.sampler] = code_digest(cell.sampler)
        if cell.target not in self._digests:
            arrays = (cell.target.covariance, cell.target.precision, cell.target.mean)
            self._digests[cell.target] = joblib.hash(arrays, "sha1")
        settings = (cell.label, sorted(cell.options.items()), cell.seed, cell.duration, cell.dt)
        key = (self._digests[cell.sampler], self._digests[cell.target], settings, versions())
        return self._folder / f"{joblib.hash(key, 'sha1')}.json"
