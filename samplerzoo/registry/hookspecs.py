"""The one hook that a plugin implements."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from samplerzoo.sampler import Sampler

PROJECT = "samplerzoo"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def samplerzoo_samplers() -> "Iterable[type[Sampler]] | None":
    """Return the `Sampler` subclasses that this plugin offers."""
