"""From what a user lists (names, classes, samplers) to labelled, seeded samplers."""

import hashlib
import inspect
import itertools
from collections.abc import Container, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from samplerzoo import comparison, registry, validation
from samplerzoo._typing import Seed
from samplerzoo.capabilities import IsAnIntegrator
from samplerzoo.errors import InvalidArgumentError, PluginError
from samplerzoo.measures import answers
from samplerzoo.sampler import ANOTHER_TARGET, Sampler
from samplerzoo.targets.gaussian import Gaussian, is_the_same
from samplerzoo.trace import Trace

Entry: TypeAlias = str | type[Sampler] | Sampler | Trace | Any  # or a sampler's result
Resolved: TypeAlias = type[Sampler] | Sampler | Trace


class OwnNames(dict[str, Resolved]):
    """Entries under labels that the user did not choose, so a sampler may yet name itself."""


def label_entries(
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None,
    dim: int | None = None,
) -> dict[str, Resolved]:
    """Look up names, read runs, and give each entry a label that no other has."""
    if not _names_only_samplers(samplers) and comparison.fit.is_one_run(samplers, dim):
        samplers = [samplers]
    elif isinstance(samplers, OwnNames):
        return OwnNames(samplers)
    elif isinstance(samplers, Mapping):
        return {str(label): _resolve(entry) for label, entry in samplers.items()}
    if samplers is None:
        samplers = registry.available()
    elif isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    entries = OwnNames()
    for entry in map(_resolve, samplers):
        name = "run" if isinstance(entry, Trace) else registry.own_name(entry)
        entries[unused_label(name, entries)] = entry
    if not entries:
        remedy = ["Name at least one."] if registry.available() else registry.plugin_problems()
        raise InvalidArgumentError(" ".join(["There is no sampler to compare.", *remedy]))
    return entries


def inherited_names(entries: Mapping[str, Resolved]) -> dict[str, str]:
    """Map each name that an entry only inherits to its label. Programs may still use that name."""
    aliases: dict[str, str] = {}
    for label, entry in entries.items() if isinstance(entries, OwnNames) else ():
        if isinstance(name := getattr(entry, "name", None), str):
            aliases[unused_label(name, aliases)] = label
    return {name: label for name, label in aliases.items() if name not in entries}


def unused_label(name: str, taken: Container[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    labels = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
    return next(label for label in labels if label not in taken)


def check_options(
    entries: Mapping[str, Resolved], options: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Copy the options, refusing any that no entry would use, before work is spent."""
    aliases = inherited_names(entries)
    options = {aliases.get(label, label): given for label, given in options.items()}
    for label, given in options.items():
        if label not in entries:
            raise validation.unknown("sampler in the options", label, entries)
        entry = entries[label]
        if isinstance(entry, Sampler | Trace):
            raise InvalidArgumentError(f"{label!r} is already built, so it takes no options.")
        if not isinstance(given, Mapping):
            raise InvalidArgumentError(f"The options of {label!r} must be a dictionary.")
        registry.check_option_names(entry, given)
    return {label: dict(given) for label, given in options.items()}


def with_cautious_rows(
    entries: Mapping[str, Resolved], options: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, Resolved], dict[str, dict[str, Any]]]:
    """Give each integrator the rows and options that suit a real posterior.

    The user's own options prevail. A row that they would make a copy of an earlier one is dropped.
    """
    rows: dict[str, Resolved] = {}
    settings = {label: dict(given) for label, given in options.items()}
    for label, entry in entries.items():
        rows[label] = entry
        if not (inspect.isclass(entry) and issubclass(entry, IsAnIntegrator)):
            continue
        given = options.get(label, {})
        (_, first), *others = entry.cautious_options().items()
        settings[label] = first | dict(given)
        for suffix, cautious in others:
            further = f"{label}, {suffix}"
            differs = any(first.get(key) != cautious[key] for key in cautious.keys() - given.keys())
            if differs and further not in entries:
                rows[further] = entry
                settings[further] = cautious | dict(given) | dict(options.get(further, {}))
    return rows, settings


def root_seed(rng: Seed) -> int:
    """Reduce any seed to one integer, which can be recorded and passed again."""
    generator = validation.generator(rng)
    return int(rng if isinstance(rng, int | np.integer) else generator.integers(2**53))


def realize(
    label: str,
    entry: type[Sampler] | Sampler,
    target: Gaussian,
    options: Mapping[str, Any],
    seed: int,
) -> Sampler:
    """Build an entry from the random stream of its label, unless it is built."""
    answers.check_range(target)
    if isinstance(entry, Sampler):
        return _on_target(entry, target)
    sampler = registry.build(entry, target, rng=_stream(seed, label), **options)
    if not is_the_same(sampler.target, target):  # against which its bias would be measured
        raise PluginError(f"{ANOTHER_TARGET} Its class must pass on the target that it is given.")
    return sampler


def _stream(seed: int, label: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def _names_only_samplers(given: Any) -> bool:
    if isinstance(given, dict | list | tuple):
        entries = given.values() if isinstance(given, dict) else given
        return all(isinstance(entry, str | type | Sampler) for entry in entries)
    return given is None or isinstance(given, str | type | Sampler)


def _resolve(entry: Entry) -> Resolved:
    if isinstance(entry, Sampler | Trace):
        return entry
    run = None if isinstance(entry, str | type) else comparison.fit.run_in(entry)
    return run or registry.sampler_class(entry)


def _on_target(sampler: Sampler, target: Gaussian) -> Sampler:
    own = sampler.target
    if not (np.array_equal(own.covariance, target.covariance) and np.all(own.mean == target.mean)):
        raise InvalidArgumentError("It was built for another target. Build it for this one.")
    return sampler
