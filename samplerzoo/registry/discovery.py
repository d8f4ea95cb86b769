"""Load plugins from entry points, one at a time, so that a broken one harms no other."""

import operator
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata

import attrs
import pluggy

from samplerzoo._authorship import line_that_declares
from samplerzoo.errors import PluginError, describe, warn
from samplerzoo.registry import hookspecs
from samplerzoo.registry.installed import Package, packages
from samplerzoo.sampler import Sampler, require_concrete

_NOT_INSTALLED = (
    "The built-in samplers are missing, because Python has no sound record that samplerzoo is "
    "installed. It is not enough to put the source on the path. Run `pip install .` in a clone."
)


class Offer:
    """A sampler class, and the distribution that supplies it."""

    def __init__(
        self, sampler: type[Sampler], source: str, entry_point: metadata.EntryPoint | None = None
    ) -> None:
        self._sampler, self.source, self._entry_point = sampler, source, entry_point
        self._loaded_as = self._specs()

    @property
    def sampler(self) -> type[Sampler]:
        """The class as it is now. After a reload, the old one would call the new functions."""
        if self._entry_point and any(map(operator.is_not, self._specs(), self._loaded_as)):
            self._sampler = _successor(self._sampler, self._entry_point)
            self._loaded_as = self._specs()
        return self._sampler

    def _specs(self) -> list[object]:
        """A module gets a new spec each time that it is loaded."""
        names = [self._entry_point.module, self._sampler.__module__] if self._entry_point else []
        return [getattr(sys.modules.get(name), "__spec__", None) for name in names]


def discover() -> tuple[dict[str, Offer], list[str]]:
    """Return the installed samplers by name, and a line about each problem met."""
    offers: dict[str, Offer] = {}
    installed = packages()
    problems = [_about_damage(package) for package in installed if package.damage]
    with_plugins = [package for package in installed if package.entry_points]
    if not any(package.name == hookspecs.PROJECT for package in with_plugins):
        problems.insert(0, _NOT_INSTALLED)
    for entry_point, source in _plugins(with_plugins):
        prefix = f"Plugin {entry_point.name!r} ({source})"
        try:
            classes = _ask(entry_point.load())
        except PluginError as error:
            problems.append(f"{prefix}: {error}")
            continue
        except (Exception, SystemExit) as error:
            problems.append(f"{prefix} failed to load: {describe(error)}")
            continue
        for candidate in classes:
            try:
                cls = check_class(candidate)
                if cls.name in offers and offers[cls.name].sampler is not cls:
                    raise name_taken(cls.name, offers[cls.name])
                offers.setdefault(cls.name, Offer(cls, source, entry_point))
            except PluginError as error:
                problems.append(f"{prefix}: {error}")
    return offers, problems


def check_class(candidate: object) -> type[Sampler]:
    """Return a class that can be registered, or raise `PluginError`."""
    candidate = require_concrete(candidate)
    name = getattr(candidate, "name", None)
    if not isinstance(name, str) and "name" in attrs.fields_dict(candidate):
        raise PluginError(
            f"{candidate.__name__} annotates `name`, which makes it an option of each instance. "
            f'Write name = "..." with no annotation.{line_that_declares(candidate, "name")}'
        )
    if not isinstance(name, str) or not name or "," in name or name != name.strip():
        raise PluginError(
            f"{candidate.__name__} needs a class attribute `name`: text with no comma in it."
        )
    return candidate


def name_taken(name: str, holder: Offer) -> PluginError:
    """Make the error for a second sampler of one name."""
    return PluginError(f"The name {name!r} is already taken by {holder.source}. Choose another.")


def _successor(old: type[Sampler], entry_point: metadata.EntryPoint) -> type[Sampler]:
    """Return the class that a plugin offers in place of one whose module has been reloaded."""
    with suppress(Exception):
        for offered in _ask(entry_point.load()):
            if getattr(offered, "name", None) == old.name:
                # The hook may be in a module that imported the class before the reload.
                cls = check_class(offered)
                rebound = getattr(sys.modules.get(cls.__module__), cls.__qualname__, None)
                return check_class(rebound) if getattr(rebound, "name", None) == old.name else cls
    warn(
        f"{entry_point.module} was reloaded, and no longer offers a sampler called {old.name}. "
        "That name keeps its old class, which calls the new functions. Restart Python to mend that."
    )
    return old


def _plugins(installed: list[Package]) -> list[tuple[metadata.EntryPoint, str]]:
    """List each entry point once, with its source, though its package may be recorded twice."""
    plugins: dict[tuple[str, str, str], tuple[metadata.EntryPoint, str]] = {}
    # Our own come first, so that installing a plugin never changes what their names mean.
    for package in sorted(installed, key=lambda one: (one.name != hookspecs.PROJECT, one.name)):
        for point in sorted(package.entry_points, key=lambda point: point.name):
            plugins.setdefault((package.name, point.name, point.value), (point, package.release))
    return list(plugins.values())


def _about_damage(package: Package) -> str:
    return (
        f"The record of an installed package, {package.folder}, is damaged: "
        f"{', and '.join(package.damage)}. If it is left over from an earlier installation, "
        f"delete it. Otherwise, install {package.name} again."
    )


def _ask(plugin: object) -> list[object]:
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    manager.check_pending()
    classes: list[object] = []
    for answer in manager.hook.samplerzoo_samplers():
        classes += answer if isinstance(answer, Iterable) else [answer]
    if not classes:
        raise PluginError(
            "It offers no sampler. It needs a function samplerzoo_samplers, marked with "
            "@samplerzoo.hookimpl, that returns a list of classes."
        )
    return classes
