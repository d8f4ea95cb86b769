"""From what a user lists (names, classes, samplers) to labelled, seeded samplers."""

import hashlib
import inspect
import itertools
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from samplerzoo import registry, validation
from samplerzoo._typing import Seed
from samplerzoo.errors import InvalidArgumentError, SkipSampler, describe
from samplerzoo.measures import answers
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian

Entry: TypeAlias = str | type[Sampler] | Sampler


def label_entries(
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None,
) -> dict[str, type[Sampler] | Sampler]:
    """Look up names, and give each entry a label that no other has."""
    if isinstance(samplers, Mapping):
        return {str(label): _resolve(entry) for label, entry in samplers.items()}
    if samplers is None:
        samplers = registry.available()
    elif isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    entries: dict[str, type[Sampler] | Sampler] = {}
    for entry in map(_resolve, samplers):
        name = getattr(entry, "name", (entry if inspect.isclass(entry) else type(entry)).__name__)
        labels = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        entries[next(label for label in labels if label not in entries)] = entry
    if not entries:
        raise InvalidArgumentError("There is no sampler to compare. Name at least one.")
    return entries


def check_options(
    entries: Mapping[str, type[Sampler] | Sampler], options: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Copy the options, refusing any that no entry would use, before work is spent."""
    for label, given in options.items():
        if label not in entries:
            raise validation.unknown("sampler in the options", label, entries)
        entry = entries[label]
        if isinstance(entry, Sampler):
            raise InvalidArgumentError(f"{label!r} is already built, so it takes no options.")
        if not isinstance(given, Mapping):
            raise InvalidArgumentError(f"The options of {label!r} must be a dictionary.")
        registry.check_option_names(entry, given)
    return {label: dict(given) for label, given in options.items()}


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
    return registry.build(entry, target, rng=_stream(seed, label), **options)


def excuse(error: BaseException) -> dict[str, Any]:
    """Return the status and message of the row that an exception leaves."""
    status = "skipped" if isinstance(error, SkipSampler) else "failed"
    return {"status": status, "message": describe(error)}


def _stream(seed: int, label: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def _resolve(entry: Entry) -> type[Sampler] | Sampler:
    return entry if isinstance(entry, Sampler) else registry.sampler_class(entry)


def _on_target(sampler: Sampler, target: Gaussian) -> Sampler:
    own = sampler.target
    if not (np.array_equal(own.covariance, target.covariance) and np.all(own.mean == target.mean)):
        raise InvalidArgumentError("It was built for another target. Build it for this one.")
    return sampler
